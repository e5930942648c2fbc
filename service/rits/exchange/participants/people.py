"""The participants of an analysis table, each from one row or from a row for each visit."""

from collections.abc import Iterator, Sequence
from functools import partial

from rits.design import Design
from rits.design.values import normalize_label, parse_time
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.adverse_events import AdverseEventColumns, ReportedEvent
from rits.exchange.participants.baseline import BaselineColumns
from rits.exchange.participants.fields import own_heading, says_nothing
from rits.exchange.participants.long_tables import refuse_repeats
from rits.exchange.participants.results import ResultColumns
from rits.exchange.tables.cells import as_text, parse_label
from rits.exchange.tables.conventions import date_order, notation
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.identifiers import LIKE_A_DATE, MADE_DECIMAL, REMEDY, Identifiers
from rits.exchange.tables.table import Table
from rits.trial.domain.participant import Participant, StoredResult

_ALTERED = Doubt("altered_ids", "have an id that a spreadsheet may have altered")
_UNDATED = Doubt(
    "unreadable_dates", "have a date that cannot be read", "No estimate depends on these dates."
)


class People:
    """What is wrong with a row goes to the table's findings."""

    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._results = ResultColumns(design, table)
        self.events = AdverseEventColumns(design, table)
        self._results.check()
        table.require(
            *design.endpoints.keys() - {name for name, _ in self._results.fields.values()}
        )
        self.baseline = BaselineColumns(design, table)
        table.refuse_hidden(table.rows)
        numeric = [*self.baseline.numeric, *self._results.fields]
        self._notation = notation(table, numeric, design.decimal)
        self._order = date_order(
            table, {*self._results.dates, own_heading(design, "randomized_at")}
        )
        self._ids = Identifiers(table.column("participant_id"))

    def read(self) -> list[Participant]:
        """In sequence order."""
        people, lines = [], dict[int, int]()
        for rows in self._rows_of_each():
            if person := self._person(rows):
                people.append(person)
                if (first := lines.setdefault(person.sequence, line := rows[0].line)) != line:
                    message = f"line {first} has it too"
                    self._table.faults.append(Fault("sequence", message, person.sequence, line))
        self._results.finish()
        self.events.finish()
        self._table.raise_faults()
        return sorted(people, key=lambda person: person.sequence)

    def _rows_of_each(self) -> Iterator[list[Row]]:
        table, by_id = self._table, dict[object, list[Row]]()
        for row, cell in zip(table.rows, table.column("participant_id"), strict=True):
            by_id.setdefault(normalize_label(as_text(cell)) or row.line, []).append(row)
        if self._results.by_visit:
            yield from by_id.values()
            return
        refuse_repeats(table, [rows for rows in by_id.values() if len(rows) > 1], by_visit=False)
        for first, *others in by_id.values():
            for row in others:
                message, cell = f"line {first.line} has it too", table.cell(row, "participant_id")
                table.faults.append(Fault("participant_id", message, cell, row.line))
            yield [first]

    def _person(self, rows: Sequence[Row]) -> Participant | None:
        name = self._table.read(rows[0], "participant_id", partial(self._id, rows[0]))
        one = self.baseline.as_one(rows)
        person = self.baseline.participant(one, name, self._notation, self._time)
        results, events = dict[str, StoredResult](), list[ReportedEvent]()
        for row in rows:
            found, reported = dict(self._results_in(row, name)), self.events.reported(row)
            self._table.passed_over += row is not rows[0] and not (found or reported)
            results, events = results | found, events + reported
        return person and with_events(person._replace(results=results), events)

    def _id(self, row: Row, cell: object) -> str:
        name = parse_label(cell)
        if cause := self._ids.alteration(cell):
            # A sequence number, as in an export, tells people apart whatever became of their ids.
            if cause not in (MADE_DECIMAL, LIKE_A_DATE) and not self.baseline.is_numbered:
                raise ValueError(f"{cause}; {REMEDY} (if it is right, add a `sequence` column)")
            self._table.doubt(_ALTERED, row.line, name)
        self._ids.add(name)
        return name

    def _results_in(self, row: Row, name: str | None) -> Iterator[tuple[str, StoredResult]]:
        given = self._results.given(row)
        for entry in self._results.entries(row, given, self._notation, self._time):
            [(which, value)] = entry.assessments.items()
            if name and self._results.is_first(row, name, entry):
                result = StoredResult(
                    status="missing" if value is None else "recorded",
                    value=value,
                    observed_at=entry.observed_at,
                    receipt="",
                )
                yield str(which), result

    def _time(self, row: Row, field: str) -> str | None:
        if says_nothing(self._design, cell := self._table.cell(row, field)):
            return None
        try:
            return parse_time(cell, self._order)
        except ValueError:
            self._table.doubt(_UNDATED, row.line)
            return None


def with_events(person: Participant, events: Sequence[ReportedEvent]) -> Participant:
    """Each kind counts once, from its earliest onset."""
    every = [*map(ReportedEvent._make, person.adverse_events.items()), *events]
    latest_first = sorted(every, key=lambda each: each.earliest_first, reverse=True)
    return person._replace(adverse_events=dict(latest_first))
