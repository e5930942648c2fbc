"""The statistician's looks. Each read is in the trail before its reply leaves."""

from collections.abc import Collection
from typing import Any

import numpy as np

from rits.design.options import MonitoringMethod
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import History, Look
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.domain.events import Event, Exported, Read
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import RESULT_KINDS, State
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.dose_response import dose_response
from rits.trial.persistence.history import TrialHistory, read_history
from rits.trial.persistence.transaction import note

HISTORY_POINTS = 50


def read_unblinded(
    database: Database,
    caller: Caller,
    what: str,
    as_of: int | None,
    kind: Kind = Kind.READ,
    also: Collection[Kind] = (),
) -> TrialHistory:
    """The trial's data, once the trail says who asked for what."""
    timeline = read_history(database, caller.trial, as_of, also)
    noted = Exported if kind == Kind.EXPORT else Read
    note(database, caller, noted(what=what, as_of=timeline.last.number))
    return timeline


def monitor(
    database: Database,
    caller: Caller,
    as_of: int | None = None,
    method: MonitoringMethod | None = None,
) -> Look:
    what = f"monitor ({method})" if method else "monitor"
    return latest_look(read_unblinded(database, caller, what, as_of), method)


def curve(
    database: Database,
    caller: Caller,
    as_of: int | None = None,
    method: MonitoringMethod | None = None,
) -> DoseResponse:
    what = f"dose-response ({method})" if method else "dose-response"
    timeline = read_unblinded(database, caller, what, as_of)
    return dose_response(timeline.state, method, **_stamp(timeline, timeline.last, timeline.state))


def history(
    database: Database, caller: Caller, as_of: int | None = None, points: int = HISTORY_POINTS
) -> History:
    return history_of(read_unblinded(database, caller, "history", as_of), points)


def latest_look(timeline: TrialHistory, method: MonitoringMethod | None = None) -> Look:
    return _look(timeline, timeline.last, timeline.state, method)


def history_of(timeline: TrialHistory, points: int) -> History:
    arrivals = [event.number for event in timeline.events if event.kind in RESULT_KINDS]
    places = np.linspace(len(arrivals) - 1, 0, min(points, len(arrivals))).round().astype(int)
    chosen = {arrivals[place] for place in places}
    looks = [_look(timeline, event, state) for event, state in timeline.states(chosen)]
    return History(mode=timeline.design.mode, total=len(arrivals), points=points, looks=looks)


def _look(
    timeline: TrialHistory, event: Event, state: State, method: MonitoringMethod | None = None
) -> Look:
    return analyse(state, method, **_stamp(timeline, event, state))


def _stamp(timeline: TrialHistory, event: Event, state: State) -> dict[str, Any]:
    return {
        "trial": timeline.trial,
        "status": state.status,
        "as_of": event.number,
        "as_of_time": event.at,
        "head": event.receipt,
        "design_hash": state.design_hash,
    }
