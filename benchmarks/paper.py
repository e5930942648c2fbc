"""Our operating characteristics in the paper's scenarios, under edition 1.

python -m benchmarks.paper [TRIALS]

Prints the tables of docs/edition-1.md. Fails if any figure is beyond Monte Carlo error of what a
separate program, written from the same formulas, found: 3.5 standard errors of the difference
(there are 75 comparisons), plus rounding.
"""

import sys

from benchmarks.comparison import beside, finish, row, table
from rits.simulation import load_scenario, simulate
from rits.simulation.scenario.built_in import built_in

TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
METHODS = ("published", "guarded")

# From 4,000 trials each: miss %, mean stop n and stopped %, each as published then guarded.
EXPECTED = [
    ("high-snr", 0.1, "7.8 4.9 82.5 83.5 99.9 99.9"),
    ("low-snr", 0.1, "3.5 3.2 95.7 93.5 97.5 97.8"),
    ("null", 0.1, "1.1 2.1 177 164 47 57"),
    ("misspecified", 0.1, "13.3 1.1 84.5 97.5 99.7 97.3"),
    ("high-snr", 1, "5.8 2.1 172 180 36 28"),
    ("low-snr", 1, "5.1 2.0 194 197 8 4"),
    ("null", 1, "4.7 1.8 199 200 0 0"),
    ("edge-skewed", 1, "6.3 1.4 198 200 2.8 0.7"),
    ("edge-drift", 0.5, "7.2 2.6 197 199 3.4 1.1"),
]
# From 2,000 trials each: participants on each arm, then utility, efficacy and safety regret.
EXPECTED_ALLOCATION = {
    "equal": "50 50 50 50 43.6 86.2 35.5",
    "ts": "30 24 32 114 28.3 41.7 49.4",
    "rits": "37 26 53 84 21.5 49.1 28.4",
}


def study(scenario, **options):
    return simulate(load_scenario(scenario), trials=TRIALS, **options).results


def each_dose(result, moment, name):
    return ", ".join(
        f"{getattr(getattr(d, moment), name).value:.3f}" for d in result.doses.values()
    )


table("Scenario", "Noise sd", "Method", "Miss %", "Mean stop n", "Stopped %", "Safety miss %")
for name, sd, figures in EXPECTED:
    for index, result in enumerate(study(built_in(name, sd), analyses=METHODS)):
        missed, stop_n, stopped = figures.split()[index::2]
        flag = result.stopped_futility if name == "null" else result.stopped_efficacy
        label = f"{name}, sd {sd}, {result.analysis}"
        row(
            *(name, str(sd), result.analysis),
            beside(f"{label}, miss", result.miscoverage_any, missed, TRIALS, 4000, 100),
            beside(f"{label}, stop n", result.mean_stop_n, stop_n, TRIALS, 4000),
            beside(f"{label}, stopped", flag, stopped, TRIALS, 4000, 100),
            f"{100 * result.safety_miscoverage_any.value:.1f}",
        )

table("Allocation", "placebo", "low", "medium", "high", "Utility regret", "Efficacy", "Safety")
for result in study("high-snr", allocations=list(EXPECTED_ALLOCATION)):
    ours = [*result.participants.values(), *result.regret.values()]
    pairs = zip(ours, EXPECTED_ALLOCATION[result.allocation].split(), strict=True)
    row(result.allocation, *(beside(result.allocation, *pair, TRIALS, 2000) for pair in pairs))

table("Scenario", "Analysis", "Mean stop n", "RMSE at stop", "Width at stop", "RMSE at 200")
for name in ("high-snr", "low-snr", "null", "misspecified"):
    for result in study(name, analyses=["published", "obrien_fleming"]):
        cells = [("at_stop", "rmse"), ("at_stop", "width"), ("at_end", "rmse")]
        row(
            name,
            result.analysis,
            f"{result.mean_stop_n.value:.1f}",
            *(each_dose(result, *c) for c in cells),
        )

finish()
