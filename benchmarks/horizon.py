"""Edition 1's `horizon`, beside `guarded` on the same trials.

python -m benchmarks.horizon [TRIALS]

Prints a table of docs/edition-1.md. Fails if a figure is beyond Monte Carlo error of what a
separate program, written from the same formulas, found in 2,000 trials.
"""

import sys

from benchmarks.comparison import beside, finish, row, table
from rits.simulation import load_scenario, simulate
from tests.support.scenarios import ARMS, in_edition_1
from tests.support.scenarios import scenario_document as scenario

TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
CONTROL = {"allocation": {"floor": dict.fromkeys(ARMS, 0.1) | {"placebo": 0.3}}}
EQUAL = {"allocation": {"method": "equal"}}

# Miss %, safety miss %, efficacy %, trend % and mean stop n.
EXPECTED = {
    "high-snr": (scenario("high-snr"), "1.9 2.8 100 100 80"),
    "low-snr": (scenario("low-snr"), "2.5 3.4 100 100 86"),
    "null": (scenario("null"), "3.2 3.3 0 1.5 80"),
    "misspecified": (scenario("misspecified"), "1.1 2.2 99.4 99.9 102"),
    "high-snr, sd 1": (scenario("high-snr", 1), "2.8 2.0 40.4 69.5 142"),
    "null, sd 1": (scenario("null", 1), "3.0 3.2 0.4 1.4 94"),
    "edge-skewed": (scenario("edge-skewed"), "2.2 2.5 0.8 4.5 102"),
    "edge-drift": (scenario("edge-drift"), "3.1 3.4 1.3 8.4 101"),
    "plain": (in_edition_1("plain"), "2.9 3.3 60.6 73.4 146"),
    "plain, control 0.3": (in_edition_1("plain", design=CONTROL), "2.5 2.8 80.0 89.0 140"),
    "plain, equal": (in_edition_1("plain", design=EQUAL), "2.6 2.8 77.5 90.2 141"),
    "responders": (in_edition_1("responders"), "1.9 0.8 70.2 81.1 141"),
    "responders, control 0.3": (
        in_edition_1("responders", design=CONTROL),
        "2.9 1.9 83.7 92.6 134",
    ),
    "rare-harm": (in_edition_1("rare-harm"), "3.7 2.4 1.9 2.6 102"),
}

table(
    *("Scenario", "Miss %", "Safety miss %", "Efficacy %", "Trend %", "Mean stop n"),
    *("`guarded`: miss %", "Its safety miss %", "Its efficacy %"),
)
for label, (document, expected) in EXPECTED.items():
    loaded = load_scenario(document, look_every=5)
    horizon, guarded = simulate(loaded, trials=TRIALS, analyses=["horizon", "guarded"]).results
    shares = ("miscoverage_any", "safety_miscoverage_any", "stopped_efficacy", "stopped_trend")
    *theirs, stop_n = expected.split()
    row(
        label,
        *(
            beside(label, getattr(horizon, name), share, TRIALS, 2000, 100)
            for name, share in zip(shares, theirs, strict=True)
        ),
        beside(label, horizon.mean_stop_n, stop_n, TRIALS, 2000),
        *(f"{100 * getattr(guarded, name).value:.1f}" for name in shares[:3]),
    )
finish()
