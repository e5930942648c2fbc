"""A trial at one site, with participants on every arm and plenty of kits."""

import re

from tests.support.designs import visits_document
from tests.support.kits import kits_of, with_kits
from tests.support.trials import ok

WHY = {"reason": "As it happened"}
SWITCH = {"action": "close_arm", "arm": "high dose", "on_treatment": "switch", "to": "low dose"}
DISCONTINUE = {"action": "close_arm", "arm": "high dose", "on_treatment": "discontinue"}
STOP = {"action": "stop", "on_treatment": "discontinue"}
HOLD = {"action": "hold_dosing"}
SCHEDULED = visits_document(supply={"kits": True, "visits": ["week 4", "week 12"]})


class Treated:
    """`on[arm]` is the first participant of each arm, and `first[id]` their first kit."""

    def __init__(self, make_trial, **changes):
        blocks = {"allocation": {"burn_in": 6, "blocks": {"sizes": [1]}}}
        self.trial = trial = with_kits(make_trial, each=12, depot=0, **changes | blocks)
        given = [ok(trial.randomize(f"P{number}", site="S1")) for number in (1, 2, 3)]
        self.on = {each["arm"]: each["participant_id"] for each in given}
        self.first = {each["participant_id"]: each["kit"] for each in given}
        self.arm_of = {number: kit["arm"] for number, kit in kits_of(trial).items()}

    def post(self, path, name, role="coordinator", **body):
        return self.trial.post(role, path, participant_id=name, **body)

    def dispense(self, name, visit="week 4", **more):
        return self.post("/dispense", name, visit=visit, **more)

    def arm_given(self, name, visit="week 4", **more):
        return self.arm_of[ok(self.dispense(name, visit, **more))["kit"]]

    def look_up(self, name, role="coordinator"):
        return ok(self.trial.get(role, f"/participants/{name}"))

    def unblind(self, name):
        return ok(self.post("/unblind", name, "investigator", **WHY))

    def on_shelf(self, arm, site="S1"):
        kits = kits_of(self.trial, site=site, status="at_site").values()
        return next(kit["kit"] for kit in kits if kit["arm"] == arm and not kit["quarantined"])

    def report_rows(self, **options):
        """The closed report's section on treatment, as the text of each row's cells."""
        page = self.trial.get("statistician", "/report", audience="closed", **options).text
        section = page.partition('id="treatment"')[2].partition("<h2")[2].partition("<h2")[0]
        rows = re.findall(r"<tr.*?</tr>", section, re.DOTALL)
        return [re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row, re.DOTALL) for row in rows]


def keyed(treated, path, key, **body):
    return treated.trial.request("coordinator", "POST", path, {"Idempotency-Key": key}, json=body)


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]
