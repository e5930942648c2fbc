import json

import numpy as np
import pytest
from scipy import stats

from rits.errors import Invalid
from rits.simulation import find_size, load_scenario
from rits.simulation.results.summary import Figure
from rits.simulation.sizing.advice import advice
from rits.simulation.sizing.curve import PowerCurve, Run
from rits.simulation.sizing.gain import horizon_gain
from rits.simulation.sizing.summary import Candidate
from tests.support.scenarios import in_edition_1, scenario

QUICK = {"trials": 80, "jobs": 1, "compare": False}


def test_the_curve_finds_a_known_size_with_the_error_that_it_states():
    rng, sizes = np.random.default_rng(0), [85, 115] * 4
    powers = stats.norm.cdf(2.8 * np.sqrt(np.divide(sizes, 100)) - 2.8 + stats.norm.ppf(0.8))
    errors = []
    for _ in range(100):
        seen = zip(sizes, rng.binomial(250, powers) / 250, strict=True)
        curve = PowerCurve([Run(size, 250, power, None) for size, power in seen], 0.8, near=105)
        errors.append((curve.size - 100) / curve.size_se)
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 1), abs=0.3)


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


def test_the_command_sets_a_size_beside_fixed_designs_on_the_same_shares(rits):
    found = json.loads(rits("size", "lung", "--trials", 40, "--json").out)
    sizes = [point["planned_size"] for point in found["curve"]]
    assert sizes[0] <= found["planned_size"] <= sizes[-1]
    assert found["power"] == found["confirmation"]["stopped_efficacy"]
    own, *others = found["designs"]
    assert own["randomized_at_stop"] == found["confirmation"]["randomized_at_stop"]
    assert [(each["analysis"], each["ratio"] or each["control_floor"]) for each in others] == [
        *((name, [1, 1, 1, 1, 1]) for name in ("horizon", "dunnett", "mcp_mod")),
        *((name, [2, 1, 1, 1, 1]) for name in ("horizon", "dunnett", "mcp_mod")),
        *(("horizon", floor) for floor in (0.1, 0.2, 0.3, 0.4)),
    ]


def test_the_command_gives_the_chance_of_a_harmful_dose_before_the_size(rits):
    options = ["--goal", "dose", "--power", 0.5, "--trials", 24, "--no-compare"]
    _, first, second, *_ = rits("size", "hair-loss", *options).out.splitlines()
    assert first.startswith("A harmful dose (75 mg) is recommended in")
    assert second.endswith("50% of recommending an acceptable dose.")


def test_the_goal_of_a_dose_follows_the_acceptable_recommendations():
    found = find_size(scenario("psoriasis"), goal="dose", **QUICK)
    assert found.power == found.confirmation.recommended_acceptable
    assert found.power != found.confirmation.stopped_efficacy


@pytest.mark.parametrize(
    ("monitoring", "dropout"),
    [({"first_look": 120}, 0), ({"first_look": 120, "method": "guarded"}, 0.1)],
)
def test_a_size_that_the_first_look_sets_says_so(monitoring, dropout):
    clear = scenario(
        "plain",
        design={"monitoring": monitoring},
        truth={"efficacy": {"means": {"high": 3}}},
        dropout=dropout,
    )
    found = find_size(clear, **QUICK)
    assert found.limited_by == "first_look"
    assert found.planned_size == pytest.approx(120 / (1 - dropout), abs=8)
    assert "`first_look`, which is 120, sets this size" in found.advice[0]


def test_a_first_look_that_is_not_stated_follows_the_size_down():
    found = find_size(scenario("plain", truth={"efficacy": {"means": {"high": 2}}}), **QUICK)
    assert found.planned_size < scenario("plain").design.monitoring.first_look
    assert found.limited_by == "power"


@pytest.mark.parametrize(
    ("name", "options", "field"),
    [
        ("null", {}, "truth"),
        ("edge", {}, "truth"),
        ("plain", {"power": 80}, "power"),
        ("plain", {"goal": "doses"}, "goal"),
        ("responders", {"goal": "dose"}, "truth"),
        ("plain", {"analysis": "ipw"}, "analysis"),
        ("plain", {"allocation": "equal", "control_floor": 0.3}, "control_floor"),
        ("plain", {"max_size": 90, "trials": 50, "jobs": 1}, "max_size"),
    ],
)
def test_a_search_that_cannot_succeed_names_the_cause(name, options, field):
    with pytest.raises(Invalid) as refusal:
        find_size(scenario(name), **options)
    assert refusal.value.faults[0].field == field


def candidate(size, regret=4, ratio=None, analysis="horizon", primary="shapes", randomized=None):
    figure = Figure(value=regret, se=0.01)
    return Candidate(
        allocation="equal" if ratio else "rits",
        analysis=analysis,
        primary=primary,
        control_floor=None if ratio else 0.3,
        ratio=ratio,
        planned_size=size,
        planned_size_se=4,
        randomized_at_stop=Figure(value=randomized or size, se=0.5),
        **dict.fromkeys(("weeks_to_stop", "weeks_to_last_result", "recommended_harmful")),
        **dict.fromkeys(("regret", "regret_at_chosen_size", "power_at_chosen_size"), figure),
    )


def advised(*candidates):
    [sentence] = advice(scenario("plain").design, candidates, "power")
    return sentence


@pytest.mark.parametrize(
    ("size", "regret", "verdict"),
    [
        (150, 3, "Fixed allocation on 2:1:1 needs fewer participants and treats participants"),
        (208, 4.1, "Fixed allocation on 2:1:1 does as well as adapting"),
        (150, 8, "Fixed allocation on 2:1:1 gives the smaller trial, but"),
        (200, 8, "Adapting treats participants better than"),
        (260, 2, "Adapting gives the smaller trial, but"),
    ],
)
def test_adapting_is_weighed_against_the_better_fixed_allocation(size, regret, verdict):
    fixed = candidate(285, 9, [1, 1, 1]), candidate(size, regret, [2, 1, 1])
    assert advised(candidate(200), *fixed).startswith(verdict)


@pytest.mark.parametrize("primary", ["shapes", "trend"])
def test_a_test_for_a_dose_response_is_not_set_against_dunnetts(primary):
    dunnett = candidate(190, ratio=[1, 1], analysis="dunnett", primary="doses")
    mcp_mod = candidate(102, ratio=[1, 1], analysis="mcp_mod")
    sentence = advised(candidate(123, primary=primary), dunnett, mcp_mod)
    assert sentence.startswith("MCP-Mod")
    assert "plans for more" in sentence
    assert "saves" not in sentence


@pytest.mark.parametrize(("randomized", "saves"), [(193, False), (170, True)])
def test_a_saving_is_claimed_only_beyond_monte_carlo_error(randomized, saves):
    own = candidate(230, primary="doses", randomized=randomized)
    dunnett = candidate(195, ratio=[1, 1], analysis="dunnett", primary="doses")
    assert ("saves participants" in advised(own, dunnett)) == saves


def test_a_margin_that_raises_the_size_is_told_of_the_target():
    design = scenario("plain", design={"efficacy": {"margin": 0.3}}).design
    [sentence] = advice(design, [candidate(900, primary="doses")], "power")
    assert "margin of 0.3" in sentence
    assert "`target`" in sentence


def test_the_gain_from_horizon_is_near_what_simulation_finds():
    """With equal allocation, `guarded` at 200 is about as powerful as `horizon` at 150."""
    guarded = load_scenario(
        in_edition_1("plain", design={"monitoring": {"method": "guarded"}})
    ).design
    enough = int(horizon_gain(guarded).split("and about ")[1].split()[0])
    assert 135 < enough < 170
    assert horizon_gain(scenario("plain").design) is None
