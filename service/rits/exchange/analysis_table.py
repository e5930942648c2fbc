"""A trial's state from a table of participants, for a look with no server."""

from collections.abc import Iterable
from typing import NamedTuple

from rits.design import Design
from rits.design.values import normalize_label
from rits.errors import Fault, Invalid
from rits.exchange.participants.adverse_events import AdverseEventColumns
from rits.exchange.participants.baseline import ParticipantRows
from rits.exchange.participants.fields import read_participant_table
from rits.exchange.participants.long_tables import refuse_repeats
from rits.exchange.reading import Reading
from rits.exchange.tables.table import Table, parse_label
from rits.schemas.base import ReplyWarning
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State


class TrialTable(NamedTuple):
    state: State
    warnings: list[ReplyWarning]


def read_trial(
    design: Design, data: bytes, reading: Reading, adverse_events: bytes | None = None
) -> TrialTable:
    """`adverse_events` is a second table, with a row for each event."""
    table = read_participant_table(design, data, reading)
    rows = ParticipantRows(design, table)
    refuse_repeats(table, table.rows)
    found = [(row.line, person) for row in table.rows if (person := rows.participant(row))]
    _check_distinct(table, found)
    table.raise_faults()
    if not found:
        raise Invalid.at("file", "has a header but no participants")

    people = sorted((person for _, person in found), key=lambda person: person.sequence)
    state = State(
        design,
        enrolled=len(people),
        closed_arms=rows.closed_arms(people[-1]),
        participants={normalize_label(person.participant_id): person for person in people},
    )
    covered = rows.events.covered
    if adverse_events is not None:
        covered = covered + _add_events(state, adverse_events, reading)
    if unseen := [name for name in design.adverse_events if name not in covered]:
        message = f"The table has no column for {', '.join(unseen)}, so none is counted."
        table.warn("adverse_events_absent", message)
    return TrialTable(state, table.warnings)


def read_state(design: Design, data: bytes, reading: Reading) -> State:
    return read_trial(design, data, reading).state


def read_past_trial(design: Design, data: bytes, reading: Reading) -> TrialTable:
    """A finished trial to resample. How it was allocated plays no part, nor do adverse events."""
    equal = design.allocation.model_copy(update={"method": "equal", "closed_at_start": ()})
    state, warnings = read_trial(design.model_copy(update={"allocation": equal}), data, reading)
    return TrialTable(state, [each for each in warnings if each.code != "adverse_events_absent"])


def _check_distinct(table: Table, found: Iterable[tuple[int, Participant]]) -> None:
    lines: dict[tuple[str, str], int] = {}
    for line, participant in found:
        for field in ("participant_id", "sequence"):
            value = getattr(participant, field)
            if (first := lines.setdefault((field, normalize_label(str(value))), line)) != line:
                table.faults.append(Fault(field, f"line {first} has it too", value, line))


def _add_events(state: State, data: bytes, reading: Reading) -> list[str]:
    """Returns the kinds of event that the table covers."""
    # `where` and `sheet` are about the first table, and so are all but these mappings.
    columns = {k: v for k, v in reading.columns.items() if k == "participant_id"}
    reading = Reading(columns, reading.encoding, dates=reading.dates, hidden=reading.hidden)
    table = read_participant_table(state.design, data, reading)
    events = AdverseEventColumns(state.design, table)
    if not events.covered:
        message = "expected a column `event`, holding one of the design's adverse_events"
        raise Invalid.at("adverse_events", message)
    table.refuse_hidden(table.rows)

    def known(cell: object) -> str:
        if (key := normalize_label(parse_label(cell))) not in state.participants:
            raise ValueError("has an adverse event, but is not in the table of participants")
        return key

    for row in table.rows:
        reported = dict(events.reported(row))
        if reported and (key := table.read(row, "participant_id", known)):
            person = state.participants[key]
            had = reported | person.adverse_events
            state.participants[key] = person._replace(adverse_events=had)
    table.raise_faults()
    return events.covered
