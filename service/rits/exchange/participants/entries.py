"""The rows of a file of results and adverse events, read against the trial."""

from functools import partial

from rits.design.fields import REASON_LENGTH
from rits.design.values import parse_text, parse_time, spell
from rits.exchange.formats.grid import Row
from rits.exchange.participants.adverse_events import AdverseEventColumns, ReportedEvent
from rits.exchange.participants.fields import says_nothing
from rits.exchange.participants.results import ResultColumns
from rits.exchange.tables.cells import parse_label
from rits.exchange.tables.conventions import date_order, notation
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.identifiers import Identifiers
from rits.exchange.tables.table import Table
from rits.trial.commands.entries import past
from rits.trial.commands.imports import FileRow
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State

_OR_EVENTS = ", or for adverse events, to `event`"
_TWINS = Doubt(
    "similar_ids",
    "have an id that is another participant's but for zeros, which a spreadsheet drops",
    "Check that they are the right people's.",
)


class EntryRows:
    """What is wrong with a row goes to the table's findings."""

    def __init__(self, state: State, caller: Caller, table: Table, reason: str | None) -> None:
        self._state, self._design, self._table, self._reason = state, state.design, table, reason
        self._results = ResultColumns(self._design, table)
        self._events = AdverseEventColumns(self._design, table)
        if self._results.fields or not self._events.covered:  # any visit may report an event
            self._results.check()
        if not self._results.fields and not self._events.covered:
            raise table.header.lacks(
                "efficacy", "efficacy", _OR_EVENTS * bool(self._design.adverse_events)
            )
        self._notation = notation(table, self._results.fields, self._design.decimal)
        self._order = date_order(table, self._results.dates)
        reached = (p.participant_id for p in state.participants.values() if caller.reaches(p.site))
        self._ids = Identifiers(table.column("participant_id"), reached)
        self._used: list[Row] = []

    def read(self) -> list[FileRow]:
        """Each adverse event comes apart from its row, so that the earliest is entered first."""
        rows, events = [], list[tuple[ReportedEvent, FileRow]]()
        for row in self._table.rows:
            reported = self._events.reported(row)
            if (read := self._row(row, bool(reported))) and read.participant_id:
                rows.append(read)
                events += [(each, read) for each in reported]
        self._table.refuse_hidden(self._used)
        self._results.finish()
        self._events.finish()
        events.sort(key=lambda each: each[0].earliest_first)
        return rows + [r._replace(results=[], adverse_events=dict([e])) for e, r in events]

    def _row(self, row: Row, has_events: bool) -> FileRow | None:
        table, given = self._table, self._results.given(row)
        if not given and not has_events:
            table.passed_over += 1  # a cumulative export also lists those who failed screening
            return None
        self._used.append(row)
        reason = table.read(row, "reason", self._own_reason) or self._reason
        entries = list(self._results.entries(row, given, self._notation, self._time))
        name = table.read(row, "participant_id", partial(self._participant_id, row)) or ""
        new = [each for each in entries if name and self._results.is_first(row, name, each)]
        return FileRow(row.line, name, [each._replace(reason=reason) for each in new], {}, reason)

    def _participant_id(self, row: Row, cell: object) -> str:
        given = parse_label(cell)
        if given not in self._ids or (found := self._state.participant(given)) is None:
            raise ValueError(f"no such participant has been randomized{self._ids.hint(cell)}")
        if len(self._ids.twin(given) or "") > len(given):
            self._table.doubt(_TWINS, row.line, given)
        return found.participant_id

    def _own_reason(self, cell: object) -> str | None:
        if says_nothing(self._design, cell):
            return None
        return parse_text(spell(cell), limit=REASON_LENGTH, multiline=True)

    def _time(self, row: Row, field: str) -> str | None:
        moment: str | None = self._table.read(
            row, field, lambda cell: past(self._design, parse_time(cell, self._order))
        )
        return moment
