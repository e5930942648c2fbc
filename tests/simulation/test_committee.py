"""Trend, signals, closures and the recommended dose, in scenarios whose answer is plain."""

import numpy as np
import pytest

from rits.simulation import load_scenario, simulate
from tests.support.scenarios import ARMS, in_edition_1, result_of, scenario, trials_of

EQUAL = {"method": "equal"}


def with_risks(*risks, **changes):
    truth = {"safety": {"means": dict(zip(ARMS, risks, strict=True))}}
    return load_scenario(in_edition_1("responders", truth=truth, **changes))


def test_horizon_has_the_power_that_an_independent_implementation_found():
    """In its 2,000 trials, 80.0% stopped for efficacy and 89.0% showed the trend."""
    result = result_of(load_scenario(in_edition_1("plain")), 400, sweep={"control_floor": [0.3]})
    for figure, theirs in ((result.stopped_efficacy, 0.80), (result.stopped_trend, 0.89)):
        error = np.sqrt(theirs * (1 - theirs) * (1 / 400 + 1 / 2000))
        assert figure.value == pytest.approx(theirs, abs=3 * error)


def test_a_control_floor_leaves_the_other_floors_as_swept():
    sweep = {"control_floor": [0.6], "floor": [0.13]}
    on_arm = result_of(scenario("high-snr"), 20, sweep=sweep).participants
    assert on_arm["placebo"].value == pytest.approx(6 + 176 * 0.6, abs=6)
    assert on_arm["low"].value == pytest.approx(6 + 176 * 0.13, abs=5)


def test_only_horizon_has_a_trend():
    study = simulate(scenario("high-snr", look_every=40), trials=5, analyses=["horizon", "guarded"])
    assert [r.stopped_trend and r.stopped_trend.value for r in study.results] == [1, None]


def test_a_signal_names_the_dose_with_the_events():
    result = result_of(with_risks(0, 0, 0, 0.6))
    assert result.safety_signal.value == 1
    assert result.doses["high"].safety_signal.value == 1
    assert result.doses["high"].recommended.value == 0


def test_results_that_are_missing_raise_a_signal_if_they_count_as_events():
    design = {"safety": {"missing_as": 1}}
    result = result_of(with_risks(0, 0, 0, 0, design=design, dropout={"high": 0.4}), 10)
    assert result.doses["high"].safety_signal.value == 1


def test_without_events_there_is_no_signal():
    assert result_of(with_risks(0, 0, 0, 0), 5).safety_signal.value == 0


def test_an_adverse_event_rules_out_the_dose_that_would_be_recommended():
    risks = {"death": dict.fromkeys(ARMS, 0) | {"high": 0.5}}
    design = {"adverse_events": ["death"], "allocation": {"weight": 1}}
    before, after = (
        result_of(scenario("high-snr", design=design, truth={"adverse_events": each}), 10)
        for each in ({}, risks)
    )
    assert before.doses["high"].recommended.value > 0.5
    assert (after.doses["high"].recommended.value, after.safety_signal.value) == (0, 1)
    assert any("gives no risks: death" in warning for warning in before.warnings)


def test_closing_a_harmful_dose_spares_participants():
    design = {"allocation": EQUAL}
    kept, closed = (
        result_of(with_risks(0, 0, 0, 0.6, design=design, close_on_harm=each), 20)
        for each in (False, True)
    )
    assert closed.doses["high"].closed_for_harm.value == 1
    assert closed.on_harmful_doses.value < kept.on_harmful_doses.value / 2


def test_a_closure_changes_nothing_before_it_and_gives_the_dose_to_nobody_after():
    kept, closed = (trials_of(with_risks(0, 0, 0, 0.6, close_on_harm=e), 8) for e in (False, True))
    before = closed.timeline.entry <= closed.timeline.closes[:, 3:]
    assert 0 < before.mean() < 1
    assert (closed.arm == kept.arm)[before].all()
    assert not (closed.arm == 3)[~before].any()


def test_a_trial_stops_for_harm_when_every_dose_is_flagged():
    design = {"allocation": EQUAL, "monitoring": {"first_look": 190}}
    result = result_of(with_risks(0, 1, 1, 1, close_on_harm=True, design=design), 10)
    assert (result.stopped_harm.value, result.stopped_efficacy.value) == (1, 0)


@pytest.mark.parametrize(
    ("changes", "best"),
    [
        ({}, ["medium"]),
        ({"design": {"safety": {"margin": 0.05}}}, ["low"]),
        ({"design": {"allocation": {"weight": 1}}}, ["high"]),
        ({"no_effect": True}, []),
    ],
)
def test_the_truly_best_dose(changes, best):
    doses = result_of(scenario("plain", **changes), 2).doses
    assert [arm for arm, dose in doses.items() if dose.is_best] == best


def test_harmful_and_acceptable_recommendations_are_those_of_the_doses_that_are_so():
    tempting = {"efficacy": {"means": {"75 mg": 1.5}}, "safety": {"means": {"75 mg": -0.51}}}
    result = result_of(scenario("hair-loss", truth=tempting), 20)
    shares = {arm: dose.recommended.value for arm, dose in result.doses.items()}
    assert result.recommended_harmful.value == shares["75 mg"] > 0
    acceptable = sum(shares[arm] for arm in ("30 mg", "50 mg", "60 mg"))
    assert result.recommended_acceptable.value == pytest.approx(acceptable)


def test_a_dose_short_of_the_target_is_neither_acceptable_nor_best():
    doses = result_of(scenario("plain", design={"efficacy": {"target": 0.6}}), 2).doses
    assert [dose.is_best for dose in doses.values()] == [False, False, True]
    doses = result_of(scenario("lung"), 2).doses
    assert [dose.is_acceptable for dose in doses.values()] == [False, True, True, True]


@pytest.mark.parametrize("analysis", ["horizon", "dunnett", "mcp_mod"])
def test_a_comparator_that_works_gives_an_inert_drug_no_power(analysis):
    inert = scenario(
        "plain",
        design={"comparators": ["high"], "doses": {"high": None}},
        truth={"efficacy": {"means": dict.fromkeys(ARMS, 0) | {"high": 2}}},
    )
    result = result_of(inert, 30, analyses=[analysis])
    assert result.stopped_efficacy.value < 0.15
    assert not any(dose.works for dose in result.doses.values())
    assert result.doses["high"].recommended.value == 0


def test_under_the_null_it_is_right_to_recommend_nothing():
    result = result_of(scenario("high-snr").null(), 20)
    assert [dose.true_effect for dose in result.doses.values()] == [0, 0, 0]
    assert result.recommended_best.value == 1


def test_imputed_dropouts_are_part_of_the_true_effect():
    means = dict.fromkeys(ARMS, 0.5)
    imputed = scenario(
        "responders",
        design={"efficacy": {"missing_as": 0}},
        truth={"efficacy": {"means": means}},
        dropout={"high": 0.4},
    )
    dose = result_of(imputed, 40).doses["high"]
    assert dose.true_effect == pytest.approx(-0.2)
    assert abs(dose.at_end.bias.value) < 4 * dose.at_end.bias.se


def test_blocks_balance_in_every_stratum():
    ratio = dict.fromkeys(ARMS, 1) | {"placebo": 2}
    allocation = EQUAL | {"ratio": ratio, "blocks": {"sizes": [2], "strata": ["site"]}}
    trials = trials_of(scenario("plain", design={"allocation": allocation}, sites=3), 5)
    for arms, sites in zip(trials.arm, trials.site, strict=True):
        for site in range(3):
            blocks = np.sort(arms[sites == site][:40].reshape(4, 10))
            assert (blocks == [0, 0, 0, 0, 1, 1, 2, 2, 3, 3]).all()


def test_a_fixed_design_has_every_dose_from_the_start():
    late = scenario("plain", design={"allocation": {"closed_at_start": ["high"]}})
    own, fixed = simulate(late, trials=10, analyses=["horizon", "dunnett"], jobs=1).results
    assert own.participants["high"].value == 0
    assert any("high never opens" in warning for warning in own.warnings)
    assert fixed.participants["high"].value == pytest.approx(30, abs=1)
