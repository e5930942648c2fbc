"""One simulated trial's participants, sent through a live server."""

from bisect import insort
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from operator import itemgetter

import numpy as np

from rits.client import Client
from rits.design import Design
from rits.simulation.engine.committee import conduct
from rits.simulation.engine.enrolment import Trials
from rits.simulation.scenario.document import Scenario
from rits.simulation.study import world_of

Call = tuple[float, Callable[[], object]]  # when to make it, and the call
_time = itemgetter(0)


def rehearse(
    scenario: Scenario, irt: Client, count: int, seed: int = 0, statistician: Client | None = None
) -> Iterator[int]:
    """Enrol `count` of the seed's first trial, with its delays and dropout; yield the number done.

    The server draws the arms. Each participant then shows what the scenario gives for theirs.
    Sites are 101, 102, … With a `statistician`, doses open and close when the simulated ones do.
    """
    design, world = scenario.design, world_of(scenario)
    trial = conduct(scenario, world, design.monitoring.method, seed, range(1))
    waiting = sorted(_decisions(design, trial, statistician), key=_time) if statistician else []
    for i in range(count):
        while waiting and _time(waiting[0]) < trial.timeline.entry[0, i]:
            waiting.pop(0)[1]()
        site = str(101 + trial.site[0, i])
        name = f"{site}-{i + 1:03}"
        covariates = {
            c.name: trial.people.covariates[c.name][0, i].item() for c in design.covariates
        }
        arm = design.arms.index(str(irt.randomize(name, covariates, site=site).arm))
        for call in _results(scenario, trial, irt, name, i, arm):
            insort(waiting, call, key=_time)
        yield i + 1


def _results(
    scenario: Scenario, trial: Trials, irt: Client, name: str, index: int, arm: int
) -> Iterator[Call]:
    """Results that come at the same time are sent together, after any adverse events."""
    names, times = np.array(list(scenario.design.endpoints)), trial.timeline.results[0, index]
    values = trial.people.values[0, index, :, arm]
    kinds = scenario.truth.adverse_events if scenario.truth else {}
    for kind in compress(kinds, trial.luck[0, index] < trial.people.risks[0, index, :, arm]):
        yield times[-1], partial(irt.adverse_event, name, kind)
    for time in np.unique(times):
        due = times == time
        results = dict(zip(names[due].tolist(), values[due].tolist(), strict=True))
        if np.isnan(values[0]):
            yield time, partial(irt.outcome, name, missing=[*results], reason="Lost to follow-up")
        else:
            yield time, partial(irt.outcome, name, **results)


def _decisions(design: Design, trial: Trials, statistician: Client) -> Iterator[Call]:
    timeline = trial.timeline
    for arm, opens, closes in zip(design.arms, timeline.opens[0], timeline.closes[0], strict=True):
        if np.isfinite(opens):
            before = np.nextafter(opens, -np.inf)
            yield before, partial(statistician.decide, "open_arm", reason="As planned", arm=arm)
        if np.isfinite(closes):
            yield closes, partial(statistician.decide, "close_arm", reason="As simulated", arm=arm)
