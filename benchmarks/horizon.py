"""The operating characteristics of `horizon` and of safety signals, beside `guarded` and Dunnett.

python -m benchmarks.horizon [--trials N] [--jobs N] [TABLE ...]

Prints the tables of docs/evidence.md a row at a time. Fails if any figure is beyond Monte Carlo
error of an independent implementation's. The real trials are read from RITS_TEST_DATA.
"""

import argparse
import os
from pathlib import Path

from benchmarks.comparison import beside, finish, row, table
from rits.simulation import load_scenario, simulate
from tests.support.scenarios import ARMS, in_edition_1
from tests.support.scenarios import scenario_document as scenario

DATA = Path(os.environ.get("RITS_TEST_DATA", "data"))
METHODS = ("horizon", "guarded")


def allocating(**options):
    return {"allocation": options}


def control_floor(floor):
    return allocating(floor=dict.fromkeys(ARMS, 0.1) | {"placebo": floor})


def study(document, analyses=METHODS, data=None):
    loaded = load_scenario(document, data=data, look_every=5)
    return simulate(loaded, trials=OPTIONS.trials, jobs=OPTIONS.jobs, analyses=analyses).results


def cell(label, figure, expected="-", times=100):
    if figure is None:
        return "–"
    return beside(label, figure, expected, OPTIONS.trials, 2000, times)


# From 2,000 trials each. For `horizon`: miss %, safety miss %, efficacy %, trend % and mean stop n.
EXPECTED = {
    "high-snr": (scenario("high-snr"), "1.9 2.8 100 100 80"),
    "low-snr": (scenario("low-snr"), "2.5 3.4 100 100 86"),
    "null": (scenario("null"), "3.2 3.3 0 1.5 80"),
    "misspecified": (scenario("misspecified"), "1.1 2.2 99.4 99.9 102"),
    "high-snr, sd 1": (scenario("high-snr", 1), "2.8 2.0 40.4 69.5 142"),
    "null, sd 1": (scenario("null", 1), "3.0 3.2 0.4 1.4 94"),
    "edge-skewed": (scenario("edge-skewed"), "2.2 2.5 0.8 4.5 102"),
    "edge-drift": (scenario("edge-drift"), "3.1 3.4 1.3 8.4 101"),
    "plain": (scenario("plain"), "2.9 3.3 60.6 73.4 146"),
    "plain, control 0.3": (scenario("plain", design=control_floor(0.3)), "2.5 2.8 80.0 89.0 140"),
    "plain, equal": (scenario("plain", design=allocating(method="equal")), "2.6 2.8 77.5 90.2 141"),
    "responders": (scenario("responders"), "1.9 0.8 70.2 81.1 141"),
    "responders, control 0.3": (
        scenario("responders", design=control_floor(0.3)),
        "2.9 1.9 83.7 92.6 134",
    ),
    "rare-harm": (scenario("rare-harm"), "3.7 2.4 1.9 2.6 102"),
}
EXPECTED_DUNNETT = {"plain": "89.8"}


def methods():
    table(
        *("Scenario", "Miss %", "Safety miss %", "Efficacy %", "Trend %", "Mean stop n"),
        *("`guarded`: miss, safety miss, efficacy %", "`dunnett`: miss, efficacy %"),
    )
    for label, (document, expected) in EXPECTED.items():
        horizon, guarded, dunnett = study(document, [*METHODS, "dunnett"])
        *shares, stop_n = expected.split()
        ours = (*misses(horizon), horizon.stopped_efficacy, horizon.stopped_trend)
        power = cell(label, dunnett.stopped_efficacy, EXPECTED_DUNNETT.get(label, "-"))
        row(
            label,
            *(cell(label, *pair) for pair in zip(ours, shares, strict=True)),
            cell(label, horizon.mean_stop_n, stop_n, times=1),
            in_brief(guarded),
            f"{cell(label, dunnett.miscoverage_any)}, {power}",
        )


def misses(result):
    return result.miscoverage_any, result.safety_miscoverage_any


def in_brief(result):
    return ", ".join(cell("", figure) for figure in (*misses(result), result.stopped_efficacy))


def floors():
    table("Allocation in `plain`", "Efficacy %", "On placebo", "Utility regret")
    for label, design, expected in (
        ("rits, control floor 0.1", control_floor(0.1), "3.3"),
        ("rits, control floor 0.2", control_floor(0.2), "-"),
        ("rits, control floor 0.3", control_floor(0.3), "4.6"),
        ("rits, control floor 0.4", control_floor(0.4), "-"),
        ("equal", allocating(method="equal"), "4.1"),
    ):
        [result] = study(scenario("plain", design=design), ["horizon"])
        row(
            label,
            cell(label, result.stopped_efficacy),
            cell(label, result.participants["placebo"], times=1),
            cell(label, result.regret["utility"], expected, times=1),
        )


OUT_OF_ORDER = {
    "delay": {"distribution": "exponential", "mean": 40},
    "dropout": {"placebo": 0.05, "low": 0.1, "medium": 0.15, "high": 0.3},
}


def signals():
    def at_rate(rate, **changes):
        truth = {"safety": {"means": dict.fromkeys(ARMS, rate)}}
        return scenario("responders", truth=truth, **changes)

    table("Scenario", "Signal %", "`harm` flag %")
    for label, document, expected in (
        ("rare-harm", scenario("rare-harm"), "30"),
        ("responders", scenario("responders"), "30"),
        ("2% on every arm", at_rate(0.02), "0.7"),
        ("10% on every arm", at_rate(0.1), "2.1"),
        ("40% on every arm", at_rate(0.4), "3.1"),
        ("10%, results out of order", at_rate(0.1, delay=OUT_OF_ORDER["delay"]), "-"),
        ("40%, results out of order", at_rate(0.4, delay=OUT_OF_ORDER["delay"]), "-"),
    ):
        [result] = study(document, ["horizon"])
        row(label, cell(label, result.safety_signal, expected), cell(label, result.harm_by_end))


def conduct():
    blocks = {"sizes": [1, 2], "strata": ["site"]}
    ratio = dict.fromkeys(ARMS, 1) | {"placebo": 2}
    in_blocks = allocating(method="equal", blocks=blocks, ratio=ratio)
    late = {"planned_size": 400} | allocating(closed_at_start=["high"])
    calendar = {"per_week": 4, "ramp_weeks": 12, "efficacy_weeks": 12, "safety_weeks": 4}
    table("Scenario", "`horizon`: miss, safety miss, efficacy %", "`guarded`")
    for label, document in {
        "plain, low dose closed after 120": scenario("plain", close_after={"low": 120}),
        "plain, doses closed on harm": scenario("plain", close_on_harm=True),
        "responders, doses closed on harm": scenario("responders", close_on_harm=True),
        "high-snr, doses closed on harm": scenario("high-snr", close_on_harm=True),
        "plain, results 80 participants late": scenario("plain", delay=80),
        "plain, out of order, with dropout": scenario("plain", **OUT_OF_ORDER),
        "edge-drift, out of order, with dropout": scenario("edge-drift", **OUT_OF_ORDER),
        "plain, on a calendar": scenario("plain", calendar=calendar),
        "plain, burn-in in blocks": scenario("plain", design=allocating(blocks=blocks)),
        "plain, 2:1:1:1 in blocks": scenario("plain", design=in_blocks),
        "edge-drift, 2:1:1:1 in blocks": scenario("edge-drift", design=in_blocks),
        "edge-drift, 400, high dose opened after 200": scenario(
            "edge-drift", design=late, open_after={"high": 200}
        ),
    }.items():
        row(label, *map(in_brief, study(document)))


def real():
    raw = {"safety": {"winsorize": False}}
    week_8 = {"file": "", "columns": {"safety": "safety_wk8"}}
    table("Trial", "`horizon`: miss, safety miss, efficacy %", "`guarded`", "`dunnett`")
    for label, document, file in (
        ("ACTG 175", scenario("actg175"), "actg175.csv"),
        ("ACTG 175, equal", scenario("actg175", design=allocating(method="equal")), "actg175.csv"),
        ("CDISC pilot, ALT winsorized", scenario("cdisc-pilot"), "cdisc_pilot.csv"),
        ("CDISC pilot, raw ALT", scenario("cdisc-pilot", design=raw), "cdisc_pilot.csv"),
        (
            "CDISC pilot, week-8 ALT winsorized",
            scenario("cdisc-pilot", past=week_8),
            "cdisc_pilot.csv",
        ),
        (
            "CDISC pilot, raw week-8 ALT",
            scenario("cdisc-pilot", design=raw, past=week_8),
            "cdisc_pilot.csv",
        ),
    ):
        if not (DATA / file).exists():
            row(label, f"not run: {file} is not in RITS_TEST_DATA", "", "")
            continue
        row(label, *map(in_brief, study(document, [*METHODS, "dunnett"], DATA / file)))


TABLES = {each.__name__: each for each in (methods, floors, signals, conduct, real)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"Any of {', '.join(TABLES)}.")
parser.add_argument("--trials", type=int, default=4000)
parser.add_argument("--jobs", type=int, default=-1)
OPTIONS = parser.parse_args()
for name in OPTIONS.tables or TABLES:
    TABLES[name]()
finish()
