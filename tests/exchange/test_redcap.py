import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import pairwise

import httpx
import pytest
import redcap as pycap
import yaml

from rits.client import Client
from rits.design.fields import validate
from rits.exchange.redcap.bridge import Bridge
from rits.exchange.redcap.mapping import Mapping
from rits.exchange.redcap.project import Project
from tests.support.designs import ROOT
from tests.support.redcap import TOKEN, StandIn
from tests.support.servers import free_port, in_thread, run_rits, wait_until
from tests.support.trials import ok

BASELINE, WEEK_24 = "baseline_arm_1", "week_24_arm_1"
READY = {"screening_complete": "2", "eligible": "1", "consent___1": "1"}
READY |= {"age_years": "52,5", "region": "eu"}
RESULTS = {"salt_change": "−31,5", "lymph_change": "0", "outcome_complete": "2"}
FIELDS = [*READY, *RESULTS, "visit_date", "rand_number", "rand_receipt", "rand_arm"]


class Site:
    """A stand-in project and a trial, joined by the example mapping."""

    def __init__(self, trial, redcap, url):
        self.trial, self.redcap, self.role = trial, redcap, "edc"
        self.mapping = yaml.safe_load((ROOT / "examples" / "redcap.yaml").read_text())
        self.mapping["redcap"] |= {"url": f"{url}/api/", "requests_per_minute": 590}
        self.mapping["rits"]["url"] = trial.url

    def screen(self, record, **changes):
        self.redcap.save(record, BASELINE, **READY | changes)
        self.redcap.groups[record] = "oslo"

    def number(self, record):
        return self.redcap.value(record, "rand_number", BASELINE)

    def sync(self, passes=1):
        mapping = validate(Mapping, self.mapping)
        client = Client(self.trial.url, self.trial.key(self.role))
        with client, closing(Project(mapping, TOKEN)) as project:
            bridge = Bridge(mapping, project, client)
            return [bridge.sync() for _ in range(passes)][-1]

    def command(self, folder):
        (path := folder / "redcap.yaml").write_text(yaml.dump(self.mapping))
        secrets = {"REDCAP_TOKEN": TOKEN, "RITS_KEY": self.trial.key(self.role)}
        return path, secrets | {"REDCAP_TRIGGER_SECRET": "s" * 20}

    @contextmanager
    def running(self, folder, *options):
        path, secrets = self.command(folder)
        command = [sys.executable, "-m", "rits", "redcap", "run", path, *options]
        with subprocess.Popen(command, env=os.environ | secrets, stdout=subprocess.PIPE) as bridge:
            try:
                yield bridge
            finally:
                bridge.kill()


@pytest.fixture
def site(trial):
    redcap = StandIn(FIELDS, [BASELINE, WEEK_24])
    with in_thread(redcap.app) as url:
        yield Site(trial, redcap, url)


def test_only_complete_and_eligible_records_are_randomized_and_only_once(site):
    site.screen("001")
    site.screen("002", screening_complete="1")
    site.screen("003", eligible="0")
    site.screen("004", consent___1="0")
    assert [(out.randomized, out.problems) for out in (site.sync(), site.sync())] == [
        (1, []),
        (0, []),
    ]
    [item] = site.trial.log()
    assert (item["participant_id"], item["site"], item["covariates"]["age"]) == (
        "001",
        "oslo",
        52.5,
    )
    assert site.redcap.rows["001", BASELINE] == READY | {
        "rand_number": "1",
        "rand_receipt": item["receipt"],
    }
    assert site.trial.trail(kind=["refused", "read"], user="REDCap bridge") == []


def test_results_and_their_corrections_are_forwarded_and_a_blank_erases_nothing(site):
    site.screen("001")
    site.redcap.save("001", WEEK_24, **RESULTS | {"outcome_complete": "0"})
    assert site.sync().new_results == 0
    site.redcap.save("001", WEEK_24, outcome_complete="2", visit_date="2026-04-03")
    assert (site.sync().new_results, site.sync().new_results) == (2, 0)
    site.redcap.save("001", WEEK_24, salt_change="-13.5", lymph_change="")
    site.screen("001", age_years="25")
    [problem] = site.sync().problems
    [item] = site.trial.log()
    assert (item["efficacy"], item["safety"], item["covariates"]["age"]) == (-13.5, 0, 25)
    assert problem["problem"].startswith("safety: blank in REDCap")
    assert [e["reason"] for e in site.trial.trail(kind="correction")] == ["Changed in REDCap"]


def test_a_retracted_result_is_not_sent_back_in(site):
    site.screen("001")
    site.redcap.save("001", WEEK_24, **RESULTS)
    site.sync()
    body = {"participant_id": "001", "endpoints": ["efficacy"], "reason": "Wrong person"}
    ok(site.trial.post("edc", "/outcome/retract", **body))
    assert "retracted" in site.sync().problems[0]["problem"]
    assert site.trial.log()[0]["efficacy"] is None


def test_a_write_back_that_fails_after_the_allocation_is_made_good_later(site):
    site.role, site.mapping["write_back"]["arm"] = "irt", "rand_arm"
    site.screen("001")
    site.redcap.failing.add("001")
    [problem] = site.sync().problems
    [item] = site.trial.log()
    assert "Randomized, but not written back" in problem["problem"]
    assert item["arm"] not in problem["problem"]
    site.redcap.failing.clear()
    site.screen("001", eligible="0", age_years="60")  # edited meanwhile; the allocation stands
    assert (site.sync().written_back, len(site.trial.log())) == (1, 1)
    assert (site.number("001"), site.redcap.value("001", "rand_arm", BASELINE)) == (
        "1",
        item["arm"],
    )


def test_one_bad_record_neither_stops_the_rest_nor_goes_unreported(site, tmp_path):
    site.screen("001", age_years="<18")
    site.screen("002", rand_number="77")
    site.screen("003")
    path, secrets = site.command(tmp_path)
    done = run_rits("redcap", "sync", path, **secrets)
    problems = {each["record"]: each["problem"] for each in json.loads(done.stdout)["problems"]}
    assert (done.returncode, site.number("003"), list(problems)) == (1, "1", ["001", "002"])
    assert "covariates.age" in problems["001"]
    assert "typed by hand" in problems["002"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda site: site.redcap.hidden.add("age_years"), "de-identified"),
        (lambda site: site.mapping["enrolment"].pop("event"), "longitudinal"),
        (lambda site: site.mapping["enrolment"].update(event="basline"), "not valid"),
        (lambda site: site.mapping["enrolment"]["covariates"].pop("age"), "required by the design"),
        (lambda site: site.mapping["write_back"].update(arm="rand_arm"), "needs an irt key"),
        (lambda site: setattr(site.redcap, "banned", True), "403"),
    ],
)
def test_a_set_up_that_cannot_work_randomizes_nobody(site, spoil, cause):
    site.screen("001")
    site.redcap.save("001", WEEK_24, **RESULTS)
    spoil(site)
    assert cause in site.sync().stopped
    assert site.trial.log() == []


def test_a_lasting_problem_is_reported_at_every_poll_without_flooding_the_trail(site):
    site.screen("001", age_years="old")
    assert len(site.sync(passes=3).problems) == 1
    ok(site.trial.decide("pause"))
    site.screen("001")
    assert site.sync(passes=2).problems[0]["problem"] == "Enrolment is not open."
    assert len(site.trial.trail(kind="refused")) == 1


def test_a_classic_project_needs_no_events(site):
    site.redcap.events, site.mapping["results"] = [], {"safety": {"field": "lymph_change"}}
    del site.mapping["enrolment"]["event"], site.mapping["enrolment"]["site"]
    site.redcap.save("7", **READY, **RESULTS)
    assert (site.sync().new_results, site.redcap.value("7", "rand_number")) == (1, "1")


def test_requests_keep_their_distance_across_runs(site):
    for record in "abcd":
        site.screen(record)
    site.sync()
    site.sync()
    assert len(site.redcap.times) == 6
    assert min(later - earlier for earlier, later in pairwise(site.redcap.times)) > 60 / 600


def test_a_bridge_killed_between_allocation_and_write_back_picks_up(site, tmp_path):
    for record in "abc":
        site.screen(record)
    with site.running(tmp_path) as bridge:
        site.redcap.failing.add("a")
        site.redcap.before_import = bridge.kill
        bridge.wait(60)
    site.redcap.failing.clear()
    assert (site.number("a"), len(site.trial.log())) == ("", 1)
    assert site.sync().problems == []
    assert [site.number(record) for record in "abc"] == ["1", "2", "3"]


def test_a_trigger_is_only_a_hint_to_read_the_configured_server(site, tmp_path):
    port = free_port()
    with site.running(tmp_path, "--every", "600", "--port", str(port)) as bridge:
        assert json.loads(bridge.stdout.readline())["records"] == 0
        site.screen("001")
        site.screen("002")
        decoy = StandIn(FIELDS)
        with in_thread(decoy.app) as decoy_url:
            form = {"project_id": "42", "record": "002", "redcap_url": f"{decoy_url}/api/"}
            url = f"http://127.0.0.1:{port}/trigger/{'s' * 20}"
            assert httpx.post(url + "x", data=form).status_code == 404
            assert httpx.post(url, data=form | {"project_id": "7"}).status_code == 422
            assert httpx.post(url, data=form).status_code == 202
            assert json.loads(bridge.stdout.readline())["randomized"] == 1
        assert (site.number("001"), site.number("002"), decoy.times) == ("", "1", [])
        bridge.terminate()
        assert bridge.wait(30) == 0


def test_polling_finds_what_no_trigger_announced(site, tmp_path):
    with site.running(tmp_path, "--every", "0.2") as bridge:
        bridge.stdout.readline()
        site.screen("001")
        assert wait_until(lambda: site.number("001")) == "1"


def test_pycap_works_against_the_stand_in(site):
    project = pycap.Project(site.mapping["redcap"]["url"], TOKEN)
    row = {"record_id": "009", "redcap_event_name": BASELINE} | READY
    assert project.import_records([row]) == {"count": 1}
    site.redcap.groups["009"] = "lima"
    site.sync()
    [found] = project.export_records(
        records=["009"], fields=["rand_number"], export_data_access_groups=True
    )
    assert (found["rand_number"], found["redcap_data_access_group"]) == ("1", "lima")
    assert project.is_longitudinal
    with pytest.raises(pycap.RedcapError):
        project.export_records(fields=["no_such_field"])
