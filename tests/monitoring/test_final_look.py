"""How a trial ends: full, closed early, or with a dose that was not open throughout."""

import numpy as np
import pytest
from scipy import stats

from rits.schemas.looks import ShapesTest
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.headline import headline
from rits.trial.monitoring.headline.efficacy import p_values
from tests.support.looks import gains, state_of
from tests.support.visits import MISSING, VisitTrial, numbers

FINAL_P = 0.9 * 0.025


def top_dose_shut(rows, n=200):
    q = np.full((n, 4), 0.25)
    q[rows] = [0.4, 0.3, 0.3, 0]
    return q


def test_the_final_look_comes_only_when_no_result_is_pending():
    trial = VisitTrial()
    trial.values["efficacy"][7, 2] = np.nan
    before = trial.look()
    trial.values["efficacy"][7, 2] = MISSING
    after = trial.look()
    assert before.efficacy.shapes.needed == pytest.approx(stats.norm.sf(2.540248), rel=0.05)
    assert after.efficacy.shapes.needed == pytest.approx(FINAL_P)
    assert (before.final, after.final, after.efficacy.information) == (False, True, 1)


@pytest.mark.parametrize("missing_as", [None, -2])
def test_closing_a_trial_declares_its_pending_results_missing(missing_as):
    trial = VisitTrial(efficacy={"missing_as": missing_as})
    trial.values["efficacy"][100:, 2] = np.nan
    closed = trial.look(status="closed")
    trial.values["efficacy"][100:, 2] = MISSING
    assert closed.efficacy == trial.look().efficacy
    assert "pending_at_close" in [each.code for each in closed.warnings]


def test_an_exclusion_does_not_cost_the_final_look():
    state = VisitTrial().state()
    state.participants["p3"] = state.participants["p3"]._replace(excluded=True)
    assert analyse(state, design_hash="").efficacy.shapes.needed == pytest.approx(FINAL_P)


def test_a_trial_closed_short_of_its_first_look_has_the_boundary_for_its_own_information():
    trial = VisitTrial(planned_size=300)
    assert trial.look().efficacy.shapes.withheld == "before_first_look"
    test = trial.look(status="closed").efficacy.shapes
    assert test.needed == pytest.approx(stats.norm.sf(2.540248 * 0.88 / 0.4**0.5), rel=1e-5)


@pytest.mark.parametrize(("method", "analysed"), [("horizon", True), ("guarded", False)])
def test_a_closed_horizon_trial_of_edition_1_is_analysed_too(method, analysed):
    monitoring = {"method": method, "first_look": 120}
    state = state_of(gains(0, 0, 30), count=119, planned_size=130, monitoring=monitoring)
    assert not analyse(state, design_hash="").stop.efficacy
    state.status = "closed"
    look = analyse(state, design_hash="", status="closed")
    assert look.stop.efficacy == analysed != headline(look).sentence.startswith("No verdict")


def test_a_late_dose_gets_the_final_look_for_those_who_could_have_had_it():
    late = {"method": "ts", "closed_at_start": ["90 mg"]}
    look = VisitTrial(n=200, q=top_dose_shut(slice(120)), allocation=late).look()
    dose = look.efficacy.contrasts[2]
    assert (dose.n, dose.withheld, dose.chance) == (80, None, float(dose.lower > 0))


@pytest.mark.parametrize("finals", [0, 1, 3])
def test_a_late_dose_that_is_known_by_its_early_visits_waits_to_join_the_shapes_test(finals):
    late = {"method": "ts", "closed_at_start": ["90 mg"]}
    trial = VisitTrial((0, 0, 0, 3), n=200, q=top_dose_shut(slice(120)), allocation=late)
    trial.values["efficacy"][np.flatnonzero(trial.arm == 3)[finals:], 2] = np.nan
    look = trial.look()
    assert look.efficacy.shapes.p_value > 0.2
    assert (look.efficacy.shapes.chance, look.stop.futility) == (None, False)
    assert any("leaves out a dose" in each for each in headline(look).details)


def test_a_rates_interval_rests_on_its_final_results():
    trial = VisitTrial(efficacy={"type": "binary", "range": [0, 1]})
    values = trial.values["efficacy"]
    values[:] = np.random.default_rng(1).random(values.shape) < 0.5
    whole = np.ptp(numbers(trial.look().efficacy.means), axis=1)
    values[::2, 2] = MISSING
    assert (np.ptp(numbers(trial.look().efficacy.means), axis=1) > 1.1 * whole).all()


@pytest.mark.parametrize(("edition", "withheld"), [(1, "before_first_look"), (2, None)])
def test_a_complete_trial_that_is_smaller_than_its_first_look(edition, withheld):
    """In edition 1 it can still be enlarged, so it is analysed only once it is closed."""
    options = {"planned_size": 60, "edition": edition, "monitoring": {"first_look": 80}}
    look = analyse(state_of(gains(0, 0, 30), count=60, **options), design_hash="")
    assert look.efficacy.contrasts[1].withheld == withheld


def test_a_closed_dose_keeps_its_interval_and_is_not_recommended():
    look = VisitTrial((0, 0.5, 0.5, 2), n=200, q=top_dose_shut(slice(120, None))).look()
    dose = look.efficacy.contrasts[2]
    assert (dose.n, dose.lower > 0, look.arms[3].open, look.stop.efficacy) == (
        120,
        True,
        False,
        True,
    )
    assert look.stop.recommended in ("10 mg", "30 mg")


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("shut", [slice(100), slice(100, None)], ids=["late", "closed"])
def test_the_chance_is_for_the_end_that_the_dose_can_reach(edition, shut):
    """With one result to come, a dose that is just short of being shown has almost no chance."""
    monitoring = {"method": "horizon", "first_look": 80}
    trial = VisitTrial(n=200, q=top_dose_shut(shut), edition=edition, monitoring=monitoring)
    trial.document |= {"visits": {}, "efficacy": trial.document["efficacy"] | {"visits": []}}
    values = trial.values["efficacy"]
    values[150, 2] = np.nan

    def dose():
        state = trial.state(rows=[row for row in trial.rows() if "week 24" in row])
        return analyse(state, design_hash="").efficacy.contrasts[2]

    for _ in range(2):
        values[trial.arm == 3] -= dose().lower + (0.25 if edition == 2 else 0.07)
    assert np.isfinite(numbers([found := dose()])).all()
    assert found.lower < 0
    assert found.chance < 0.2


@pytest.mark.parametrize(
    ("p", "needed", "written"),
    [
        (0.0672, FINAL_P, ("= 0.0672", "0.0225")),
        (0.02249, FINAL_P, ("= 0.02249", "0.02250")),
        (9e-7, FINAL_P, ("< 0.0001", "0.0225")),
        (0.00026, 0.00075, ("= 0.00026", "0.00075")),
        (0.2, 3e-12, ("= 0.2", "3e-12")),
    ],
)
def test_a_p_value_is_written_so_that_it_can_be_set_against_the_bar(p, needed, written):
    assert p_values(ShapesTest.model_construct(p_value=p, needed=needed)) == written


def test_a_safety_signal_does_not_hide_the_test_of_a_dose_response():
    trial = VisitTrial(effects=(0, 0.2, 0.3, 0.4), harms=(0, 0, 0, 4), safety={"alert": -3})
    trial.document["planned_size"] = 200
    look = trial.look()
    _, sentence, details = headline(look)
    assert (look.stop.efficacy, look.stop.futility) == (False, False)
    assert sentence.startswith("Safety signal on 90 mg")
    assert any(each.startswith("The test of a dose response gives") for each in details)


def test_with_no_responders_the_headline_says_why_there_is_no_verdict():
    trial = VisitTrial(efficacy={"type": "binary", "range": [0, 1]})
    trial.values["efficacy"][:] = 0
    _, sentence, details = headline(trial.look())
    assert sentence == "No verdict: the primary test cannot be made."
    assert "There is no test of a dose response: the final results do not vary." in details
