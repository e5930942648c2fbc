"""Adverse events in a table: named in an `event` column, or each in a yes-no column of its own."""

import difflib
import re
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple

from rits.design import Design
from rits.design.values import parse_binary, parse_partial_time
from rits.errors import Fault, Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.participants import doubtful_rows
from rits.exchange.participants.fields import says_nothing
from rits.exchange.tables.cells import as_text, match_choice
from rits.exchange.tables.conventions import date_order
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table
from rits.trial.commands.entries import past

_UNLISTED = Doubt(
    "other_events", "name an event that the design does not list", "These terms were passed over."
)
_NO_YEAR = re.compile(r"--[-\d]*|((unknown|unkn?|un|uk|nk)[-/ ]?){1,3}", re.IGNORECASE)
_UNDATED = Doubt("unknown_onset", "have an onset with no year", "They count, with no onset.")
_UNKNOWN = re.compile(r"u|uk|unk|unknown|nk|not known|\?", re.IGNORECASE)
# Columns of yes or no, by the kind of event that they would report.
_FLAGS = {r"^(any )?(serious|(te)?saes?\b)": "aeser|serious(ae)?|sae", "^death": "aesdth|fatal"}
_ONSET = re.compile("astdt|aest(dtc?|dat)|(ae|event)?(start|onset)(date|dt)?|dateofonset")


class ReportedEvent(NamedTuple):
    event: str
    onset: str | None

    @property
    def earliest_first(self) -> tuple[bool, str]:
        """A month comes before its days, and an event with no onset comes last."""
        return self.onset is None, self.onset or ""


class AdverseEventColumns:
    """What is wrong with a row goes to the table's findings."""

    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._onsets = dict(self._find_onsets())  # by the field that reports the event
        for field in ("onset", *(f"{name}_onset" for name in design.adverse_events)):
            if field not in self._onsets.values():
                if table.reading.column(field):
                    message = "no column reports an event for it to date; map one, or leave it out"
                    raise Invalid.at("map", message, field)
                table.ignore(field)
        self._order = date_order(table, set(self._onsets.values()))
        self._resembled = cache(self._resemblance)
        self._reporting: list[Row] = []

    def _find_onsets(self) -> Iterator[tuple[str, str]]:
        used, names = self._table.used, self._design.adverse_events
        if names and "event" in used:
            yield "event", "onset"
        for name in names:
            if name in used:
                yield name, f"{name}_onset" if f"{name}_onset" in used else "onset"

    @property
    def covered(self) -> list[str]:
        """The kinds of event that the table could report."""
        return list(self._design.adverse_events if "event" in self._onsets else self._onsets)

    def reported(self, row: Row) -> list[ReportedEvent]:
        found, faults = [], len(self._table.faults)
        onsets: dict[str, str | None] = {}
        for field, onset in self._onsets.items():
            is_dated = not says_nothing(self._design, self._table.cell(row, onset))
            if event := self._event(row, field, is_dated):
                if is_dated and onset not in onsets:
                    onsets[onset] = self._table.read(row, onset, partial(self._onset, row))
                found.append(ReportedEvent(event, onsets.get(onset)))
        if found:
            self._reporting.append(row)
        return found if len(self._table.faults) == faults else []

    def _event(self, row: Row, field: str, is_dated: bool) -> str | None:
        table, cell = self._table, self._table.cell(row, field)
        if says_nothing(self._design, cell):
            if is_dated:
                self._doubt_blank(row, field)
            return None
        if field == "event":
            name: str | None = table.read(row, field, lambda cell: self._listed(row, cell))
            return name
        if _UNKNOWN.fullmatch(as_text(cell)):
            what = f"say that {table.heading(field)} is unknown"
            advice = f"They do not count as {field}. Send them again once it is known."
            table.doubt(Doubt("unknown_events", what, advice), row.line)
            return None
        answer = table.read(row, field, parse_binary)
        if answer == 0 and is_dated and self._is_own_pair(field):
            self._doubt_blank(row, field)
        return field if answer else None

    def _is_own_pair(self, field: str) -> bool:
        """Whether the onset can be of nothing else. A listing dates every event, of any kind."""
        onset = self._onsets[field]
        is_mapped = self._table.reading.column(field) or self._table.reading.column(onset)
        return not is_mapped and (onset != "onset" or list(self._onsets) == ["event"])

    def _doubt_blank(self, row: Row, field: str) -> None:
        table = self._table
        if self._is_own_pair(field):
            message = "the row gives an onset, but does not report the event"
            table.faults.append(Fault(field, message, table.cell(row, field), row.line))
        else:
            what = f"have an onset, but nothing in {table.heading(field)}"
            table.doubt(Doubt("blank_events", what, "That column counts as no."), row.line)

    def _listed(self, row: Row, cell: object) -> str | None:
        kinds, text = self._design.adverse_events, as_text(cell)[:200]
        alike = [each for each in kinds if loosely(each) == loosely(text)]
        if (name := match_choice(kinds, cell) or (alike[0] if len(alike) == 1 else None)) is None:
            self._table.doubt(self._resembled(text), row.line, text)
        return name

    def _resemblance(self, term: str) -> Doubt:
        for name in self._design.adverse_events:
            is_close = difflib.get_close_matches(loosely(term), [loosely(name)], cutoff=0.8)
            if is_close or loosely(name) in loosely(term):
                advice = f"These terms were passed over. If they are {name}, write them so."
                return Doubt("similar_events", f"name an event much like {name}", advice)
        return _UNLISTED

    def _onset(self, row: Row, cell: object) -> str | None:
        if _NO_YEAR.fullmatch(text := as_text(cell)):
            self._table.doubt(_UNDATED, row.line, text)
            return None
        return past(self._design, parse_partial_time(cell, self._order))

    def finish(self) -> None:
        """Once every row has been read."""
        table = self._table
        doubtful_rows.doubt(table, self._reporting, doubtful_rows.OF_EVENTS)
        dated = [table.heading(f) for f in self._onsets.values() if f in table.used]
        if "astdt" in map(loosely, dated):
            doubtful_rows.doubt(table, self._reporting, doubtful_rows.OF_ONSETS)
        unread = [each for each in table.ignored_columns() if _ONSET.fullmatch(loosely(each))]
        if self._reporting and unread and not dated:
            message = f"No onset was read. If {unread[0]} gives it, map onset={unread[0]}."
            table.warn("onset_not_read", message)
        self._warn_of_unread_flags()

    def _warn_of_unread_flags(self) -> None:
        """No term of a listing is `serious AE`, so its terms alone would count none."""
        table = self._table
        unread = [name for name in self._design.adverse_events if name not in table.used]
        for name, heading, (kind, flag) in product(unread, table.ignored_columns(), _FLAGS.items()):
            if re.search(kind, name, re.IGNORECASE) and re.fullmatch(flag, loosely(heading)):
                message = f"{heading} was not read. If it reports {name}, map {name}={heading}."
                table.warn("event_not_read", message)
