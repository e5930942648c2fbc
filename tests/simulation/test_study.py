import json
from pathlib import Path

import numpy as np
import pytest

from rits.errors import Invalid
from rits.simulation import load_scenario, simulate, study
from rits.simulation.results.summary import mean
from rits.simulation.scenario.built_in import built_in
from tests.support.designs import ROOT, trial_data
from tests.support.scenarios import CALENDAR, scenario_document


@pytest.fixture(scope="module")
def high_snr():
    scenario = load_scenario("high-snr")
    return simulate(
        scenario, trials=1500, seed=0, jobs=1, analyses=["guarded", "published"]
    ).results


def test_intervals_are_neither_too_narrow_nor_far_too_wide(high_snr):
    """An independent implementation, in 4,000 trials, missed in 4.9% (guarded) and 7.8%."""
    for result, missed, stop_n in zip(high_snr, (0.049, 0.078), (83.5, 82.5), strict=True):
        error = np.sqrt(missed * (1 - missed) * (1 / 1500 + 1 / 4000))
        assert result.miscoverage_any.value == pytest.approx(missed, abs=3 * error)
        assert result.mean_stop_n.value == pytest.approx(stop_n, abs=4 * result.mean_stop_n.se)


def test_allocation_and_regret_match_the_independent_figures(high_snr):
    result = high_snr[0]
    assert [dose.true_effect for dose in result.doses.values()] == pytest.approx(
        [0.225, 0.475, 0.725], abs=1e-4
    )
    assert [f.value for f in result.participants.values()] == pytest.approx(
        [37, 26, 53, 84], abs=1.2
    )
    assert [f.value for f in result.regret.values()] == pytest.approx([21.5, 49.1, 28.4], abs=0.6)


def test_miscoverage_above_alpha_is_said_plainly(high_snr):
    assert "above alpha (5.0%). Do not rely" in high_snr[1].warnings[0]


def test_the_same_seed_gives_the_same_study_for_any_jobs(monkeypatch):
    monkeypatch.setattr(study, "_LARGEST_BATCH", 7)
    scenario = load_scenario("low-snr")
    one, two, other = (
        simulate(scenario, trials=30, seed=seed, jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two
    assert one.results != other.results


def leaves(node, path=()):
    if not isinstance(node, dict | list):
        return {path: node}
    pairs = node.items() if isinstance(node, dict) else enumerate(node)
    return {at: leaf for key, child in pairs for at, leaf in leaves(child, (*path, key)).items()}


def test_a_seed_gives_the_figures_that_the_first_release_gave():
    released = leaves(json.loads(Path(__file__).with_name("released_results.json").read_text()))
    delay = {"distribution": "exponential", "mean": 12}
    scenario = load_scenario(built_in("low-snr") | {"dropout": {"low": 0.2}, "delay": delay})
    analyses = ["guarded", "published", "ipw", "obf"]
    found = simulate(scenario, trials=12, seed=3, jobs=1, analyses=analyses)
    now = leaves(found.model_dump(mode="json")["results"])
    for path, then in released.items():
        assert now[path] == (pytest.approx(then) if isinstance(then, float) else then), path


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples" / "scenarios").iterdir()), ids=lambda path: path.stem
)
def test_each_example_is_built_in(path):
    assert load_scenario(path.stem) == load_scenario(path)


def test_several_scenarios_and_their_null_make_one_report(rits, tmp_path):
    weak = {"efficacy": {"means": {"high": 0.5}}}
    documents = {
        "plain.json": scenario_document("plain", calendar=CALENDAR),
        "weak.json": scenario_document("plain", calendar=CALENDAR, truth=weak) | {"name": "<b>"},
    }
    for name, document in documents.items():
        (tmp_path / name).write_text(json.dumps(document))
    report, csv = tmp_path / "report.html", tmp_path / "figures.csv"
    options = ["--trials", 5, "--look-every", 40, "--json", "--report", report, "--csv", csv]
    done = rits("simulate", *(tmp_path / name for name in documents), *options)
    names = [each["scenario"]["name"] for each in json.loads(done.out)["studies"]]
    assert names == ["plain", "<b>", "plain with no effect"]
    assert "plain with no effect,rits,horizon,,weeks_to_stop," in csv.read_text()
    page = report.read_text()
    assert (page.count("The false-positive rate is"), page.count("Power is")) == (1, 2)
    assert page.index("A harmful dose (medium or high) is recommended in") < page.index("Power is")
    assert page.count("<h3>Example trials") == 3
    assert "<b>" not in page


def test_a_mock_report_says_that_it_is_one(rits, tmp_path):
    rits("simulate", "psoriasis", "--mock-report", page := tmp_path / "mock.html")
    assert "MOCK" in page.read_text()
    assert "40 mg" in page.read_text()


def test_a_comparison_and_a_sweep_in_one_command(rits, tmp_path):
    csv, report = tmp_path / "figures.csv", tmp_path / "report.html"
    options = [
        "--compare",
        "--sweep",
        "size=100",
        "--sweep",
        "planned_size=120",
        "--csv",
        csv,
        "--report",
        report,
    ]
    done = rits("simulate", "high-snr", "--trials", 20, "--seed", 3, "--json", *options)
    results = json.loads(done.out)["results"]
    assert len(results) == 2 * (3 * 3 + 1)
    equal = {r["analysis"]: r for r in results[:10] if r["allocation"] == "equal"}
    widths = {name: r["doses"]["low"]["at_end"]["width"]["value"] for name, r in equal.items()}
    assert widths["ipw"] > 5 * widths["published"]
    assert 0.5 < widths["obrien_fleming"] / widths["guarded"] < 1.5
    assert sum(arm["value"] for arm in results[-1]["participants"].values()) == pytest.approx(120)
    assert "equal,obrien_fleming,100.0,high,at_stop.rmse," in csv.read_text()
    assert "Scenario: high-snr with no effect" in report.read_text()
    assert "<dt>Seed</dt><dd>3</dd>" in report.read_text()


def test_rounding_is_not_shown_as_a_standard_error():
    assert mean(np.array([0.1 + 0.2, 0.3, 0.3])).text() == "0.3"


def test_the_default_output_has_the_headline_figures(rits):
    options = ["simulate", "null", "--trials", 20, "--noise-sd", 0.05]
    figures = json.loads(rits(*options, "--json").out)
    assert 0 <= figures["miscoverage_any"] <= 1
    assert f"{figures['mean_stop_n']:.1f} ±" in rits(*options).out


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"trials": 0}, "trials"),
        ({"jobs": 0}, "jobs"),
        ({"analyses": ["bayes"]}, "analysis"),
        ({"sweep": {"wieght": [1]}}, "sweep"),
        ({"sweep": {"weight": [1]}, "allocations": ["ts"]}, "sweep.weight"),
        ({"sweep": {"floor": [0.5]}}, "allocation.floor"),
    ],
)
def test_a_bad_option_is_named(options, field):
    with pytest.raises(Invalid) as refusal:
        simulate(load_scenario("null"), **options)
    assert refusal.value.faults[0].field == field


def test_a_trial_too_small_for_any_look_says_so():
    document = built_in("null") | {"dropout": 0.5}
    document["design"]["planned_size"] = 6
    [result] = simulate(load_scenario(document), trials=5, jobs=1).results
    assert result.doses["low"].at_end.width.value is None
    assert "no interval" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "file", "effect", "within"),
    # The trials' own effects of the first dose, with about two standard errors.
    [("actg175", "actg175.csv", 70.4, 15), ("cdisc-pilot", "cdisc_pilot.csv", -0.9, 2)],
)
def test_replay_on_a_finished_trial(name, file, effect, within):
    scenario = load_scenario(ROOT / "examples" / f"{name}.yaml", data=trial_data(file))
    [result] = simulate(scenario, trials=60, jobs=1).results
    dose = next(iter(result.doses.values()))
    assert dose.true_effect == pytest.approx(effect, abs=within)
    assert abs(dose.at_end.bias.value) < 4 * dose.at_end.bias.se


def test_replay_on_some_rows_of_a_long_table(rits, tmp_path):
    design = {
        "name": "CIBIC+",
        "planned_size": 100,
        "arms": ["Placebo", "Xanomeline Low Dose", "Xanomeline High Dose"],
        "efficacy": {"better": "lower", "range": [1, 7]},
        "allocation": {"method": "equal"},
    }
    (path := tmp_path / "design.json").write_text(json.dumps(design))
    options = ["--data", trial_data("adcibc.json"), "--trials", 2, "--json"]
    options += [f"--map={pair}" for pair in ("id=USUBJID", "arm=TRTP", "efficacy=AVAL")]
    options += ["--where=AVISIT=Week 24", "--where=ANL01FL=Y"]
    observed = json.loads(rits("simulate", path, *options, "--where=DTYPE=").out)
    effects = [dose["true_effect"] for dose in observed["results"][0]["doses"].values()]
    # The observed means are 4.2576, 4.2128 and 4.6250.
    assert effects == pytest.approx([-0.045, 0.367], abs=0.02)
    assert not any("DTYPE" in warning for warning in observed["warnings"])
    assert "DTYPE" in rits("simulate", path, *options).err
