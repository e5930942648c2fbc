"""The statistician's looks. Each read is in the trail before its reply leaves."""

from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np

from rits.methods import MonitoringMethod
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
    log = read_history(database, caller.trial, as_of, also)
    noted = Exported if kind == Kind.EXPORT else Read
    note(database, caller, noted(what=what, as_of=log.last.number))
    return log


def read_for(
    database: Database,
    caller: Caller,
    what: str,
    as_of: int | None,
    method: MonitoringMethod | None,
    also: Collection[Kind] = (),
) -> TrialHistory:
    """The trail names a method that was asked for, since it may not be the design's."""
    what = f"{what} ({method})" if method else what
    return read_unblinded(database, caller, what, as_of, also=also)


def monitor(
    database: Database,
    caller: Caller,
    as_of: int | None = None,
    method: MonitoringMethod | None = None,
) -> Look:
    return latest_look(read_for(database, caller, "monitor", as_of, method), method)


def curve(
    database: Database,
    caller: Caller,
    as_of: int | None = None,
    method: MonitoringMethod | None = None,
) -> DoseResponse:
    return latest_curve(read_for(database, caller, "dose-response", as_of, method), method)


def history(
    database: Database, caller: Caller, as_of: int | None = None, points: int = HISTORY_POINTS
) -> History:
    log = read_unblinded(database, caller, "history", as_of)
    arrivals = _arrivals(log)
    looks = _looks_at(log, _thinned(arrivals, points))
    return History(mode=log.design.mode, total=len(arrivals), points=points, looks=looks)


def latest_look(log: TrialHistory, method: MonitoringMethod | None = None) -> Look:
    return analyse(log.state, method, **_stamp(log, log.last, log.state))


def latest_curve(log: TrialHistory, method: MonitoringMethod | None = None) -> DoseResponse:
    return dose_response(log.state, method, **_stamp(log, log.last, log.state))


def earlier_looks(log: TrialHistory, points: int) -> list[Look]:
    """The history without its last look, for a caller who has the latest already."""
    return _looks_at(log, _thinned(_arrivals(log), points)[:-1])


def _arrivals(log: TrialHistory) -> list[int]:
    return [event.number for event in log.events if event.kind in RESULT_KINDS]


def _thinned(numbers: list[int], points: int) -> list[int]:
    """Evenly spaced, and ending with the last."""
    places = np.linspace(len(numbers) - 1, 0, min(points, len(numbers))).round().astype(int)
    return [numbers[place] for place in reversed(places)]


def _looks_at(log: TrialHistory, numbers: list[int]) -> list[Look]:
    states = islice(log.states(set(numbers)), len(numbers))
    return [analyse(state, **_stamp(log, event, state)) for event, state in states]


def _stamp(log: TrialHistory, event: Event, state: State) -> dict[str, Any]:
    return {
        "trial": log.trial,
        "status": state.status,
        "as_of": event.number,
        "as_of_time": event.at,
        "head": event.receipt,
        "design_hash": state.design_hash,
    }
