"""Looks at tables of participants, as `rits analyze` takes them."""

import numpy as np

from rits.design import parse_design
from rits.exchange.analysis_table import read_state
from rits.exchange.reading import Reading
from rits.trial.monitoring.analysis import analyse
from tests.support.designs import design_document

DOSES = {"placebo": 0, "low dose": 10, "high dose": 30}
BINARY = {"type": "binary", "range": [0, 1], "noise_sd": 0.5, "margin": 0.1}
NOISE = np.random.default_rng(0).normal(size=(2, 600))


def state_of(efficacy, safety=None, count=120, arms=(0, 1, 2), design=None, **changes):
    """Participants take `arms` in turn. `efficacy(i, dose)` and `safety(i, dose)` give results.

    The design has equal allocation, no covariates, and method `horizon` unless it is changed.
    """
    changes |= design or {}
    monitoring = {"method": "horizon"} | changes.pop("monitoring", {})
    plain = {"covariates": [], "allocation": {"method": "equal"}, "doses": DOSES}
    design = parse_design(design_document(**plain | changes, monitoring=monitoring))
    safety = safety or (lambda i, _: 100 * NOISE[1, i])
    lines = ["id,arm,efficacy,safety"]
    for i in range(count):
        dose = arms[i % len(arms)]
        lines.append(f"P{i},{design.arms[dose]},{efficacy(i, dose)},{safety(i, dose)}")
    return read_state(design, "\n".join(lines).encode(), Reading())


def look_at(*results, **options):
    return analyse(state_of(*results, **options), design_hash="")


def gains(*by_arm):
    """Efficacy results with these mean benefits, and an sd of 10. The margin is 5."""
    # Each three participants in turn share their noise, so the arms differ by just these amounts.
    return lambda i, dose: 10 * NOISE[0, i // 3] - by_arm[dose]


def events(*by_arm):
    """Binary results, of which the first so many in each arm are 1."""
    return lambda i, dose: int(i // 3 < by_arm[dose])
