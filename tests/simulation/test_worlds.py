import numpy as np
import pytest
from scipy import stats

from rits.errors import Invalid
from rits.simulation import load_scenario
from rits.simulation.engine.enrolment import enrol
from rits.simulation.scenario.built_in import built_in
from rits.simulation.scenario.formula import evaluate
from rits.simulation.study import world_of
from tests.support.designs import design_document
from tests.support.scenarios import CALENDAR

COVARIATES = {"z": np.array([2.0]), "region": np.array(["US"])}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def draw(document, trials=400):
    scenario = load_scenario(document)
    return enrol(scenario, world_of(scenario), 0, range(trials))


def noise_of(trials):
    people = trials.people
    return [
        (people.values[name][..., 0] - means)[..., 0].ravel()
        for name, means in people.means.items()
    ]


def test_formulas():
    assert evaluate('1 − 2*z^2 + 3*(region == "US") + max(z, 5) - (z > 9)', COVARIATES) == 1


@pytest.mark.parametrize(
    "formula",
    ["__import__('os')", "z.real", "zz", "1 +", "region", "region * 2", "log(-z)", "9^9^9"],
)
def test_a_formula_that_is_not_arithmetic_is_refused(formula):
    with pytest.raises(
        ValueError, match=r"not allowed|no distribution|formula|compared|undefined|too large"
    ):
        evaluate(formula, COVARIATES)


@pytest.mark.parametrize(
    "formula",
    ["9" * 400, "z - " + "9" * 400, "1e999", "(" * 900 + "1" + ")" * 900, "-" * 1999 + "1"],
    ids=lambda formula: formula[:6],
)
def test_a_formula_too_large_to_evaluate_is_refused(formula):
    with pytest.raises(ValueError, match=r"too large|infinite|expected a formula"):
        evaluate(formula, COVARIATES)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ({}, stats.norm(scale=2)),
        ({"shape": "skewed"}, stats.expon(-2, 2)),
        ({"shape": "skewed", "skewness": -1}, stats.pearson3(-1, scale=2)),
        ({"shape": "heavy_tailed", "df": 4}, stats.t(4, scale=np.sqrt(2))),
    ],
)
def test_noise_has_its_stated_law_and_correlation(noise, law):
    document = built_in("null")
    document["design"]["allocation"]["method"] = "equal"
    document["truth"]["efficacy"]["noise"] = noise | {"sd": 2}
    document["truth"]["correlation"] = -0.6
    efficacy, safety = noise_of(draw(document))
    assert stats.kstest(efficacy, law.cdf).pvalue > 0.001
    # The rank correlation of a Gaussian copula.
    assert stats.spearmanr(efficacy, safety)[0] == pytest.approx(
        6 / np.pi * np.arcsin(-0.3), abs=0.01
    )


def test_binary_results_drift_delay_and_dropout():
    document = built_in("null") | {"dropout": {"low": 0.3}}
    document["delay"] = {"distribution": "lognormal", "mean": 20, "sd": 8}
    document["design"]["efficacy"] = {"type": "binary", "better": "higher"}
    means = {"placebo": 0.2, "low": 0.2, "medium": 0.3, "high": "logistic(z)/2"}
    document["truth"]["efficacy"] = {"means": means, "drift": 0.4}
    trials = draw(document)
    placebo = trials.people.values["efficacy"][:, :, 0, 0]
    assert set(placebo.ravel()) == {0, 1}
    assert [placebo[:, :20].mean(), placebo[:, -20:].mean()] == pytest.approx(
        [0.22, 0.58], abs=0.02
    )
    lost = [np.isnan(trials.values["efficacy"][trials.arm == arm]).mean() for arm in range(4)]
    assert lost == pytest.approx([0, 0.3, 0, 0], abs=0.02)
    delays = np.ceil(trials.timeline.results["efficacy"][..., 0]) - np.arange(200)
    assert (delays.mean(), delays.std()) == pytest.approx((20, 8), abs=0.2)
    scores = world_of(load_scenario(document)).true_scores["efficacy"]
    assert scores == pytest.approx([0.4, 0.4, 0.5, 0.45], abs=1e-3)


def test_resampling_uses_the_observed_result_when_the_arm_matches(tmp_path):
    arms, rng = design_document()["arms"], np.random.default_rng(0)
    ages = np.linspace(20, 79, 120)
    observed = -10 * (np.arange(120) % 3) + 0.5 * ages + rng.normal(size=120)
    rows = [f"{i},{arms[i % 3]},{ages[i]},EU,{observed[i]},{i % 7}" for i in range(120)]
    (file := tmp_path / "past.csv").write_text(
        "\n".join(["id,arm,age,region,efficacy,safety", *rows])
    )
    people = draw({"design": design_document(), "past": {"file": str(file)}}, trials=20).people

    row = ages.searchsorted(people.covariates["age"].ravel())
    efficacy = people.values["efficacy"].reshape(-1, 3)
    np.testing.assert_array_equal(efficacy[np.arange(len(row)), row % 3], observed[row])
    counterfactual = efficacy[row == 0, 1]
    assert len(set(counterfactual)) > 5
    assert np.diff(efficacy.mean(axis=0)) == pytest.approx([-10, -10], abs=1.5)


@pytest.mark.parametrize(
    ("spoil", "field"),
    [
        (lambda d: d["truth"].pop("safety"), "truth.safety"),
        (lambda d: d["truth"]["covariates"].clear(), "truth.covariates.z"),
        (lambda d: d["truth"]["covariates"]["z"].pop("sd"), "truth.covariates.z"),
        (lambda d: d["truth"]["efficacy"]["means"].pop("low"), "truth.efficacy.means"),
        (lambda d: d["truth"]["efficacy"]["means"].update(low="x"), "truth.efficacy.means.low"),
        (lambda d: d.update(dropout={"lo": 0.1}), "dropout.lo"),
        (
            lambda d: (
                d["design"].update(safety={"type": "binary", "better": "lower"}),
                d["truth"].update(safety={"means": dict.fromkeys(d["design"]["arms"], 20)}),
            ),
            "truth.safety.means",
        ),
        (lambda d: d.update(delay=0), "delay"),
        (lambda d: d["design"]["covariates"][0].update(scale=1e-60), "truth.covariates.z"),
        (lambda d: d.update(delay={"distribution": "lognormal", "mean": 1e-300, "sd": 1}), "delay"),
        (
            lambda d: d["truth"].update(covariates={f"x{i}": NORMAL for i in range(101)}),
            "truth.covariates",
        ),
        (lambda d: d.update(calendar=CALENDAR), "delay"),
        (lambda d: d.update(open_after={"high": 50}), "open_after.high"),
        (lambda d: d.update(close_after={"placebo": 50}), "close_after.placebo"),
        (lambda d: d["truth"].update(adverse_events={"rash": {}}), "truth.adverse_events.rash"),
        (lambda d: d.pop("truth"), "truth"),
    ],
)
def test_a_faulty_scenario_names_the_field(spoil, field):
    spoil(document := built_in("null"))
    with pytest.raises(Invalid) as refusal:
        world_of(load_scenario(document))
    assert refusal.value.faults[0].field == field
