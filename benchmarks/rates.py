"""How often the interval for a binary arm's own rate misses, in edition 2.

    python -m benchmarks.rates [TRIALS [SEED]]

A trial misses if any arm's interval, at any look, leaves out that arm's true rate. Every trial runs
on to its planned size. Fails if that is more than alpha, beyond Monte Carlo error.
"""

import sys

import numpy as np

from rits.simulation import load_scenario
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.engine.enrolment import enrol
from rits.simulation.engine.looks import Looks
from rits.simulation.study import world_of
from rits.stats.intervals.horizon.method import Horizon

TRIALS, AT_ONCE = int(sys.argv[1]) if len(sys.argv) > 1 else 4000, 50
SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 1
PSORIASIS, RESPONDERS = load_scenario("psoriasis"), load_scenario("responders")
CASES = {
    "psoriasis": (PSORIASIS, "efficacy"),
    "psoriasis, 30% dropout": (PSORIASIS.changed(dropout=0.3), "efficacy"),
    "responders, efficacy": (RESPONDERS, "efficacy"),
    "responders, safety": (RESPONDERS, "safety"),
}


def misses(scenario, world, name, numbers):
    trials = enrol(scenario, world, SEED, numbers)
    times = ANALYSES["horizon"].look_times(scenario, trials.timeline)
    series = Looks(scenario, trials, times, slice(None)).series[name]
    means, truth = Horizon().means(scenario.design, name, series), world.true_scores[name]
    return ((means.lower > truth) | (means.upper < truth)).any(axis=(1, 2))


failed = False
for label, (scenario, name) in CASES.items():
    numbers = range(TRIALS)
    world, alpha = world_of(scenario), scenario.design.monitoring.alpha
    batches = (numbers[start : start + AT_ONCE] for start in numbers[::AT_ONCE])
    share = np.concatenate([misses(scenario, world, name, each) for each in batches]).mean()
    print(f"{label}: {share:.1%} of {TRIALS:,} trials miss", flush=True)
    failed |= share > alpha + 2 * np.sqrt(alpha * (1 - alpha) / TRIALS)
sys.exit(int(failed))
