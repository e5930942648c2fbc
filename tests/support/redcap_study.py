"""A stand-in REDCap project and a trial, joined by the mapping file of the first release."""

import os
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import yaml

from rits.client import Client
from rits.design.fields import validate
from rits.exchange.redcap.api import Api
from rits.exchange.redcap.bridge import Bridge
from rits.exchange.redcap.mapping import Mapping
from tests.support.designs import ROOT
from tests.support.redcap import TOKEN, Field, StandIn

RELEASED_MAPPING = ROOT / "tests" / "exchange" / "redcap" / "released-mapping.yaml"
BASELINE, WEEK_24 = "baseline_arm_1", "week_24_arm_1"
READY = {"screening_complete": "2", "eligible": "1", "consent___1": "1"}
READY |= {"age_years": "52,5", "region": "eu"}
RESULTS = {"salt_change": "−31,5", "lymph_change": "0", "outcome_complete": "2"}
SECRET = "s" * 20


def alopecia_project():
    fields = {
        "record_id": Field("screening"),
        "eligible": Field("screening", "yesno"),
        "consent": Field("screening", "checkbox", choices={"1": "Signed"}),
        "age_years": Field("screening", validation="number_comma_decimal"),
        "region": Field("screening", "radio", choices={"eu": "EU", "us": "US", "jp": "JP"}),
        "history": Field("history", "checkbox", choices={"1": "Cancer", "-9": "Other"}),
        "rand_number": Field("randomization", validation="integer"),
        "rand_receipt": Field("randomization"),
        "rand_arm": Field("randomization"),
        "rand_kit": Field("randomization"),
        "visit_date": Field("outcome", validation="date_dmy"),
        "salt_change": Field("outcome"),
        "lymph_change": Field("outcome", validation="number"),
        "infection": Field("labs", "checkbox", choices={"1": "Yes"}),
        "ae_serious": Field("adverse_event", "yesno"),
        "ae_onset": Field("adverse_event", validation="date_ymd"),
    }
    events = {
        BASELINE: ["screening", "history", "randomization", "adverse_event"],
        WEEK_24: ["outcome", "labs", "adverse_event"],
    }
    return StandIn(fields, events, [(event, "adverse_event") for event in events], ["oslo", "lima"])


class Study(ExitStack):
    def __init__(self, trial, redcap, url):
        super().__init__()
        self.trial, self.redcap, self.role = trial, redcap, "edc"
        self.mapping = yaml.safe_load(RELEASED_MAPPING.read_text())
        self.mapping["redcap"] |= {"url": f"{url}/api/", "requests_per_minute": 590}
        self.mapping["rits"]["url"] = trial.url

    def screen(self, name, group="oslo", instance=1, **changes):
        self.redcap.save(name, BASELINE, instance, **READY | changes)
        self.redcap.records[name].group = group

    def visit(self, name, instance=1, **changes):
        self.redcap.save(name, WEEK_24, instance, **RESULTS | changes)

    def enrol(self, *names):
        for name in names:
            self.screen(name)
        assert self.sync().randomized == len(names)

    def number(self, name):
        return self.redcap.value(name, "rand_number", BASELINE)

    def logged(self, *columns):
        """These columns of the trial's only participant."""
        [item] = self.trial.log()
        return tuple(item[column] for column in columns)

    def limit_key_to(self, site):
        self.role = self.trial.new_key("edc", site=site).key

    def connections(self):
        """The mapping, a connection to REDCap that does not wait its turn, and a client."""
        mapping = validate(Mapping, self.mapping)
        self.redcap.limit = 10**9
        unpaced = mapping.redcap.model_copy(update={"requests_per_minute": 10**9})
        api = self.enter_context(closing(Api(unpaced, TOKEN)))
        client = Client(mapping.rits.url, self.trial.key(self.role), retries=0)
        return mapping, api, self.enter_context(client)

    def bridge(self):
        return Bridge(*self.connections())

    def sync(self, **options):
        """One pass by a bridge that has just started."""
        return self.bridge().sync(**options)

    def command(self, folder):
        (path := folder / "redcap.yaml").write_text(yaml.dump(self.mapping))
        secrets = {"REDCAP_TOKEN": TOKEN, "RITS_KEY": self.trial.key(self.role)}
        return path, secrets | {"REDCAP_TRIGGER_SECRET": SECRET}

    @contextmanager
    def running(self, folder, *options):
        path, secrets = self.command(folder)
        command = [sys.executable, "-m", "rits", "redcap", "run", path, *options]
        with subprocess.Popen(command, env=os.environ | secrets, stdout=subprocess.PIPE) as bridge:
            try:
                yield bridge
            finally:
                bridge.kill()


def problems(outcome):
    """Each record's problems as one text, from a pass that ran to its end."""
    assert outcome.stopped is None
    found = {}
    for each in outcome.problems:
        found[each["record"]] = f"{found.get(each['record'], '')} {each['problem']}".strip()
    return found


def warning_codes(outcome):
    return [each["code"] for each in outcome.warnings]
