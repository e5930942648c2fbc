"""What a packing list says of whether a kit may be used."""

import re

from rits.design.values import match_yes_no, normalize_label
from rits.exchange.formats.grid import Row
from rits.exchange.packing_lists.headings import STATUS_OF
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.table import Table

_STATUS = re.compile(f"({'|'.join(STATUS_OF)})(status|disposition)|(q[acp]|usage)(result|decision)")
# Columns of yes or no that stand for a status.
_RELEASED = re.compile("(q[acp])?(released?|approved|certified)|available|usable")
_WITHHELD = re.compile("rejected|quarantined?|damaged|destroyed|recalled|blocked|onhold|void")
_FIT = re.compile(
    r"(q[acp] )?(released?|approved|passed|pass|accepted|available|usable|ok|active|unrestricted)"
    r"|in stock|at[_ ](depot|site)|(awaiting|pending|ready for) (shipment|dispatch)"
    r"|(un|not (yet )?)(used|dispensed|damaged|assigned|allocated|shipped)"
)
_UNFIT = re.compile(
    r"reject|quarantin|hold|block|damage|destr|recall|expired|lost|missing|fail|pending|await"
    r"|return|dispensed|withdr|unreleased|unavailable|unusable|inactive|\b(not|used)\b"
)
_REMARK = re.compile(
    r"do not (use|ship|dispense)(?! (if|unless|after|beyond|past|frozen))"  # as any label may say
    r"|not for (human |clinical )?use"
    r"|(?<!not )\b(rejected|quarantined?|damaged|destroyed|recalled|on hold|void)\b"
)
_AS_STOCK = "These kits count as usable stock. To leave them out, choose rows with `where`."
_REMARKED = Doubt(
    "kit_remark", "say in a column that is not read that they may be unfit", _AS_STOCK
)
_UNKNOWN = Doubt("kit_status", "have a status that rits does not know", _AS_STOCK)


class Statuses:
    """A list may have several such columns, as for the kit and for its lot."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._unfit_answer: dict[str, str | None] = {"status": None}
        for form, index in table.others().items():
            answer = (
                "no" if _RELEASED.fullmatch(form) else "yes" if _WITHHELD.fullmatch(form) else None
            )
            if answer or _STATUS.fullmatch(form):
                table.used[name := f"status ({table.headings[index]})"] = index
                self._unfit_answer[name] = answer
        # Where other kits are marked as released, one with no mark may not be.
        self._marks_fit = {name for name in self._unfit_answer if self._says_fit(name)}
        self._unread = list(table.others().values())

    def _says_fit(self, name: str) -> bool:
        texts = {normalize_label(as_text(cell)) for cell in self._table.column(name)}
        return self._unfit_answer[name] == "no" or any(map(_FIT.fullmatch, texts))

    def unfit(self, row: Row) -> str | None:
        """The row's own words, if they say that the kit may not be used."""
        for name, unfit_answer in self._unfit_answer.items():
            if is_empty(cell := self._table.cell(row, name)):
                if name in self._marks_fit:
                    self._table.doubt(_UNKNOWN, row.line, "a blank")
                continue
            words = f"{self._table.heading(name)} {as_text(cell)}"
            if unfit_answer and (answer := match_yes_no(cell, ("yes", "no"))):
                if answer == unfit_answer:
                    return words
            elif not _FIT.fullmatch(status := normalize_label(as_text(cell))):
                if _UNFIT.search(status):
                    return words
                self._table.doubt(_UNKNOWN, row.line, words)
        for text in (as_text(row.cells[index]) for index in self._unread):
            if _REMARK.search(text.lower()):
                self._table.doubt(_REMARKED, row.line, text)
        return None
