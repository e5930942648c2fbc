"""`rits redcap`, run as a user runs it."""

import json

import httpx
import yaml
from starlette.responses import HTMLResponse

from tests.support.designs import ROOT
from tests.support.redcap_study import SECRET, alopecia_project, problems
from tests.support.servers import free_port, in_thread, run_rits, wait_until


def run(study, command, folder):
    path, secrets = study.command(folder)
    done = run_rits("redcap", command, path, **secrets)
    return done.returncode, json.loads(done.stdout)


def test_check_says_what_a_pass_would_do_with_the_example_mapping(make_study, tmp_path):
    study = make_study(document=yaml.safe_load((ROOT / "examples" / "design.yaml").read_text()))
    study.redcap.events |= {"week_4_arm_1": ["outcome"], "week_12_arm_1": ["outcome"]}
    example = yaml.safe_load((ROOT / "examples" / "redcap.yaml").read_text())
    study.mapping = example | {key: study.mapping[key] for key in ("redcap", "rits")}
    study.screen("001")
    status, printed = run(study, "check", tmp_path)
    assert (status, printed["project"], study.trial.log()) == (0, "42 (Alopecia study)", [])
    assert [each["change"] for each in printed["changes"]] == ["randomize", "write back"]


def test_check_fails_on_a_mapping_that_can_never_match(study, tmp_path):
    study.mapping["enrolment"]["when"]["eligible"] = "Yes"
    status, printed = run(study, "check", tmp_path)
    assert (status, printed["stopped"].partition(":")[0]) == (1, "enrolment.when.eligible")


def test_one_bad_record_neither_stops_the_rest_nor_goes_unreported(study, tmp_path):
    study.screen("001", age_years="<18")
    study.screen("002")
    status, printed = run(study, "sync", tmp_path)
    assert (status, printed["randomized"], study.number("002")) == (1, 1, "1")
    assert [each["record"] for each in printed["problems"]] == ["001"]


def test_a_bridge_killed_between_allocation_and_write_back_picks_up(study, tmp_path):
    for name in "abc":
        study.screen(name)
    study.redcap.locked.add("a")
    with study.running(tmp_path) as bridge:
        study.redcap.intercept = lambda form: "data" in form and bridge.kill()
        bridge.wait(60)
    study.redcap.locked.clear()
    assert (study.number("a"), len(study.trial.log())) == ("", 1)
    assert problems(study.sync()) == {}
    assert [study.number(name) for name in "abc"] == ["1", "2", "3"]


def test_a_trigger_is_only_a_hint_to_read_the_configured_server(study, tmp_path):
    port = free_port()
    with study.running(tmp_path, "--every", "600", "--port", str(port)) as bridge:
        assert json.loads(bridge.stdout.readline())["records"] == 0
        study.screen("001")
        study.screen("002")
        decoy = alopecia_project()
        with in_thread(decoy.app) as decoy_url:
            form = {"project_id": "42", "record": "002", "redcap_url": f"{decoy_url}/api/"}
            url = f"http://127.0.0.1:{port}/trigger/{SECRET}"
            assert httpx.post(url + "x", data=form).status_code == 404
            assert httpx.post(url, data=form | {"project_id": "7"}).status_code == 422
            assert httpx.post(url, data=form).status_code == 202
            assert json.loads(bridge.stdout.readline())["randomized"] == 1
        assert (study.number("001"), study.number("002"), decoy.times) == ("", "1", [])
        bridge.terminate()
        assert bridge.wait(30) == 0


def test_polling_goes_on_after_a_pass_that_stopped(study, tmp_path):
    study.screen("001")
    study.redcap.intercept = lambda form: HTMLResponse("<title>Maintenance</title>")
    with study.running(tmp_path, "--every", "0.2") as bridge:
        assert "Maintenance" in json.loads(bridge.stdout.readline())["stopped"]
        study.redcap.intercept = lambda form: None
        assert wait_until(lambda: study.number("001")) == "1"
