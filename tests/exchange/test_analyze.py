"""`rits analyze`, for what a design and a table give beyond results."""

import json

import pytest

from rits.design import parse_design
from rits.errors import Invalid
from rits.exchange.analysis_table import read_trial
from rits.exchange.reading import Reading

ARMS = ["placebo", "10 mg", "30 mg"]
DESIGN = {
    "name": "Linear",
    "planned_size": 90,
    "arms": ARMS,
    "doses": dict(zip(ARMS, [0, 10, 30], strict=True)),
    "efficacy": {"better": "higher", "range": [-5, 10], "margin": 1},
    "adverse_events": ["rash"],
    "allocation": {"method": "equal"},
}
# Each arm's mean is a tenth of its dose.
TABLE = "id,arm,efficacy\n" + "".join(
    f"P{n},{ARMS[n % 3]},{[0, 1, 3][n % 3] + (-1) ** n}\n" for n in range(90)
)


@pytest.fixture
def analyze(run_command, tmp_path):
    (tmp_path / "design.json").write_text(json.dumps(DESIGN))
    (tmp_path / "table.csv").write_text(TABLE)

    def run(*options):
        done = run_command(
            None, "analyze", tmp_path / "design.json", tmp_path / "table.csv", "--json", *options
        )
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run


def test_the_curve_by_another_method_with_a_warning_of_absent_events(analyze):
    curve = analyze("--dose-response", "--method", "horizon")
    assert curve["estimates"] == pytest.approx([0, 1, 3], abs=0.01)
    assert curve["models"]["linear"]["target_dose"] == pytest.approx(10, abs=0.1)
    assert curve["warnings"][0]["code"] == "adverse_events_absent"


def test_a_trial_that_is_over_gets_its_final_look(analyze, tmp_path):
    (tmp_path / "design.json").write_text(json.dumps(DESIGN | {"edition": 2}))
    (tmp_path / "table.csv").write_text(TABLE.replace("P0,placebo,1\n", "P0,placebo,\n"))
    look = analyze("--closed")
    assert (look["final"], look["in_follow_up"], look["efficacy"]["information"]) == (True, 0, 1)


def test_a_second_table_of_adverse_events_raises_a_signal(analyze, tmp_path):
    (events := tmp_path / "ae.csv").write_text(
        "id,event\n" + "".join(f"P{n},rash\n" for n in range(2, 30, 3))
    )
    look = analyze("--adverse-events", events)
    assert (look["stop"]["signal"], look["warnings"]) == (["30 mg"], [])


def test_an_adverse_event_of_someone_unknown_is_refused():
    with pytest.raises(Invalid, match="line 2, participant_id: has an adverse event, but"):
        read_trial(parse_design(DESIGN), TABLE.encode(), Reading(), b"id,event\nP99,rash")
