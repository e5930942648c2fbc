"""The rows of a file of results and adverse events, read against the trial."""

from collections.abc import Iterator
from functools import partial

from rits.design import EndpointName
from rits.design.fields import REASON_LENGTH
from rits.design.values import is_blank, normalize_label, parse_text, parse_time, spell
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.adverse_events import AdverseEventColumns
from rits.exchange.participants.fields import (
    find_endpoints,
    refuse_misspelt_endpoints,
    says_nothing,
)
from rits.exchange.participants.long_tables import check_layout, refuse_repeats
from rits.exchange.tables.table import Table, parse_label
from rits.trial.commands.entries import Entry, past, read_entry
from rits.trial.commands.imports import FileRow
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State

_DATES = ("observed_at", "efficacy_observed_at", "safety_observed_at")


class ResultRows:
    """What is wrong with a row goes to the table's faults."""

    def __init__(self, state: State, caller: Caller, table: Table, reason: str | None) -> None:
        self._state, self._design, self._caller = state, state.design, caller
        self._table, self._reason = table, reason
        self._endpoints = find_endpoints(self._design, table)
        self._events = AdverseEventColumns(self._design, table)
        for name in (*_DATES, "reason"):
            table.find(name)
        if self._endpoints or not self._events.covered:  # any visit may report an adverse event
            check_layout(table, self._endpoints)
        if not self._endpoints and not self._events.covered:
            table.find("efficacy", required=True)
        refuse_misspelt_endpoints(self._design, table)
        self._notation = table.notation(self._endpoints, self._design.decimal)
        self._order = table.date_order(_DATES)
        self._first: dict[tuple[str, EndpointName], tuple[Row, Entry]] = {}
        self._contradicting: dict[int, Row] = {}

    def read(self) -> list[FileRow]:
        found = [(row, read) for row in self._table.rows if (read := self._row(row))]
        self._table.refuse_hidden(row for row, _ in found)
        refuse_repeats(self._table, self._contradicting.values())
        return [read for _, read in found if read.participant_id]

    def _row(self, row: Row) -> FileRow | None:
        table = self._table
        events = dict(self._events.reported(row))
        given = [name for name in self._endpoints if not is_blank(table.cell(row, name))]
        if not given and not events:
            return None  # a cumulative export also lists those who failed screening
        own_reason = None
        if not says_nothing(self._design, table.cell(row, "reason")):
            own_reason = table.read(row, "reason", _reason)
        reason = own_reason or self._reason
        results = dict(self._results(row, given, reason))
        name = table.read(row, "participant_id", self._participant_id) or ""
        results = {n: e for n, e in results.items() if name and self._is_first(row, name, n, e)}
        return FileRow(row.line, name, list(results.values()), events, reason)

    def _participant_id(self, cell: object) -> str:
        found = self._state.participant(given := parse_label(cell))
        if found is None or not self._caller.reaches(found.site):
            hint = " (has a spreadsheet dropped leading zeros?)" * normalize_label(given).isdigit()
            raise ValueError(f"no such participant has been randomized{hint}")
        return found.participant_id

    def _results(
        self, row: Row, names: list[EndpointName], reason: str | None
    ) -> Iterator[tuple[EndpointName, Entry]]:
        dates: dict[str, str | None] = {}
        for name in names:
            entry = self._table.read(row, name, partial(self._entry, name))
            fields = (f"{name}_observed_at", "observed_at")
            dated = (f for f in fields if not says_nothing(self._design, self._table.cell(row, f)))
            if (field := next(dated, "")) and field not in dates:
                dates[field] = self._table.read(row, field, self._time)
            if entry:
                yield name, entry._replace(observed_at=dates.get(field), reason=reason)

    def _entry(self, name: EndpointName, cell: object) -> Entry:
        return read_entry(self._design, {name: cell}, self._notation)

    def _time(self, cell: object) -> str:
        return past(self._design, parse_time(cell, self._order))

    def _is_first(self, row: Row, participant_id: str, name: EndpointName, entry: Entry) -> bool:
        """A result may be repeated, but not contradicted."""
        first_row, first = self._first.setdefault((participant_id, name), (row, entry))
        if first.values != entry.values:
            message = f"line {first_row.line} gives this participant another value"
            self._table.faults.append(Fault(name, message, entry.values[name], row.line))
            self._contradicting |= {first_row.line: first_row, row.line: row}
        return first_row is row


def _reason(cell: object) -> str:
    return parse_text(spell(cell), limit=REASON_LENGTH, multiline=True)
