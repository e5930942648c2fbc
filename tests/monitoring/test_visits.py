"""Looks in edition 2, with results by visit."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from rits.cli.app import app
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.headline import headline
from tests.support.designs import vector
from tests.support.visits import MISSING, VisitTrial, numbers

BINARY = {"type": "binary", "range": [0, 1], "noise_sd": 0.5}


def long_table(case):
    design = case["design"]
    yield ",".join(["id,arm,x1,x2,visit,efficacy", *(f"propensity_{a}" for a in design["arms"])])
    for each in case["participants"]:
        results = dict(zip(design["visits"], each["efficacy"], strict=False))
        if each["final_declared_missing"]:
            results[list(design["visits"])[-1]] = "UNK"
        for visit, value in results.items():
            cells = [each[key] for key in ("id", "arm", "x1", "x2")]
            yield ",".join(map(str, [*cells, visit, value, *each["propensities"]]))


@pytest.mark.parametrize("name", ["interim", "final"])
def test_analyze_reproduces_the_vector(name, tmp_path):
    case, design, table = vector("visits")[name], tmp_path / "design.json", tmp_path / "table.csv"
    design.write_text(json.dumps(case["design"] | {"missing_codes": ["UNK"]}))
    table.write_text("\n".join(long_table(case)))
    done = CliRunner().invoke(app, ["analyze", str(design), str(table), "--json"])
    found, expected = json.loads(done.stdout)["efficacy"], case["expect"]
    assert found["information"] == pytest.approx(expected["information"], abs=1e-6)
    for ours, theirs in zip(found["contrasts"], expected["contrasts"], strict=True):
        assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=1e-6)
    shapes = [*(each["z"] for each in found["shapes"]["statistics"]), found["shapes"]["p_value"]]
    theirs = [*expected["shapes"]["z"], expected["shapes"]["p_value"]]
    assert shapes == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("planned_size", [120, 200])
def test_with_no_visit_lacking_the_intervals_are_those_of_the_final_results(planned_size):
    trial = VisitTrial(harms=(0, 0, 0.2, 0.4), planned_size=planned_size)
    with_visits = trial.look()
    for name in trial.values:
        trial.document[name] = trial.document[name] | {"visits": ["week 24"]}
    finals = trial.look(rows=[row for row in trial.rows() if "week 24" in row])
    for ours, theirs in zip(*(e.measures().values() for e in (with_visits, finals)), strict=True):
        assert ours.information == theirs.information == 120 / planned_size
        both = (numbers(each.contrasts + each.means) for each in (ours, theirs))
        np.testing.assert_allclose(*both, atol=1e-10, equal_nan=False)
    assert with_visits.efficacy.shapes.p_value == pytest.approx(finals.efficacy.shapes.p_value)


def under_way(**options):
    trial = VisitTrial(**options)
    for values in trial.values.values():
        values[90:, 2], values[105:, 1], values[:90:9, 1:] = np.nan, np.nan, MISSING
        values[1::7, 0] = np.nan
    return trial


@pytest.mark.parametrize(("times", "plus"), [(1000, 7), (-1, 0), (-0.001, 5)])
def test_units_and_direction_change_no_flag(times, plus):
    def look(times, plus):
        scale = {
            "better": "higher" if times > 0 else "lower",
            "range": sorted([plus - 2 * times, plus + 2 * times]),
            "noise_sd": abs(times),
        }
        trial = under_way(
            effects=(0, 0.5, 1.5, 2),
            harms=(0, 0, 0, 3),
            efficacy=scale | {"target": 0.8 * abs(times)},
            safety=scale | {"margin": 0.5 * abs(times), "alert": plus - 2.5 * times},
        )
        for name, values in trial.values.items():
            trial.values[name] = np.where(np.isfinite(values), plus + times * values, values)
        return trial.look()

    plain, other = look(1, 0), look(times, plus)
    assert (plain.stop.recommended, plain.stop.harm, plain.stop.signal) == (
        "30 mg",
        *[["90 mg"]] * 2,
    )
    assert (other.stop, other.signals) == (plain.stop, plain.signals)
    assert other.efficacy.shapes.p_value == pytest.approx(plain.efficacy.shapes.p_value, rel=1e-6)
    assert other.efficacy.information == pytest.approx(plain.efficacy.information)


def test_early_visits_add_information():
    look = under_way().look()
    assert 90 / 120 < look.efficacy.information < 1
    assert (look.efficacy.analysed, look.in_follow_up, look.final) == (80, 30, False)
    assert "30 participants are still in follow-up" in headline(look).details[-1]


def test_the_order_in_which_visits_come_changes_nothing():
    trial = under_way()
    assert trial.look(rows=list(trial.rows())[::-1]) == trial.look()


@pytest.mark.parametrize(
    ("status", "why"), [("enrolling", "before_first_look"), ("closed", "too_few_results")]
)
def test_with_no_final_result_there_is_a_reason_and_no_estimate(status, why):
    trial = VisitTrial(harms=(0, 0, 0, 0))
    trial.values["efficacy"][:, 2] = np.nan
    look = trial.look(status=status)
    assert {(each.estimate, each.withheld) for each in look.efficacy.contrasts} == {(None, why)}
    assert (look.efficacy.shapes.withheld, look.stop.raised) == (why, False)
    assert sum(each.n for each in look.efficacy.by_visit) == 240
    assert headline(look).tone == "waiting"


@pytest.mark.parametrize("count", [0, 1, 5])
def test_the_first_few_participants_give_reasons(count):
    state = under_way(harms=(0, 0, 0, 0)).state()
    state.participants = dict(list(state.participants.items())[:count])
    look = analyse(state, design_hash="")
    assert {each.withheld for each in look.efficacy.contrasts} == {"before_first_look"}


def test_dropout_after_a_poor_visit_is_allowed_for():
    trial = VisitTrial(effects=(0, 0, 0, 0), n=2000)
    whole, values = trial.look().efficacy.means[0], trial.values["efficacy"]
    values[(values[:, 0] < 0) & (trial.arm == 0) & (np.arange(2000) % 4 > 0), 1:] = MISSING
    look = trial.look().efficacy
    assert look.observed[0].mean > whole.estimate + 0.25
    assert look.means[0].estimate == pytest.approx(whole.estimate, abs=0.1)


def test_the_committee_sees_who_left_after_what():
    trial = VisitTrial(efficacy={"missing_as": -2})
    values, placebo = trial.values["efficacy"], trial.arm == 0
    poor = placebo & (values[:, 0] < -0.5)
    values[poor, 1:] = MISSING
    first, second, last = trial.look().efficacy.by_visit[::4]
    assert (first.visit, first.day, first.arm, first.n) == ("week 4", 28, "placebo", placebo.sum())
    assert (first.left, second.left, last.left, last.imputed) == (poor.sum(), 0, 0, poor.sum())
    assert first.left_mean == pytest.approx(values[poor, 0].mean())
    assert first.stayed_mean == pytest.approx(values[placebo & ~poor, 0].mean())


def test_a_safety_event_at_any_visit_counts_once():
    trial = VisitTrial(harms=(0, 0, 0, 0), safety={"alert": -10})
    unlucky = np.flatnonzero(trial.arm == 3)[:8]
    trial.values["safety"][unlucky] = [-11, -12, np.nan]
    look = trial.look()
    signal = look.signals[2]
    assert (signal.events, signal.n, look.stop.signal) == (8, (trial.arm == 3).sum(), ["90 mg"])


def test_with_no_responders_there_are_intervals_and_a_reason_for_no_test():
    trial = VisitTrial(efficacy=BINARY)
    trial.values["efficacy"][:] = 0
    trial.values["efficacy"][:10, 2] = MISSING
    look = trial.look()
    assert all(each.lower == 0 and 0.1 < each.upper < 0.4 for each in look.efficacy.means)
    assert (look.efficacy.shapes.withheld, look.stop.efficacy) == ("no_variation", False)
    assert "the final results do not vary" in " ".join(headline(look).details)


def test_all_responding_on_the_doses_and_none_on_the_control_is_a_dose_response():
    trial = VisitTrial(efficacy=BINARY)
    trial.values["efficacy"][:] = (trial.arm > 0)[:, None]
    assert trial.look().stop.efficacy


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("responders", [1, 6])
def test_an_arm_with_responders_has_a_lower_bound_above_zero(responders, better):
    trial = VisitTrial(n=76, efficacy=BINARY | {"better": better}, planned_size=130)
    trial.arm = np.arange(76) % 4
    trial.values["efficacy"][:] = (np.arange(76) < 4 * responders)[:, None]
    for each in trial.look().efficacy.means:
        assert 0 < each.lower < responders / 19 < each.upper < 1
