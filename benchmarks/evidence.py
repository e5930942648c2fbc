"""Edition 2's operating characteristics: the tables of docs/evidence.md, a row at a time.

python -m benchmarks.evidence [--trials N] [--jobs N] [TABLE ...]

Fails if, by more than two standard errors, a synthetic scenario's intervals miss in over 5% of
trials, a null shows a dose response in over 2.5%, or a harmful dose is recommended too often.
The real trials are read from RITS_TEST_DATA.
"""

import argparse
import os
from pathlib import Path

from benchmarks.comparison import at_most, finish, row, table
from rits.simulation import load_scenario, simulate
from tests.support.scenarios import ARMS, merged
from tests.support.scenarios import scenario_document as scenario

DATA = Path(os.environ.get("RITS_TEST_DATA", "data"))
LUNG = scenario("lung")["design"]["arms"]
MOST_HARMFUL = {"hair-loss": 0.15, "toxic-top": 0.01}


def study(document, primary=None, data=None, times=1, **options):
    loaded = load_scenario(document, primary=primary, data=data)
    loaded = loaded if loaded.design.has_visits else loaded.looking_every(20)
    [result] = simulate(loaded, trials=times * OPTIONS.trials, jobs=OPTIONS.jobs, **options).results
    return result


def percent(figure):
    return f"{100 * figure.value:.1f}" if figure else "–"


def misses(label, result):
    both = result.miscoverage_any, result.safety_miscoverage_any
    return [at_most(f"{label}, miss", each, 0.05) if each else "–" for each in both]


def of_the_paper(name, noise_sd=None, **changes):
    """With edition 2's defaults in place of the paper's settings."""
    design = {"edition": 2, "allocation": None, "monitoring": None}
    return merged(scenario(name, noise_sd, design=design), changes)


def lung(**efficacy):
    return scenario("lung", truth={"efficacy": efficacy})


def by_arm(arms, *values):
    return dict(zip(arms, values, strict=True))


def final_results_only(name):
    document = scenario(name)
    for endpoint in {"efficacy", "safety"} & document["design"].keys():
        document["design"][endpoint]["visits"] = document["design"][endpoint]["visits"][-1:]
        document["truth"][endpoint] = {"means": document["truth"][endpoint]["means"]}
    return document


def power():
    table(
        *("Scenario", "Size", "Miss %", "Safety miss %", "Power %, `shapes`", "Mean randomized"),
        *("Power %, `doses`", "Harmful dose %", "Acceptable dose %"),
    )
    names = ("hair-loss", "psoriasis", "lung", "leavers", "toxic-top", "plain", "responders")
    documents = {name: scenario(name) for name in names}
    documents["toxic-top, last visit only"] = final_results_only("toxic-top")
    documents |= {name: of_the_paper(name) for name in ("high-snr", "misspecified")}
    for label, document in documents.items():
        shapes, doses = study(document, "shapes"), study(document, "doses")
        harmful, has_margin = shapes.recommended_harmful, label not in ("plain", "responders")
        row(
            *(label, str(document["design"]["planned_size"]), *misses(label, shapes)),
            *(percent(shapes.stopped_efficacy), f"{shapes.randomized_at_stop.value:.0f}"),
            percent(doses.stopped_efficacy),
            at_most(label, harmful, MOST_HARMFUL.get(label, 1)) if harmful and has_margin else "–",
            percent(shapes.recommended_acceptable if has_margin else None),
        )


def skewed(means):
    return lung(means=means, noise={"shape": "skewed", "sd": by_arm(LUNG, 0.5, 0.7, 1, 1.4, 2)})


def nulls():
    none = dict.fromkeys(LUNG, "0.4*x1")
    early = by_arm(LUNG, *(f"{effect} + 0.4*x1" for effect in (0, 0.6, 0.7, 0.8, 0.9)))
    fading = lung(means=none, visit_means={"week 1": early, "week 2": early})
    rare = {"efficacy": {"means": dict.fromkeys(scenario("psoriasis")["design"]["arms"], 0.05)}}
    table("No dose works", "Miss %", "Safety miss %", "Dose response shown %")
    for label, document in {
        "hair-loss": scenario("hair-loss", no_effect=True),
        "leavers": scenario("leavers", no_effect=True),
        "null, sd 1": of_the_paper("null", 1),
        "rare-harm": scenario("rare-harm"),
        "psoriasis, 5% respond": scenario("psoriasis", truth=rare),
        "psoriasis, 5% of 200 respond": scenario(
            "psoriasis", truth=rare, design={"planned_size": 200}
        ),
        "lung, drift of 1 sd": lung(means=none, drift=1),
        "lung, early effects that fade": fading,
        "leavers, early effects that fade": fading | {"dropout": scenario("leavers")["dropout"]},
        "lung, skewed": lung(means=none, noise={"shape": "skewed"}),
        "lung, skewed, sds from 0.5 to 2": skewed(none),
    }.items():
        result = study(document, "shapes", times=2)
        shown = at_most(f"{label}, dose response", result.ever_dose_response, 0.025)
        row(label, *misses(label, result), shown)


def conduct():
    late = {"delay": {"distribution": "exponential", "mean": 40}}
    late["dropout"] = by_arm(ARMS, 0.05, 0.1, 0.15, 0.3)
    opened = {"planned_size": 300, "allocation": {"closed_at_start": ["high"]}}
    rare = {"efficacy": {"means": by_arm(ARMS, 0.01, 0.02, 0.05, 0.1)}}
    table("Scenario", "Miss %", "Safety miss %")
    for label, document in {
        "edge-drift": of_the_paper("edge-drift"),
        "edge-skewed": of_the_paper("edge-skewed"),
        "lung, skewed, sds from 0.5 to 2": skewed(scenario("lung")["truth"]["efficacy"]["means"]),
        "responders, 1% to 10% respond": scenario("responders", truth=rare),
        "plain, results out of order, 5% to 30% dropout": scenario("plain", **late),
        "plain, the low dose closed after 100": scenario("plain", close_after={"low": 100}),
        "edge-drift, 300, the high dose opened after 100": of_the_paper(
            "edge-drift", design=opened, open_after={"high": 100}
        ),
        "toxic-top, doses closed for harm": scenario("toxic-top", close_on_harm=True),
    }.items():
        row(label, *misses(label, study(document)))


def signals():
    def at_rate(rate, **changes):
        return scenario(
            "responders", truth={"safety": {"means": dict.fromkeys(ARMS, rate)}}, **changes
        )

    table("Scenario", "Signal %", "`harm` flag %")
    for label, document, limit in (
        ("rare-harm", scenario("rare-harm"), 1),
        ("10% on every arm", at_rate(0.1), 0.05),
        ("40% on every arm", at_rate(0.4), 0.05),
        (
            "40%, out of order",
            at_rate(0.4, delay={"distribution": "exponential", "mean": 40}),
            0.05,
        ),
    ):
        result = study(document)
        row(label, at_most(label, result.safety_signal, limit), percent(result.harm_by_end))


def real():
    new, week_8 = {"edition": 2}, {"file": "", "columns": {"safety": "safety_wk8"}}
    raw = new | {"safety": {"winsorize": False}}
    table("Trial", "Miss %", "Safety miss %")
    for label, document, file in (
        ("ACTG 175", scenario("actg175", design=new), "actg175.csv"),
        ("CDISC pilot, ALT winsorized", scenario("cdisc-pilot", design=new), "cdisc_pilot.csv"),
        ("CDISC pilot, raw ALT", scenario("cdisc-pilot", design=raw), "cdisc_pilot.csv"),
        (
            "CDISC pilot, raw ALT at week 8",
            scenario("cdisc-pilot", design=raw, past=week_8),
            "cdisc_pilot.csv",
        ),
    ):
        if (DATA / file).exists():
            result = study(document, data=DATA / file)
            row(label, percent(result.miscoverage_any), percent(result.safety_miscoverage_any))
        else:
            row(label, f"not run: {file} is not in RITS_TEST_DATA", "")


TABLES = {each.__name__: each for each in (power, nulls, conduct, signals, real)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"Any of {', '.join(TABLES)}.")
parser.add_argument("--trials", type=int, default=2000, help="Twice as many for a null.")
parser.add_argument("--jobs", type=int, default=-1)
OPTIONS = parser.parse_args()
for name in OPTIONS.tables or TABLES:
    TABLES[name]()
finish()
