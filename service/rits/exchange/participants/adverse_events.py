"""Adverse events in a table: named in an `event` column, or each in a yes-no column of its own."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from rits.design import Design
from rits.design.values import parse_binary, parse_time
from rits.errors import Fault
from rits.exchange.formats.grid import Row
from rits.exchange.participants.fields import event_heading, says_nothing
from rits.exchange.tables.table import Table, parse_choice
from rits.trial.commands.entries import past


class ReportedEvent(NamedTuple):
    event: str
    onset: str | None


class AdverseEventColumns:
    def __init__(self, design: Design, table: Table) -> None:
        self._design, self._table = design, table
        self._named = bool(design.adverse_events) and table.find("event", "event", "adverse_event")
        self._own = [
            name
            for name in design.adverse_events
            if table.find(name, event_heading(design, name), name)
        ]
        if self._named:
            table.find("onset")
        for name in self._own:
            onset = f"{name}_onset"
            table.find(onset, event_heading(design, onset), onset)
        self._order = table.date_order(["onset", *(f"{name}_onset" for name in self._own)])

    @property
    def covered(self) -> list[str]:
        """The kinds of event that the table could report."""
        return list(self._design.adverse_events) if self._named else self._own

    def reported(self, row: Row) -> Iterator[ReportedEvent]:
        """What is wrong with the row goes to the table's faults."""
        if self._named:
            known = self._design.adverse_events
            yield from self._read(row, "event", "onset", partial(parse_choice, known, "event"))
        for name in self._own:
            yield from self._read(row, name, f"{name}_onset", partial(_if_yes, name))

    def _read(
        self, row: Row, field: str, onset_field: str, parse: Callable[[object], str | None]
    ) -> Iterator[ReportedEvent]:
        table, faults = self._table, len(self._table.faults)
        event = onset = None
        if not says_nothing(self._design, table.cell(row, field)):
            event = table.read(row, field, parse)
        if not says_nothing(self._design, table.cell(row, onset_field)):
            onset = table.read(row, onset_field, self._onset)
        if len(table.faults) > faults:
            return
        if event:
            yield ReportedEvent(event, onset)
        elif onset:
            message = "the row gives an onset, but does not report the event"
            table.faults.append(Fault(field, message, table.cell(row, field), row.line))

    def _onset(self, cell: object) -> str:
        return past(self._design, parse_time(cell, self._order))


def _if_yes(name: str, cell: object) -> str | None:
    return name if parse_binary(cell) else None
