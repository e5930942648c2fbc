import json

import numpy as np
import pytest

from rits.errors import Invalid
from rits.simulation import find_size
from rits.simulation.results.summary import Figure
from rits.simulation.sizing.gain import horizon_gain
from rits.simulation.sizing.power import candidate_sizes, lengthened, power_batch
from rits.simulation.sizing.summary import Candidate, advice
from rits.simulation.study import world_of
from tests.support.scenarios import CALENDAR, result_of, scenario
from tests.support.servers import run_rits


@pytest.mark.parametrize("analysis", ["horizon", "guarded", "dunnett"])
def test_the_start_of_a_long_trial_is_a_short_trial(analysis):
    design = {"allocation": {"method": "equal" if analysis == "dunnett" else "rits"}}
    long = lengthened(scenario("plain", calendar=CALENDAR, design=design), 180)
    kept = power_batch(long, world_of(long), analysis, 0, range(30)).trials
    size = candidate_sizes(long, analysis)[index := -5]
    short = result_of(long, 30, analyses=[analysis], sweep={"size": [int(size)]})
    assert 0 < short.stopped_efficacy.value < 1
    for name, figure in (
        ("success", short.stopped_efficacy),
        ("randomized", short.randomized_at_stop),
        ("stop_time", short.weeks_to_stop),
        ("regret", short.regret["utility"]),
    ):
        assert np.concatenate(kept[name])[:, index].mean() == pytest.approx(figure.value)


def test_two_arms_with_one_look_need_what_a_t_test_needs():
    """For half a standard deviation and 80% power, that is 64 in each arm."""
    means = {"medium": None, "high": None, "placebo": 0, "low": 0.5}
    design = {"arms": ["placebo", "low"], "doses": None, "covariates": [], "safety": None}
    design["allocation"] = {"method": "equal", "blocks": {"sizes": [1]}}
    two = scenario("plain", design=design, truth={"efficacy": {"means": means}})
    found = find_size(two, analysis="dunnett", trials=1000, jobs=1)
    assert 1 < found.planned_size_se < 6
    assert found.planned_size == pytest.approx(128, abs=3 * found.planned_size_se)
    assert found.power.value == pytest.approx(0.8, abs=3 * found.power.se)


def test_the_command_gives_a_size_a_curve_and_the_alternatives():
    options = ["size", "high-snr", "--noise-sd", 0.4, "--analysis", "horizon", "--look-every", 40]
    done = run_rits(*options, "--trials", 30, "--jobs", 1, "--json")
    found = json.loads(done.stdout)
    sizes = [point["planned_size"] for point in found["curve"]]
    assert sizes[0] <= found["planned_size"] <= sizes[-1]
    assert found["power"] == found["confirmation"]["stopped_efficacy"]
    assert [(d["allocation"], d["analysis"], d["control_floor"]) for d in found["designs"]] == [
        ("rits", "horizon", 0.1),
        ("equal", "horizon", None),
        ("equal", "dunnett", None),
        *(("rits", "horizon", floor) for floor in (0.2, 0.3, 0.4)),
    ]


@pytest.mark.parametrize(
    ("name", "options", "field"),
    [
        ("null", {}, "truth"),
        ("edge", {}, "truth"),
        ("plain", {"power": 80}, "power"),
        ("plain", {"analysis": "ipw"}, "analysis"),
        ("plain", {"allocation": "equal", "control_floor": 0.3}, "control_floor"),
        ("plain", {"max_size": 90, "trials": 50, "jobs": 1}, "max_size"),
    ],
)
def test_a_search_that_cannot_succeed_names_the_cause(name, options, field):
    with pytest.raises(Invalid) as refusal:
        find_size(scenario(name), **options)
    assert refusal.value.faults[0].field == field


def candidate(allocation, size, regret):
    figure = Figure(value=regret, se=0.01)
    return Candidate(
        allocation=allocation,
        analysis="horizon",
        control_floor=None,
        planned_size=size,
        planned_size_se=4,
        weeks_to_stop=None,
        **dict.fromkeys(("regret", "regret_at_chosen_size", "power_at_chosen_size"), figure),
        randomized_at_stop=figure,
    )


@pytest.mark.parametrize(
    ("size", "regret", "verdict"),
    [
        (150, 3, "Equal allocation serves you better here"),
        (203, 4.1, "Equal allocation serves you as well"),
        (150, 8, "Equal allocation serves you better if the smallest trial"),
        (200, 8, "Adapting serves you better"),
        (260, 2, "Adapting gives the smaller trial, but"),
    ],
)
def test_the_advice_weighs_size_against_regret(size, regret, verdict):
    both = [candidate("rits", 200, 4), candidate("equal", size, regret)]
    [sentence] = advice(scenario("plain").design, both)
    assert sentence.startswith(verdict)


def test_the_gain_from_horizon_is_near_what_simulation_finds():
    """With equal allocation, `guarded` at 200 is about as powerful as `horizon` at 150."""
    guarded = scenario("plain", design={"monitoring": {"method": "guarded"}}).design
    enough = int(horizon_gain(guarded).split("and about ")[1].split()[0])
    assert 135 < enough < 170
    assert horizon_gain(scenario("plain").design) is None
