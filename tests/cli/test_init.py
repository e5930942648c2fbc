"""`rits trial init`."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from rits.cli.app import app
from rits.design import load_design
from rits.design.warnings import design_warnings
from rits.errors import Invalid
from rits.simulation import load_scenario, simulate
from tests.support.editors import complaints, schema_of

LABORATORY = "--safety continuous --safety-name ALT --safety-means 2,14 --safety-sd 12"
TRIALS = [
    "",
    "--efficacy binary --efficacy-means 20%,55% --safety none --kits",
    f"--doses 0.5,1,2,4,8 --efficacy-means -6,-34 --efficacy-sd 18 {LABORATORY}",
    "--doses '100 µg' --efficacy-better lower --safety continuous --safety-better higher --test",
    "--efficacy-means 2e-6,5e-6 --efficacy-sd 4e-6 --safety-means 0,0 --weeks 0",
    "--doses 'low, high' --comparators tiotropium --visits 4,12,24",
]


@pytest.fixture
def init(tmp_path):
    def run(options="", typed=None):
        arguments = ["trial", "init", str(tmp_path), *shlex.split(options)]
        done = CliRunner().invoke(app, arguments, input=typed, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return load_scenario(tmp_path / "scenario.yaml"), done.output

    return run


def means(response):
    return [float(mean) for mean in response.means.values()]


@pytest.mark.parametrize("options", TRIALS)
def test_what_it_writes_has_no_warning_and_can_be_simulated(init, options):
    scenario, _ = init(options)
    assert design_warnings(scenario.design) == []
    [result] = simulate(scenario, trials=10, jobs=1).results
    assert result.stopped_efficacy.value > 0


@pytest.mark.parametrize("options", TRIALS)
def test_each_file_names_a_schema_beside_it_and_fits_it(init, tmp_path, options):
    init(options)
    for path in (tmp_path / "design.yaml", tmp_path / "scenario.yaml"):
        assert schema_of(path).is_relative_to(tmp_path.resolve())
        assert complaints(schema_of(path), path.read_text()) == []


def test_the_settings_are_safe_for_a_live_trial(init):
    design = init(LABORATORY)[0].design
    assert (design.mode, design.seed, design.disclose_propensities) == ("live", None, False)
    assert (design.edition, design.monitoring.primary, design.has_visits) == (2, "shapes", True)
    assert (design.safety.winsorize, design.safety.alert) == (True, 2 + 3 * 12)
    assert design.adverse_events


def test_the_options_reach_the_files(init):
    scenario, _ = init(
        "--name AA-7 --doses '0, 5 mg, 20 mg' --efficacy-means 1,4,3 --efficacy-sd 2 "
        "--efficacy-margin 0.5 --safety-margin 5% --per-week 2.5 --weeks 12 --size 90 --kits "
        "--efficacy-target 2 --visits none"
    )
    design, calendar = scenario.design, scenario.calendar
    assert (design.name, design.planned_size, design.has_kits) == ("AA-7", 90, True)
    assert design.doses == {"placebo": 0, "5 mg": 5, "20 mg": 20}
    assert (design.efficacy.margin, design.efficacy.noise_sd, design.safety.margin) == (
        0.5,
        2,
        0.05,
    )
    assert means(scenario.truth.efficacy) == [1, 4, 3]
    assert (calendar.per_week, calendar.efficacy_weeks) == (2.5, 12)
    assert (design.target, design.visits) == (2, {})


@pytest.mark.parametrize(
    ("text", "doses"),
    [
        ("placebo, 10mg, 30 mg", {"10 mg": 10, "30 mg": 30}),
        ("0.5, 1%", {"0.5 %": 0.5, "1 %": 1}),
        ("10, 20 mg QD, 10 mg BID", {"10 mg QD": 10, "20 mg QD": 20, "10 mg BID": None}),
        ("30 mg, 200/30 mg, 200/50 mg = 75", {"30 mg": 30, "200/30 mg": None, "200/50 mg": 75}),
        ("low, AB-12 high", {"low": None, "AB-12 high": None}),
    ],
)
def test_arms_are_taken_as_protocols_write_them_and_no_number_is_guessed(init, text, doses):
    design = init(f"--doses '{text}'")[0].design
    assert {arm: (design.doses or {}).get(arm) for arm in design.arms[1:]} == doses


def test_the_last_visit_gives_the_follow_up_and_a_comparator_is_no_dose(init):
    scenario, _ = init(
        "--visits 4,12,24 --comparators 'drug A' --efficacy-means 0,1,2,3,9 --efficacy-sd 4"
    )
    design = scenario.design
    assert (design.days("efficacy"), design.days("safety")) == ([28, 84, 168], [168])
    assert (design.comparator_arms, design.target) == ([4], 1.5)


def test_between_two_means_benefit_levels_off_and_harm_grows_evenly(init):
    truth = init("--doses 1,2,3 --efficacy-means 0,30 --efficacy-sd 9 --safety-means 0,0.3")[
        0
    ].truth
    assert means(truth.efficacy) == [0, 20, 26.7, 30]  # 40·d/(1 + d)
    assert means(truth.safety) == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("options", "efficacy", "safety"),
    [
        ("--efficacy-means 0,-5 --efficacy-sd 9 --safety-means 0.3,0.1", "lower", "lower"),
        ("--safety continuous --safety-means 0,-200 --safety-sd 260", "higher", "higher"),
        (LABORATORY, "higher", "lower"),
        (f"{LABORATORY} --safety-better higher --efficacy-better LOWER", "lower", "higher"),
    ],
)
def test_doses_are_taken_to_help_and_to_harm_unless_it_is_said(init, options, efficacy, safety):
    design = init(options)[0].design
    assert (design.efficacy.better, design.safety.better) == (efficacy, safety)


def test_it_lists_what_it_assumed(init):
    _, printed = init("--weeks 8")
    assert "--efficacy-better higher" in printed
    assert "--weeks" not in printed


@pytest.mark.parametrize("name", ["Study #12: A, B", "null", "010", "{{ 7*7 }}", '"é" \\', "- x"])
def test_any_name_survives(init, name):
    design = init(f"--name {shlex.quote(name)} --efficacy-name {shlex.quote(name)}")[0].design
    assert (design.name, design.efficacy.name) == (name, name)


def test_the_commented_covariates_work_once_uncommented(init, tmp_path):
    init()
    for name, comment in (("design", r"^#(?=  - )"), ("scenario", r"# (?=covariates:|  \w+: \{)")):
        path = tmp_path / f"{name}.yaml"
        path.write_text(re.sub(comment, "", path.read_text(), flags=re.MULTILINE))
    scenario = load_scenario(tmp_path / "scenario.yaml")
    assert [each.name for each in scenario.design.covariates] == ["age", "region"]


def test_it_asks_for_the_rest_and_again_after_a_slip(init):
    arms, efficacy = ["20, 10", "10, 20 mg", ""], ["binary", "Response", "20, 50", "20%, 50%"]
    typed = [*arms, *efficacy, "", "", "15%", "none", "3", "2, 4", "", "y", ""]
    scenario, printed = init("--ask --name AA-7 --weeks 8", "\n".join(typed))
    assert (scenario.design.target, scenario.design.days("efficacy")) == (0.15, [14, 28, 56])
    assert scenario.design.arms == ("placebo", "10 mg", "20 mg")
    assert (means(scenario.truth.efficacy)[::2], scenario.design.has_kits) == ([0.2, 0.5], True)
    assert printed.count("Try again") == 2


@pytest.mark.parametrize(
    ("options", "field", "advice"),
    [
        ("--doses low,Low", "--doses", "appears twice"),
        ("--doses low=much", "--doses", "expected a number"),
        ("--comparators placebo", "--comparators", "appears twice"),
        ("--visits 12,4", "--visits", "rising order"),
        ("--visits 4,12 --weeks 8", "--visits", "up to the results' 8"),
        ("--efficacy-margin 0.2 --efficacy-target 0.1", "--efficacy-target", "at least the margin"),
        ("--doses '0,5, 1 mg'", "--doses", "write numbers as 0.5"),
        ("--doses 500,1,000", "--doses", "write numbers as 0.5"),
        ("--doses '500 mg, 1 g'", "--doses", "one unit"),
        ("--doses 0", "--doses", "1 to 19"),
        ("--efficacy binery", "--efficacy", "did you mean 'binary'"),
        ("--efficacy-means 1,2,3", "--efficacy-means", "one for each"),
        ("--efficacy-means 1,1", "--efficacy-means", "hope for"),
        ("--efficacy-means 0,30", "--efficacy-sd", "required"),
        ("--efficacy-means 0,3 --efficacy-better lower", "--efficacy-better", "no dose would"),
        ("--efficacy binary --efficacy-means 20,50", "--efficacy-means", "0.2 or 20%"),
        ("--efficacy-sd 0", "--efficacy-sd", "expected a number from"),
        ("--safety continuous --safety-means 5,5", "--safety-better", "required"),
        ("--safety-sd 2", "--safety-sd", "only for a continuous"),
        ("--safety none --safety-margin 2", "--safety-margin", "no safety endpoint"),
        ("--weeks '12 weeks'", "--weeks", "no unit"),
        ("--size 1.000", "--size", "whole number"),
        ("--name ' '", "--name", "not blank"),
    ],
)
def test_a_slip_names_the_option_and_writes_nothing(init, tmp_path, options, field, advice):
    with pytest.raises(Invalid) as refusal:
        init(options)
    [fault] = refusal.value.faults
    assert (fault.field, advice in fault.message) == (field, True), fault
    assert list(tmp_path.iterdir()) == []


def test_it_replaces_a_file_only_when_forced(init, tmp_path):
    init("--name First")
    with pytest.raises(Invalid, match="--force"):
        init("--name Second")
    assert load_design(tmp_path / "design.yaml").name == "First"
    assert init("--name Second --force")[0].design.name == "Second"
