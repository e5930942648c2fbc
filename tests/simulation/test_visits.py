"""Scenarios with visits: the means, the noise, who leaves, and when results come."""

import numpy as np
import pytest
from scipy import special, stats

from rits.errors import Invalid
from rits.simulation import load_scenario
from rits.simulation.study import world_of
from tests.support.scenarios import result_of, scenario, trials_of

ARMS = ("placebo", "12.5 ug", "25 ug", "50 ug", "100 ug")
NO_COVARIATE = {"means": dict(zip(ARMS, (1, 1, 1, 1, 3), strict=True))}


def shown(simulated, name="efficacy"):
    """What 40,000 participants would show, (participants, K, visits)."""
    world = world_of(simulated)
    u = np.random.default_rng(0).random((world.dimensions, 1, 40_000))
    return world.people(u).values[name][0]


def lung(dropout=0, **efficacy):
    return scenario("lung", dropout=dropout, truth={"efficacy": NO_COVARIATE | efficacy})


@pytest.mark.parametrize(
    ("keys", "top_dose"),
    [
        ({}, [2.4, 2.8, 3]),
        ({"onset": None}, [2, 1 + np.sqrt(2), 3]),
        ({"onset": {arm: [0, 1.5, 1] for arm in ARMS[1:]}}, [1, 4, 3]),
        ({"visit_means": {"week 1": dict.fromkeys(ARMS, 7)}}, [7, 2.8, 3]),
    ],
)
def test_the_means_over_the_visits(keys, top_dose):
    assert shown(lung(**keys))[:, -1].mean(axis=0) == pytest.approx(top_dose, abs=0.02)


@pytest.mark.parametrize(
    ("given", "expected"),
    [(0.7, [0.7, 0.49, 0.7]), ([[1, 0.2, 0.6], [0.2, 1, 0.4], [0.6, 0.4, 1]], [0.2, 0.6, 0.4])],
)
def test_the_correlation_between_visits(given, expected):
    found = np.corrcoef(shown(lung(visit_correlation=given))[:, 0].T)
    assert found[np.triu_indices(3, 1)] == pytest.approx(expected, abs=0.02)


def test_the_endpoints_are_correlated_at_each_visit():
    constant = {"means": dict.fromkeys(scenario("hair-loss").design.arms, 0)}
    both = scenario("hair-loss", dropout=0, truth={"efficacy": constant, "correlation": 0.5})
    products = shown(both)[:, 0] * shown(both, "safety")[:, 0]
    assert products.mean(axis=0) == pytest.approx([0.5] * 4, abs=0.02)


def test_responders_at_two_visits_go_together_as_a_gaussian_copula_has_it():
    responds = shown(scenario("psoriasis", dropout=0))[:, -1]
    rates = 0.05 + 0.45 * np.array([0.3, 0.7, 1])
    assert responds.mean(axis=0) == pytest.approx(rates, abs=0.01)
    both = stats.multivariate_normal.cdf(special.ndtri(rates[1:]), cov=[[1, 0.75], [0.75, 1]])
    assert responds[:, 1:].prod(axis=1).mean() == pytest.approx(both, abs=0.01)


def test_each_arm_may_have_its_own_sd():
    sds = dict(zip(ARMS, (0.5, 1, 1, 1, 2), strict=True))
    last = shown(lung(noise={"shape": "skewed", "sd": sds}))[..., -1]
    assert last.std(axis=0) == pytest.approx(list(sds.values()), rel=0.03)
    assert stats.skew(last) == pytest.approx([2] * 5, abs=0.2)


def test_a_share_who_drop_out_go_evenly_over_the_visits_and_do_not_come_back():
    gone = np.isnan(shown(lung(dropout=0.3))[:, 0])
    assert gone.mean(axis=0) == pytest.approx([0.1, 0.2, 0.3], abs=0.01)
    assert (gone[:, 1:] >= gone[:, :-1]).all()


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_people_leave_after_a_poor_visit(better, sign):
    leavers = scenario(
        "leavers", design={"efficacy": {"better": better}}, truth={"efficacy": NO_COVARIATE}
    )
    first, second, _ = shown(leavers)[:, 0].T
    chance = special.expit(special.logit(0.12) - 1.5 * sign * (first - 1))
    for some in (first < 0, first > 2):
        assert np.isnan(second[some]).mean() == pytest.approx(chance[some].mean(), abs=0.02)


def test_an_imputed_true_effect_allows_for_who_leaves():
    imputed = scenario("leavers", design={"efficacy": {"missing_as": -1}})
    means = np.nan_to_num(shown(imputed)[..., -1], nan=-1).mean(axis=0)
    found = [dose.true_effect for dose in result_of(imputed, 2).doses.values()]
    assert found == pytest.approx(means[1:] - means[0], abs=0.01)


def test_the_visits_days_give_the_follow_up():
    timeline = trials_of(scenario("lung"), 1).timeline
    waits = timeline.results["efficacy"] - timeline.entry[..., None]
    np.testing.assert_allclose(waits[0], [[1, 2, 4]] * 156)


def test_early_visits_steer_the_allocation_before_any_final_result():
    slow = scenario("lung", design={"visits": {"week 4": 999}}, truth={"efficacy": NO_COVARIATE})
    trials = trials_of(slow, 5)
    assert trials.timeline.results["efficacy"][..., -1].min() > trials.timeline.entry.max()
    assert trials.q[:, -1, -1].min() > 0.3


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_a_resampled_participants_visits_go_together_as_in_the_trial(tmp_path, kind):
    rng, visits = np.random.default_rng(0), {"early": 7, "late": 14}
    values = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 400)
    values = (values > 0) * 1 if kind == "binary" else values
    rows = [
        f"{i},{'ab'[i % 2]},{visit},{value}"
        for i in range(400)
        for visit, value in zip(visits, values[i], strict=True)
        if (i, visit) not in {(1, "early"), (3, "late")}
    ]
    (file := tmp_path / "past.csv").write_text("\n".join(["id,arm,visit,efficacy", *rows]))
    efficacy = {"type": kind, "better": "higher", "range": [0, 1], "visits": list(visits)}
    design = {"edition": 2, "name": "past", "planned_size": 50, "arms": ["a", "b"]}
    design |= {"visits": visits, "efficacy": efficacy, "allocation": {"method": "ts"}}
    drawn = shown(load_scenario({"design": design, "past": {"file": str(file)}}))[:, 1]
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(np.corrcoef(values[1::2].T)[0, 1], abs=0.05)


@pytest.mark.parametrize(
    ("name", "changes", "field"),
    [
        ("lung", {"calendar": {"efficacy_weeks": 4}}, "calendar.efficacy_weeks"),
        ("plain", {"calendar": {"per_week": 4}}, "calendar.efficacy_weeks"),
        ("plain", {"dropout": {"per_visit": 0.1}}, "dropout.per_visit"),
        ("lung", {"dropout": {"slope": 1}}, "dropout.per_visit"),
        ("plain", {"truth": {"efficacy": {"onset": [1]}}}, "truth.efficacy.onset"),
    ],
)
def test_a_key_that_does_not_fit_the_visits_is_named(name, changes, field):
    with pytest.raises(Invalid) as refusal:
        scenario(name, **changes)
    assert refusal.value.faults[0].field == field


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("onset", [0.5, 1], "each of the 3 visits"),
        ("onset", [0.5, 1, 0], "ending in 1"),
        ("onset", {"25 ug": [0, 0, 1]}, "needs a list for 12.5 ug"),
        ("visit_means", {"week 3": dict.fromkeys(ARMS, 0)}, "not in the design"),
        ("visit_means", {"week 4": dict.fromkeys(ARMS, 0)}, "`means` gives the last"),
        ("visit_correlation", [[1, 0.5], [0.5, 1]], "3 rows of 3"),
        ("visit_correlation", [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]], "cannot all hold"),
        ("visit_correlation", [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        ("noise", {"sd": {"placebo": 1}}, "needs an sd for 12.5 ug"),
    ],
)
def test_a_faulty_truth_for_the_visits_names_the_cause(key, value, cause):
    with pytest.raises(Invalid, match=cause) as refusal:
        lung(**{key: value})
    assert refusal.value.faults[0].field.startswith(f"truth.efficacy.{key}")
