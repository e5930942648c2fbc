"""Propensities as other processors would compute them."""

import os
import pickle
import subprocess
import sys

import numpy as np

from rits.design import parse_design
from rits.stats.allocation import draw
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.models import model_for
from tests.support.designs import design_document


def number(name="age", **options):
    return {"name": name, "type": "number", **options}


DESIGNS = {
    "centred age, degree 4": [number(center=50, scale=15, degree=4)],
    "age, degree 2": [number(degree=2)],
    "age, degree 3": [number(degree=3)],
    "age, degree 4": [number(degree=4)],
    "three ages, degree 4": [number(name, degree=4) for name in ("a", "b", "c")],
    "ten ages, degree 3": [number(f"x{i}", degree=3) for i in range(10)],
    "age as a year, degree 2": [number(center=-1950, degree=2)],
}
_ELSEWHERE = """
import pickle, sys
from rits.stats.allocation.propensities import adaptive
pickle.dump(adaptive(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


def case(name, trials, size, model="separate"):
    """The arguments of `adaptive`, for each participant after the burn-in of several trials."""
    document = design_document(edition=2, covariates=DESIGNS[name], allocation={"model": model})
    design, rng = parse_design(document), np.random.default_rng(1)
    ages = {c.name: rng.integers(18, 90, size * trials).tolist() for c in design.covariates}
    phi = design.features_by_name(ages, size * trials).reshape(size, trials, -1)
    model, is_open = model_for(design), np.ones(3, dtype=bool)
    sums = np.zeros((size + 1, trials, 2, 3, *model.shape[1:]))
    for i in range(size):
        q = allocation.adaptive(model, sums[i], phi[i], is_open)
        arm = draw.pick(q, rng.random(trials))
        scores = 0.5 + 0.03 * arm[:, None] + 0.18 * rng.normal(size=(trials, 2))
        sums[i + 1] = sums[i]
        sums[i + 1, np.arange(trials), :, arm] += model.term(
            "efficacy", phi[i, :, None].repeat(2, 1), scores[..., None]
        )
    return model, sums[design.burn_in : -1], phi[design.burn_in :], is_open


def differences(arguments, cores):
    """For each propensity, the range of this processor's answer and those of the `cores`."""
    answers = [allocation.adaptive(*arguments)]
    for core in cores:
        done = subprocess.run(
            [sys.executable, "-c", _ELSEWHERE],
            input=pickle.dumps(arguments),
            env=os.environ | {"OPENBLAS_CORETYPE": core},
            capture_output=True,
            check=True,
        )
        answers.append(pickle.loads(done.stdout))
    return np.ptp(answers, axis=0)
