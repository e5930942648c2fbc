"""Edition 2's arms: comparators, arms with no dose, the target and the recommendation."""

import numpy as np
import pytest

from rits.trial.monitoring.dose_response import dose_response
from rits.trial.monitoring.headline import headline
from tests.support.visits import VisitTrial, numbers

TWO_DOSES = {"placebo": 0, "10 mg": 10, "30 mg": 30}
COMPARATOR = {"doses": TWO_DOSES, "comparators": ["90 mg"]}


def told(look):
    _, sentence, details = headline(look)
    return " ".join([sentence, *details])


@pytest.mark.parametrize("primary", ["shapes", "trend", "doses"])
def test_a_comparator_that_works_and_harms_raises_nothing_for_an_inert_drug(primary):
    options = COMPARATOR | {"monitoring": {"primary": primary}, "safety": {"alert": -3}}
    look = VisitTrial((0, 0, 0, 3), harms=(0, 0, 0, 4), **options).look()
    stop = look.stop
    assert (stop.efficacy, stop.futility, stop.recommended) == (False, True, None)
    assert (stop.harm, stop.signal, "90 mg" in told(look)) == ([], [], False)
    assert [each.arms for each in look.signals] == [["10 mg"], ["30 mg"], ["10 mg", "30 mg"]]
    assert look.efficacy.contrasts[2].lower > 2


def test_each_dose_is_set_against_a_comparator():
    look = VisitTrial((0, 0, 1, 3), **COMPARATOR).look().efficacy
    names = [(each.arm, each.comparator, each.chance) for each in look.against_comparators]
    assert names == [("10 mg", "90 mg", None), ("30 mg", "90 mg", None)]
    estimates, against = numbers(look.contrasts)[:, 0], numbers(look.against_comparators)
    np.testing.assert_allclose(against[:, 0], estimates[:2] - estimates[2])
    assert (against[:, 2] < 0).all()


@pytest.mark.parametrize("method", ["horizon", "guarded"])
def test_a_comparator_takes_no_share_of_alpha(method):
    two = VisitTrial(**COMPARATOR, monitoring={"method": method, "alpha": 0.04}).look()
    three = VisitTrial(monitoring={"method": method, "alpha": 0.06}).look()
    np.testing.assert_allclose(*(numbers(each.efficacy.contrasts) for each in (two, three)))


def test_an_arm_with_no_dose_is_a_dose_but_in_no_shape_or_curve():
    trial = VisitTrial((0, 0, 0, 3), doses=TWO_DOSES, monitoring={"primary": "doses"})
    look, curve = trial.look(), dose_response(trial.state(), design_hash="")
    assert (look.stop.recommended, look.efficacy.shapes.shown) == ("90 mg", False)
    assert curve.arms == [*TWO_DOSES]
    assert "arms_left_out" not in [each.code for each in curve.warnings]


def test_two_arms_with_one_number_are_warned_of_in_the_look_and_the_curve():
    trial = VisitTrial(doses=TWO_DOSES | {"90 mg": 30})
    for reply in (trial.look(), dose_response(trial.state(), design_hash="")):
        assert "30 mg and 90 mg" in {w.code: w.message for w in reply.warnings}["same_dose"]


def test_a_target_gives_a_target_dose_and_enters_no_test():
    plain, aimed = VisitTrial(), VisitTrial(efficacy={"target": 0.6})
    assert plain.look().efficacy == aimed.look().efficacy.model_copy(update={"target": 0})
    curve = dose_response(aimed.state(), design_hash="")
    assert (curve.target, curve.margin, 0 < curve.target_dose < 90) == (0.6, 0, True)


def test_the_headline_keeps_the_effect_apart_from_the_dose():
    look = VisitTrial((0, 0.7, 0.7, 0.7), efficacy={"target": 0.3}).look()
    dose, text = look.stop.recommended, told(look)
    assert text.startswith("Efficacy: a dose response is shown (one-sided p = ")
    assert f"not which dose to use. The recommended dose is {dose}." in text
    assert "it is not itself shown to work. Its estimated benefit is 0.6" in text
    assert len(look.indistinguishable) == 2
    assert "The choice is uncertain: the data cannot tell it from" in text


def test_a_dose_that_stands_out_is_not_called_uncertain():
    look = VisitTrial((0, 0, 0, 3)).look()
    assert (look.stop.recommended, look.indistinguishable) == ("90 mg", [])
    assert "uncertain" not in told(look)


@pytest.mark.parametrize(("margin", "listed"), [(0, True), (0.2, False)])
def test_a_dose_that_looks_harmful_is_not_offered_as_an_equal(margin, listed):
    look = VisitTrial((0, 1, 1, 1.2), harms=(0, 0, 0, 0.45), safety={"margin": margin}).look()
    assert ("90 mg" in look.indistinguishable, look.stop.harm) == (listed, [])


def test_a_drug_that_works_short_of_its_target_has_no_dose():
    look = VisitTrial(efficacy={"target": 2}).look()
    assert (look.stop.efficacy, look.stop.recommended) == (True, None)
    assert "no open dose with an interval reaches the target (2)" in told(look)


@pytest.mark.parametrize(("margin", "expected"), [(0, "90 mg"), (0.3, None), (1.5, "90 mg")])
def test_estimated_harm_rules_a_dose_out_only_by_a_margin_above_zero(margin, expected):
    options = {"efficacy": {"target": 2}, "safety": {"margin": margin}}
    trial = VisitTrial((0, 0, 0, 3), harms=(0, 0, 0, 0), **options)
    trial.values["safety"][trial.arm == 3] -= 0.45 + trial.look().safety.contrasts[2].estimate
    look = trial.look()
    assert (look.stop.harm, look.stop.recommended) == ([], expected)
    assert ("an estimated harm beyond the margin" in told(look)) == (expected is None)


def test_no_dose_is_recommended_before_the_primary_test_is_passed():
    look = VisitTrial((0, 3, 0, -3), monitoring={"shapes": ["linear"]}).look()
    assert look.efficacy.contrasts[0].lower > 0
    assert (look.stop.efficacy, look.stop.recommended) == (False, None)
    assert told(look).endswith("No dose is recommended: no dose response is shown.")
