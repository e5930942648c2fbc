"""Which of the design's visits a row is for."""

import difflib
import re
from collections.abc import Iterable, Sequence
from itertools import chain

from rits.design import Design, EndpointName
from rits.design.values import match_label, number_or_none, suggest
from rits.errors import Invalid
from rits.exchange.formats.grid import START, Row
from rits.exchange.participants.long_tables import VISIT, columns_like, values, without_arm
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table


class VisitColumn:
    def __init__(self, design: Design, table: Table, field: str) -> None:
        self._table, self._field, self._visits = table, field, list(design.visits)
        texts = dict.fromkeys(as_text(cell) for cell in table.column(field) if not is_empty(cell))
        self._named = {text: visit for text in texts if (visit := named(text, self._visits))}
        if texts and not self._named:
            self._named = self._by_number(list(texts))
        if table.rows and not self._named:
            found = f"{table.heading(field)} has {listed(texts) or 'only blanks'}"
            choices = suggest(next(iter(texts), ""), self._visits)
            raise Invalid.at(field, f"no row is of one of the design's visits ({found}); {choices}")

    def _same_number(self, text: str) -> list[str]:
        return [visit for visit in self._visits if _numbers(visit) == _numbers(text)]

    def _by_number(self, texts: Sequence[str]) -> dict[str, str]:
        """8 may be week 8, but only if every number fits: visit 4 is seldom week 4."""
        alike = {text: self._same_number(text) for text in texts if number_or_none(text) != 0}
        if any(number_or_none(text) is None or len(found) != 1 for text, found in alike.items()):
            return {}
        named = {text: visit for text, [visit] in alike.items()}
        if pairs := listed((f"{text} as {visit}" for text, visit in named.items()), 24):
            self._table.warn("visits_by_number", f"The visits were read by their numbers: {pairs}.")
        return named

    def of(self, row: Row) -> str | None:
        """None for a visit that the design lacks, such as Baseline, and for a blank."""
        visit: str | None = self._table.read(row, self._field, self._parse)
        return visit

    def _parse(self, cell: object) -> str | None:
        if (text := as_text(cell)) in self._named:
            return self._named[text]
        same = self._same_number(text) if _numbers(text) else []
        if difflib.get_close_matches(_form(text), map(_form, same), cutoff=0.8):
            remedy = "if it is another visit, leave it out with `where`"
            raise ValueError(f"this seems misspelt ({remedy}); {suggest(text, self._visits)}")
        return None


def named(text: str, visits: Sequence[str]) -> str | None:
    name = without_arm(text)
    alike = [
        each for each in visits if (_numbers(each), _form(each)) == (_numbers(name), _form(name))
    ]
    return match_label(text, visits) or (alike[0] if len(alike) == 1 else None)


def names_any(texts: Iterable[str], visits: Sequence[str]) -> bool:
    """A bare number names none here, as any column may have one."""
    return any(named(text, visits) for text in set(texts) if re.search(r"[^\W\d]", text))


def doubt_last_visit(design: Design, table: Table, field: EndpointName) -> None:
    """With no column of visits, results are of the last. The table may say that they are not."""
    *early, last = design.endpoints[field].visits
    rows = [row for row in table.rows if not is_empty(table.cell(row, field))]
    headed = columns_like(table, *VISIT, "timepoint")
    # Any other column that names a visit may be about something else, such as a rescue.
    by_cells = (i for i in table.others().values() if names_any(values(rows[:START], i), early))
    if (index := next(chain(headed, by_cells), None)) is None:
        _doubt_heading(table, field, early, last)
        return
    heading = table.headings[index]
    remedy = f"If {heading} names the visit, map it to `visit`."
    if headed:
        texts, of_results = values(table.rows, index), values(rows, index)
        cause = f"{heading} has {listed(texts)}, yet every {field} result would be of {last}"
        if len(texts) > 1 and index not in table.conditions:
            raise Invalid.at("map", f"{cause}. {remedy} Otherwise choose rows with `where`.")
        if of_results and all(names_any([text], early) for text in of_results):
            raise Invalid.at("map", f"{cause}. {remedy}")
    table.warn("last_visit_assumed", f"Every {field} result is taken to be of {last}. {remedy}")


def _doubt_heading(table: Table, field: str, early: Sequence[str], last: str) -> None:
    heading = table.heading(field)
    for word in re.finditer(r"(?<![^\W_])[^\W\d_]", heading):
        if visit := named(heading[word.start() :].rstrip(")]"), early):
            message = f"{heading} is taken to be of {last}. Else map {field}_{visit}={heading}."
            table.warn("last_visit_assumed", message)


def _form(visit: str) -> str:
    """`Week 04` is `week4`, and so are `Wk 4` and `W4`."""
    return re.sub(r"^(wk|w)(?=\d)", "week", re.sub(r"(?<![\d_])0+(?=\d)", "", loosely(visit)))


def _numbers(visit: str) -> list[float]:
    """`Day -1` is before the first dose, but `day-1` is day 1."""
    return [float(each) for each in re.findall(r"(?:(?<!\S)-)?[0-9]+(?:\.[0-9]+)?", visit)]
