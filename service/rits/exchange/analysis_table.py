"""A trial's state from a table of participants, for a look with no server."""

from dataclasses import replace
from typing import NamedTuple

from rits.design import Design
from rits.design.values import normalize_label
from rits.errors import Invalid
from rits.exchange.formats.source import Source
from rits.exchange.participants.adverse_events import AdverseEventColumns
from rits.exchange.participants.fields import ID, analysis_layout, event_fields, events_layout
from rits.exchange.participants.people import People, with_events
from rits.exchange.reading import Reading
from rits.exchange.tables.cells import parse_label
from rits.exchange.tables.headers import Header, find_header
from rits.exchange.tables.identifiers import Identifiers
from rits.exchange.tables.table import Table
from rits.schemas.base import ReplyWarning
from rits.schemas.imports import Account
from rits.trial.domain.state import State

_KEY = "participant_id"


class TrialTable(NamedTuple):
    state: State
    warnings: list[ReplyWarning]  # of both tables
    accounts: list[Account]  # one for each table


def read_trial(
    design: Design, source: Source, reading: Reading, adverse_events: Source | None = None
) -> TrialTable:
    """`adverse_events` is a second table, with a row for each event."""
    layout, second = analysis_layout(design), None
    header = layout.header(source, reading)
    if adverse_events is not None:
        reading, second = _second_table(design, header, adverse_events, reading)
    table = Table(header, reading, layout)
    people = People(design, table)
    if not (found := people.read()):
        raise Invalid.at("file", "has a header but no participants")
    state = State(
        design,
        enrolled=len(found),
        closed_arms=people.baseline.closed_arms(found[-1]),
        participants={normalize_label(person.participant_id): person for person in found},
    )
    covered = people.events.covered + (_add_events(state, second) if second else [])
    if unseen := [name for name in design.adverse_events if name not in covered]:
        message = f"The table has no column for {', '.join(unseen)}, so none is counted."
        table.warn("adverse_events_absent", message)
    accounts = [each.account() for each in (table, second) if each]
    of_second = [
        ReplyWarning(code=each.code, message=f"In the table of adverse events: {each.message}")
        for account in accounts[1:]
        for each in account.warnings
    ]
    return TrialTable(state, accounts[0].warnings + of_second, accounts)


def read_state(design: Design, source: Source, reading: Reading) -> State:
    return read_trial(design, source, reading).state


def read_past_trial(
    design: Design, source: Source, reading: Reading
) -> tuple[State, list[ReplyWarning]]:
    """A finished trial to resample. How it was allocated plays no part, nor do adverse events."""
    equal = design.allocation.model_copy(update={"method": "equal", "closed_at_start": ()})
    state, warnings, _ = read_trial(
        design.model_copy(update={"allocation": equal}), source, reading
    )
    return state, [each for each in warnings if each.code != "adverse_events_absent"]


def _second_table(
    design: Design, first: Header, source: Source, reading: Reading
) -> tuple[Reading, Table]:
    """Shares out the options, and gives those that are left for the first table.

    An event's mapping is for the second table unless only the first has its column, and a
    condition is for the first unless only the second has its column.
    """
    own, mapped = replace(reading, sheet=None), reading.column(_KEY)
    second = find_header(source, own, _KEY, [mapped, *ID[_KEY]] if mapped else ID[_KEY])
    columns = {
        field: heading
        for field, heading in reading.columns.items()
        if field in map(normalize_label, event_fields(design))
        and (second.has(heading) or not first.has(heading))
    }
    named = {condition: condition.partition("=")[0] for condition in reading.where}
    where = [
        each for each, heading in named.items() if second.has(heading) and not first.has(heading)
    ]
    left = replace(
        reading,
        columns={
            field: heading for field, heading in reading.columns.items() if field not in columns
        },
        where=[each for each in reading.where if each not in where],
    )
    if mapped and second.has(mapped):
        columns[_KEY] = mapped
    return left, Table(second, replace(own, columns=columns, where=where), events_layout(design))


def _add_events(state: State, table: Table) -> list[str]:
    """Returns the kinds of event that the table covers."""
    events = AdverseEventColumns(state.design, table)
    if not events.covered:
        message = "expected a column `event`, naming the design's adverse_events; map one to it"
        raise Invalid.at("adverse_events", message)
    table.refuse_hidden(table.rows)
    ids = Identifiers(table.column(_KEY), (p.participant_id for p in state.participants.values()))

    def known(cell: object) -> str:
        if (name := parse_label(cell)) not in ids:
            message = "has an adverse event, but is not in the table of participants"
            raise ValueError(message + ids.hint(cell))
        return normalize_label(name)

    for row in table.rows:
        if not (reported := events.reported(row)):
            table.passed_over += 1
        elif key := table.read(row, _KEY, known):
            state.participants[key] = with_events(state.participants[key], reported)
    events.finish()
    table.raise_faults()
    return events.covered
