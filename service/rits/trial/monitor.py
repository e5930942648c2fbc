"""The statistician's looks. Each read is in the trail before its reply leaves."""

import numpy as np

from rits.design.options import MonitoringMethod
from rits.store.chain import Event
from rits.store.database import Database
from rits.trial.analysis import analyse
from rits.trial.ledger import note
from rits.trial.looks import History, Look
from rits.trial.roles import Caller
from rits.trial.state import RESULT_KINDS, Kind, State
from rits.trial.timeline import Timeline, read_timeline

HISTORY_POINTS = 50


def read_unblinded(
    database: Database, caller: Caller, what: str, as_of: int | None, kind: Kind = Kind.READ
) -> Timeline:
    """The trial's data, once the trail says who asked for what."""
    timeline = read_timeline(database, caller.trial, as_of)
    note(database, caller, kind, what=what, as_of=timeline.last.number)
    return timeline


def monitor(
    database: Database,
    caller: Caller,
    as_of: int | None = None,
    method: MonitoringMethod | None = None,
) -> Look:
    what = f"monitor ({method})" if method else "monitor"
    return latest_look(read_unblinded(database, caller, what, as_of), method)


def history(
    database: Database, caller: Caller, as_of: int | None = None, points: int = HISTORY_POINTS
) -> History:
    return history_of(read_unblinded(database, caller, "history", as_of), points)


def latest_look(timeline: Timeline, method: MonitoringMethod | None = None) -> Look:
    return _look(timeline, timeline.last, timeline.state, method)


def history_of(timeline: Timeline, points: int) -> History:
    arrivals = [event.number for event in timeline.events if event.kind in RESULT_KINDS]
    places = np.linspace(len(arrivals) - 1, 0, min(points, len(arrivals))).round().astype(int)
    chosen = {arrivals[place] for place in places}
    looks = [_look(timeline, event, state) for event, state in timeline.states(chosen)]
    return History(mode=timeline.design.mode, total=len(arrivals), points=points, looks=looks)


def _look(
    timeline: Timeline, event: Event, state: State, method: MonitoringMethod | None = None
) -> Look:
    return analyse(
        state,
        method,
        trial=timeline.trial,
        status=state.status,
        as_of=event.number,
        as_of_time=event.at,
        head=event.receipt,
        design_hash=timeline.design_hash,
    )
