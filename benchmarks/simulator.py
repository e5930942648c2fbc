"""The simulator's speed on one core, and its memory.

python -m benchmarks.simulator

The job is one 200-participant, four-arm trial, with both endpoints looked at after every
participant from the first look on, or with `horizon` after every fifth. Times are CPU time.
"""

import resource
import statistics
import sys
import time

import numpy as np

from benchmarks.harness import judge, missed
from rits.simulation import load_scenario, simulate
from rits.simulation.engine.enrolment import enrol
from rits.simulation.study import world_of
from rits.stats.allocation import draw
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.models import model_for
from rits.stats.intervals.sample import Sample
from tests.stats import reference

SCENARIO = load_scenario("high-snr")
DESIGN, WORLD = SCENARIO.design, world_of(SCENARIO)


def plainly(trial):
    """One trial as one would first write it: everything refitted from the rows at every step."""
    n, arms = DESIGN.planned_size, len(DESIGN.arms)
    phi, model, is_open = trial.phi[0], model_for(DESIGN), np.ones(arms, dtype=bool)
    arm, q, scores = np.zeros(n, dtype=int), np.full((n, arms), 1 / arms), np.zeros((n, 2))
    for i in range(n):
        if i >= DESIGN.burn_in:
            seen = [np.flatnonzero(arm[: i + 1 - SCENARIO.delay] == a) for a in range(arms)]
            sums = [
                [model.term(name, phi[r], scores[r, e, None]).sum(axis=0) for r in seen]
                for e, name in enumerate(DESIGN.endpoints)
            ]
            q[i] = allocation.adaptive(model, np.array(sums), phi[i], is_open)
        arm[i] = draw.pick(q[i], draw.uniform(draw.keyed_digest(trial.seeds[0], i + 1)))
        scores[i] = [values[0, i, arm[i], 0] for values in trial.people.values.values()]
    for count in range(DESIGN.monitoring.first_look, n + 1):
        for endpoint in (0, 1):
            sample = Sample(phi, arm, q, scores[:, endpoint], np.arange(1, n + 1)).first(count)
            for dose in range(1, arms):
                reference.interval(DESIGN, sample, "guarded", dose, contrast=1)
    assert (arm == trial.arm[0]).all()


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def milliseconds(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return 1000 * (time.process_time() - start)


batched, horizon, plain = [], [], []
FIFTH, HORIZON = SCENARIO.looking_every(5), {"analyses": ["horizon"], "jobs": 1}
for seed in range(7):
    batched.append(milliseconds(simulate, SCENARIO, trials=2000, seed=seed, jobs=1) / 2000)
    horizon.append(milliseconds(simulate, FIFTH, trials=2000, seed=seed, **HORIZON) / 2000)
    plain.append(milliseconds(plainly, enrol(SCENARIO, WORLD, seed, range(1))))
ours, baseline = statistics.median(batched), statistics.median(plain)
judge("ms a trial, median of 7 runs", ours, 10, f"from {min(batched):.2f} to {max(batched):.2f}")
print(f"       plain baseline: {baseline:.0f} ms a trial, {baseline / ours:.0f} times as long")
ratio = statistics.median(np.divide(horizon, batched))
judge("horizon against guarded", ratio, 3, f"{statistics.median(horizon):.2f} ms a trial")

LONG = SCENARIO.changed(dropout=0.1)  # so that every look is worked out afresh
simulate(LONG, trials=2, jobs=1, sweep={"size": [6500]})
judge("peak resident MB so far, with 6,421 looks at 6,500 participants", peak_megabytes(), 500)
seconds = milliseconds(simulate, SCENARIO, trials=100_000, jobs=1) / 1000
judge("peak resident MB for 100,000 trials", peak_megabytes(), 1000, f"in {seconds:.0f} s")
sys.exit(1 if missed else 0)
