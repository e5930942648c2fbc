"""One simulated trial's participants, sent through a live server."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rits.client import Client
from rits.simulation.enrolment import enrol
from rits.simulation.scenario import Scenario
from rits.simulation.study import world_of

_SITES = 4


def rehearse(scenario: Scenario, irt: Client, count: int, seed: int = 0) -> Iterator[int]:
    """Enrol `count` of the seed's first trial, with its delays and dropout; yield the number done.

    The server draws the arms. Each participant then shows what the scenario gives for theirs.
    """
    design, trial = scenario.design, enrol(scenario, world_of(scenario), seed, range(1))
    waiting: dict[int, list[tuple[str, np.ndarray | None]]] = defaultdict(list)
    for i in range(count):
        for name, values in waiting.pop(i, []):
            if values is None:
                irt.outcome(name, missing=design.endpoints, reason="Lost to follow-up")
            else:
                irt.outcome(name, **dict(zip(design.endpoints, values.tolist(), strict=True)))
        site = str(101 + i * 7 % 11 % _SITES)
        name = f"{site}-{i + 1:03}"
        covariates = {
            c.name: trial.people.covariates[c.name][0, i].item() for c in design.covariates
        }
        arm = design.arms.index(str(irt.randomize(name, covariates, site=site).arm))
        values = trial.people.values[0, i, :, arm]
        waiting[trial.arrival[0, i]].append((name, None if np.isnan(values[0]) else values))
        yield i + 1
