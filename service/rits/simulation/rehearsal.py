"""One simulated trial's participants, sent through a live server."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial
from itertools import compress, count
from typing import Any, Protocol

from rits.client import Client
from rits.design import Design
from rits.schemas.participants import Allocation
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.engine.committee import conduct
from rits.simulation.engine.enrolment import Trials
from rits.simulation.scenario.document import Scenario
from rits.simulation.study import world_of


class Irt(Protocol):
    """The calls of the client's that a rehearsal makes."""

    def randomize(self, participant_id: str, covariates: Any, *, site: str) -> Allocation: ...

    def adverse_event(self, participant_id: str, event: str) -> object: ...

    def outcome(self, participant_id: str, *, visit: str | None) -> object: ...


class _Turn(IntEnum):
    """The order of things that happen at the same time."""

    OPENING = 0
    ENTRY = 1
    RESULT = 2
    LOOK = 3
    CLOSURE = 4


def first_trial(scenario: Scenario, seed: int) -> Trials:
    """A live trial whose design has its `seeds[0]` draws the same arms."""
    analysis = ANALYSES[scenario.design.monitoring.method]
    return conduct(scenario, world_of(scenario), analysis, seed, range(1))


def identity(design: Design, trial: Trials, index: int) -> tuple[str, str, dict[str, Any]]:
    """A participant's id, site and covariates. Sites are 101, 102, …"""
    site, columns = str(101 + trial.site[0, index]), trial.people.covariates
    covariates = {each.name: columns[each.name][0, index].item() for each in design.covariates}
    return f"{site}-{index + 1:03}", site, covariates


class Rehearsal:
    """The server draws the arms. Each participant then shows what the scenario gives for theirs.

    With a `statistician`, doses open and close when the simulated ones do.
    """

    def __init__(
        self, scenario: Scenario, trial: Trials, irt: Irt, statistician: Client | None = None
    ) -> None:
        self._scenario, self._trial, self._irt = scenario, trial, irt
        self._waiting: list[tuple[float, _Turn, int, Callable[[], object]]] = []
        self._ties, self._enrolled = count(), 0
        for time in trial.timeline.entry[0]:
            self._at(time, _Turn.ENTRY, self._enrol)
        if statistician:
            self._plan_decisions(statistician)

    def until(self, time: float) -> Iterator[int]:
        """Send all that a look at this time would see. Yields the number enrolled, as it grows."""
        while self._waiting and self._waiting[0][:2] < (time, _Turn.LOOK):
            _, turn, _, call = heapq.heappop(self._waiting)
            call()
            if turn == _Turn.ENTRY:
                yield self._enrolled

    def _at(self, time: float, turn: _Turn, call: Callable[[], object]) -> None:
        heapq.heappush(self._waiting, (time, turn, next(self._ties), call))

    def _enrol(self) -> None:
        design, index = self._scenario.design, self._enrolled
        name, site, covariates = identity(design, self._trial, index)
        arm = design.arms.index(str(self._irt.randomize(name, covariates, site=site).arm))
        self._enrolled += 1
        self._plan_adverse_events(name, index, arm)
        self._plan_results(name, index, arm)

    def _plan_adverse_events(self, name: str, index: int, arm: int) -> None:
        trial, truth = self._trial, self._scenario.truth
        occurs = trial.luck[0, index] < trial.people.risks[0, index, arm]
        for kind in compress(truth.adverse_events if truth else (), occurs):
            report = partial(self._irt.adverse_event, name, kind)
            self._at(trial.timeline.adverse_events[0, index], _Turn.RESULT, report)

    def _plan_results(self, name: str, index: int, arm: int) -> None:
        """A visit's results are sent together if they come at the same time."""
        design, trial = self._scenario.design, self._trial
        together: dict[tuple[float, str | None], dict[str, float]] = defaultdict(dict)
        for endpoint, values in trial.people.values.items():
            visits = map(design.visit_of, design.assessments(endpoint))
            due = zip(trial.timeline.results[endpoint][0, index], visits, strict=True)
            for when, value in zip(due, values[0, index, arm].tolist(), strict=True):
                together[when][endpoint] = value
        for (time, visit), results in together.items():
            body: dict[str, Any] = {k: v for k, v in results.items() if not math.isnan(v)}
            if missing := [each for each in results if each not in body]:
                body |= {"missing": missing, "reason": "Lost to follow-up"}
            self._at(time, _Turn.RESULT, partial(self._irt.outcome, name, visit=visit, **body))

    def _plan_decisions(self, statistician: Client) -> None:
        timeline = self._trial.timeline
        times = zip(self._scenario.design.arms, timeline.opens[0], timeline.closes[0], strict=True)
        for arm, opens, closes in times:
            decide = partial(statistician.decide, reason="As simulated", arm=arm)
            if math.isfinite(opens):
                self._at(opens, _Turn.OPENING, partial(decide, "open_arm"))
            if math.isfinite(closes):
                self._at(
                    closes, _Turn.CLOSURE, partial(decide, "close_arm", on_treatment="continue")
                )
