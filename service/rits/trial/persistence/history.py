"""A trial as it stood at any event, rebuilt from the log alone."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import select

from rits.design import Design, parse_design
from rits.errors import Damaged, Invalid
from rits.store.database import Database
from rits.store.event_log import Event, read_events, unseal
from rits.store.tables import trials
from rits.trial.domain.state import DATA_KINDS, State


@dataclass(frozen=True)
class TrialHistory:
    trial: str
    events: list[Event]  # those that changed the data, and last, the one it is as of

    @cached_property
    def design(self) -> Design:
        return parse_design(self.events[0].data["design"])

    @property
    def design_hash(self) -> str:
        return str(self.events[0].data["design_hash"])

    @property
    def last(self) -> Event:
        return self.events[-1]

    @cached_property
    def state(self) -> State:
        return next(self.states({self.last.number}))[1]

    def states(self, numbers: Collection[int]) -> Iterator[tuple[Event, State]]:
        """The state just after each of these events. It is one object, changed in place."""
        state = State(self.design)
        for event in self.events:
            try:
                state.apply(event)
            except (AttributeError, LookupError, TypeError):
                raise Damaged.at_event(event.number) from None
            if event.number in numbers:
                yield event, state


def read_history(database: Database, trial: str, as_of: int | None = None) -> TrialHistory:
    """By default, as of the last event that changed the data: reading does not move it."""
    with database.read() as connection:
        stored = list(read_events(connection, trial, kinds=DATA_KINDS, until=as_of))
        if as_of is not None and (not stored or stored[-1].number != as_of):
            head = connection.scalar(select(trials.c.head_number).where(trials.c.id == trial))
            if not 1 <= as_of <= (head or 0):
                raise Invalid.at("as_of", f"expected an event number from 1 to {head}", as_of)
            stored += read_events(connection, trial, after=as_of - 1, until=as_of)
    return TrialHistory(trial, [unseal(each) for each in stored])
