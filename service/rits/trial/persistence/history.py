"""A trial as it stood at any event, rebuilt from the log alone."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from rits.design import Design, parse_design
from rits.errors import Damaged, Invalid
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.domain.events import Event, TrialCreated
from rits.trial.domain.formats import decode
from rits.trial.domain.state import DATA_KINDS, State
from rits.trial.persistence.log import read_events
from rits.trial.persistence.trials import read_head_number


@dataclass(frozen=True)
class TrialHistory:
    trial: str
    events: list[Event]  # of the kinds that were asked for
    last: Event  # the one that it is as of, which may be of any kind

    @property
    def design(self) -> Design:
        """The one in force at the last event."""
        return self.state.design

    @property
    def design_hash(self) -> str:
        return self.state.design_hash

    @cached_property
    def state(self) -> State:
        return next(self.states({self.events[-1].number}))[1]

    def states(self, numbers: Collection[int]) -> Iterator[tuple[Event, State]]:
        """The state just after each of these events. It is one object, changed in place."""
        event = self.events[0]
        if not isinstance(event.data, TrialCreated):
            raise Damaged.at_event(1)
        try:
            state = State.start(parse_design(event.data.design), event.data.design_hash)
            for event in self.events:
                state.apply(event)
                if event.number in numbers:
                    yield event, state
        except (Invalid, LookupError):
            raise Damaged.at_event(event.number) from None


def read_history(
    database: Database, trial: str, as_of: int | None = None, also: Collection[Kind] = ()
) -> TrialHistory:
    """By default, as of the last event that changed the data or is of a kind in `also`."""
    with database.read() as connection:
        stored = list(read_events(connection, trial, kinds={*DATA_KINDS, *also}, until=as_of))
        last = stored[-1:]
        if as_of is not None:
            if not 1 <= as_of <= (head := read_head_number(connection, trial)):
                raise Invalid.at("as_of", f"expected an event number from 1 to {head}", as_of)
            last = list(read_events(connection, trial, after=as_of - 1, until=as_of))
    if not (stored and last):
        raise Damaged.at_event(as_of if stored and as_of else 1)
    return TrialHistory(trial, [decode(each) for each in stored], decode(last[0]))
