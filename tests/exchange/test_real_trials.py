import csv
import json

import pytest
import yaml

from tests.support.backends import on_postgresql
from tests.support.designs import ROOT, trial_data, vector
from tests.support.trials import ok


def test_analyze_reproduces_the_actg_175_analysis(run_command, tmp_path):
    case = vector("actg175-analysis")
    (design := tmp_path / "design.json").write_text(json.dumps(case["design"]))
    report = tmp_path / "report.html"
    done = run_command(
        None, "analyze", design, trial_data("actg175.csv"), "--json", "--report", report
    )
    assert done.status == 0, done.err
    assert json.loads(done.out)["efficacy"]["contrasts"] == [
        pytest.approx(row | {"withheld": None, "chance": None}, abs=500e-6)
        for row in case["expect"]["efficacy"]
    ]
    assert "ZDV+ddI is better than ZDV by more than the margin" in report.read_text()


@on_postgresql  # it refuses more values
def test_the_cdisc_pilot_runs_to_the_end_in_calendar_order_and_verifies(make_trial):
    """The arms are drawn afresh, so the results say nothing about the doses."""
    design = yaml.safe_load((ROOT / "examples" / "cdisc-pilot.yaml").read_text())["design"]
    trial = make_trial(design)
    rows = list(csv.DictReader(trial_data("cdisc_pilot.csv").read_text().splitlines()))
    calendar = []
    for row in rows:
        covariates = {each.name: row[each.name] for each in trial.design.covariates}
        body = {"covariates": covariates, "site": row["site"]}
        calendar.append((row["enrolment_date"], "/randomize", row["id"], body))
        for name in ("efficacy", "safety"):
            if row[name]:
                body = {name: row[name], "observed_at": row[f"{name}_date"]}
                calendar.append((row[f"{name}_date"], "/outcome", row["id"], body))
            else:
                body = {"missing": [name], "reason": row["disposition"]}
                calendar.append(("9999", "/outcome", row["id"], body))
    for _, path, name, body in sorted(calendar, key=lambda entry: entry[0]):
        assert trial.post("edc", path, participant_id=name, **body).status_code == 201
    ok(trial.decide("close"))

    look = trial.monitor()
    assert (look["enrolled"], look["efficacy"]["analysed"]) == (254, 65 + 49 + 41)
    assert [row["withheld"] for row in look["efficacy"]["contrasts"]] == [None, None]
    assert sum(arm["pending"] for arm in look["arms"]) == 0
    assert len({item["site"] for item in trial.log()}) == 17
    assert trial.verify().allocations == 254
    assert trial.verify().ok
