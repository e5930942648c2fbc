"""Every route and page, with who may use it and a request that succeeds.

The roles are written out here, not read from the app, so that a change must be made twice.
"""

import json
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from typing import NamedTuple

from tests.support.designs import design_document
from tests.support.kits import WITH_KITS
from tests.support.pages import as_posted, signed_in
from tests.support.people import Person, invited, new_address
from tests.support.trials import PERSON, ok

ENTER, READ = {"irt", "edc"}, {"statistician", "auditor"}
ENROL = ENTER | {"coordinator"}
FOLLOW_UP = ENROL | {"investigator"}
LIST, LOOK_UP = FOLLOW_UP | READ | {"manager"}, FOLLOW_UP | READ | {"pharmacist"}
HANDLE_KITS = {"coordinator", "pharmacist", "supply"}
EVERYONE = LIST | HANDLE_KITS | {"investigator"}
MANAGER, SUPPLY, STATISTICIAN, ADMIN = {"manager"}, {"supply"}, {"statistician"}, {"admin"}

WHY = {"reason": "Why"}
FIRST = {"participant_id": "PT-1"}
RESULT = -77.125
DESIGN = WITH_KITS | {
    "disclose_propensities": True,
    "doses": {"placebo": 0, "low dose": 10, "high dose": 30},
    "adverse_events": ["serious AE"],
    "efficacy": {"expected_delay_days": 1e-9},
    "allocation": {"blocks": {"sizes": [1, 2]}},
}
# Each drug has a lot and an expiry date of its own, so either would give the arm away.
LOTS = {
    "placebo": {"lot": "LOT-P", "expires": "2098-03-31"},
    "low dose": {"lot": "LOT-L", "expires": "2098-01-31"},
    "high dose": {"lot": "LOT-H", "expires": "2098-02-28"},
}


class Scene(ExitStack):
    """A trial at sites S1 and S2. Its methods set up what a request needs, and give its fields."""

    def __init__(self, trial):
        super().__init__()
        self.trial, self._numbers, self._sessions = trial, count(1), {}
        self._people = {}
        trial.keys["investigator"] = trial.new_key("investigator", site="S1").key
        for site in ("S1", "S2"):
            ok(trial.post("manager", "/sites", site=site))

    def send(self, role, route, fields, in_person=False):
        """As a query, a JSON body, a file or a page's form, whichever the route takes."""
        method, path = route.split()
        query = {name: value for name, value in fields.items() if f"{{{name}}}" not in path}
        if in_person:
            if role not in self._people:
                self._people[role] = Person(
                    self.trial, role, "S1" if role == "investigator" else None
                )
            person = self._people[role]
            if method == "GET":
                return person.client.get(path, params=query)
            form = person.form(query)
            form.pop("back", None)  # or a refusal would show their own first page, and its people
            return person.client.post(path, **as_posted(form))
        if is_page(route):
            if role not in self._sessions:
                session = signed_in(self.trial.url, self.trial.key(role))
                self._sessions[role] = self.enter_context(session)
            session = self._sessions[role]
            return session.get(path, **query) if method == "GET" else session.post(path, query)
        options = {"params": query} if method == "GET" else {"json": query}
        if "file" in fields:
            options = {"content": fields["file"]}
        return self.trial.request(role, method, path.format(**fields), **options)

    def candidate(self):
        return {"participant_id": f"PT-{next(self._numbers)}", "covariates": PERSON, "site": "S1"}

    def form(self):
        fields = self.candidate()
        return {f"covariates.{name}": v for name, v in fields.pop("covariates").items()} | fields

    def participant(self, path=None, /, **entered):
        """A new one, for whom something may have been entered at `path`."""
        enrolled = ok(self.trial.post("edc", "/randomize", **self.candidate()))
        who = {"participant_id": enrolled["participant_id"]}
        if path:
            ok(self.trial.post("edc", path, **who, **entered))
        return who

    def visit(self):
        return FIRST | {"visit": f"week {next(self._numbers)}"}

    def wrong_kit(self):
        return self.participant() | {"visit": "randomization", "kit": self.kits()["kits"][0]} | WHY

    def wrong_id(self):
        return self.participant() | {"new_id": self.candidate()["participant_id"]} | WHY

    def new_site(self):
        return {"site": f"N{next(self._numbers)}"}

    def site(self, paused=False):
        ok(self.trial.post("manager", "/sites", **(site := self.new_site())))
        if paused:
            ok(self.trial.post("manager", "/sites/pause", **site, **WHY))
        return site | WHY

    def order(self, each=1, site="S1"):
        return {"site": site, "counts": dict.fromkeys(self.trial.design.arms, each)}

    def shipment(self, **order):
        return ok(self.trial.post("supply", "/shipments", **self.order(**order)))

    def arriving(self, **order):
        return {"shipment": self.shipment(**order)["shipment"]}

    def kits(self, quarantined=False):
        kits = {"kits": self.shipment()["kits"][:1]} | WHY
        if quarantined:
            ok(self.trial.post("supply", "/kits/quarantine", **kits))
        return kits

    def lost_kits(self):
        ok(self.trial.post("supply", "/kits/lost", **(kits := self.kits())))
        return kits

    def shelved_kits(self):
        sent = ok(self.trial.post("supply", "/shipments/receive", **self.arriving()))
        return {"kits": sent["kits"][:1]} | WHY

    def dispensed_kits(self):
        return {"kits": [ok(self.trial.post("edc", "/randomize", **self.candidate()))["kit"]]}

    def packing_list(self):
        return {"file": f"kit,arm,lot,expires\nK{next(self._numbers)},placebo,LOT-P,2098-03-31"}

    def results_file(self):
        return {"file": f"id,efficacy\nPT-1,{RESULT}\n{self.participant()['participant_id']},-1"}

    def amendment(self):
        return {"design": self.trial.document | {"planned_size": 500 + next(self._numbers)}} | WHY

    def amended_file(self):
        return {"file": json.dumps(self.amendment()["design"])} | WHY


def is_page(route):
    return route == "GET /" or " /page/" in route


class Route(NamedTuple):
    roles: set[str]
    fields: Callable[[Scene], dict] = lambda scene: {}
    is_confirmed: bool = False  # a person must give their password
    is_for_keys: bool = True


_EVENT = {"event": "serious AE"}
_NURSE = {"name": "Nora", "role": "coordinator", "site": "S1"}
_GO_ON = {"decision": "continue", "confirmed": "yes"} | WHY
_OTHER_TRIAL = design_document(name="Another", arms=["A", "B"], disclose_propensities=False)

ROUTES = {
    "GET /trial": Route(EVERYONE),
    "POST /randomize": Route(ENROL, Scene.candidate),
    "POST /outcome": Route(ENTER, lambda s: s.participant() | {"efficacy": RESULT}),
    "POST /outcome/retract": Route(
        ENTER, lambda s: s.participant("/outcome", safety=RESULT) | {"endpoints": ["safety"]} | WHY
    ),
    "POST /covariates": Route(ENTER, lambda s: s.participant() | {"covariates": {"age": 30}} | WHY),
    "POST /disposition": Route(
        FOLLOW_UP, lambda s: s.participant() | {"disposition": "died"} | WHY
    ),
    "POST /adverse-events": Route(FOLLOW_UP, lambda s: s.participant() | _EVENT),
    "POST /adverse-events/retract": Route(
        FOLLOW_UP, lambda s: s.participant("/adverse-events", **_EVENT) | _EVENT | WHY
    ),
    "POST /import": Route(ENTER, Scene.results_file),
    "GET /participants": Route(LIST),
    "GET /participants/{participant_id}": Route(LOOK_UP, lambda s: FIRST),
    "GET /overdue": Route(ENTER | READ),
    "POST /unblind": Route({"investigator"}, lambda s: FIRST | WHY),
    # Sites
    "GET /sites": Route(EVERYONE),
    "POST /sites": Route(MANAGER, Scene.new_site),
    "POST /sites/pause": Route(MANAGER, Scene.site),
    "POST /sites/resume": Route(MANAGER, lambda s: s.site(paused=True)),
    "POST /sites/update": Route(MANAGER, lambda s: s.site() | {"limit": 9}),
    "POST /transfer": Route(ENTER | MANAGER, lambda s: s.participant() | {"site": "S2"} | WHY),
    # Kits
    "GET /stock": Route(EVERYONE),
    "GET /shipments": Route(EVERYONE),
    "GET /kits": Route(READ | SUPPLY),
    "POST /kits/import": Route(SUPPLY, Scene.packing_list),
    "POST /kits/generate": Route(SUPPLY, lambda s: {"counts": 1, **LOTS["placebo"]}),
    "POST /kits/quarantine": Route(SUPPLY, Scene.kits),
    "POST /kits/release": Route(SUPPLY, lambda s: s.kits(quarantined=True)),
    "POST /kits/damaged": Route(HANDLE_KITS, Scene.kits),
    "POST /kits/lost": Route(HANDLE_KITS, Scene.kits),
    "POST /kits/found": Route(HANDLE_KITS, Scene.lost_kits),
    "POST /kits/returned": Route(HANDLE_KITS, Scene.dispensed_kits),
    "POST /kits/destroyed": Route(HANDLE_KITS, Scene.shelved_kits),
    "POST /kits/send-back": Route(HANDLE_KITS, Scene.kits),
    "POST /kits/extend": Route(SUPPLY, lambda s: s.kits() | {"expires": "2098-12-31"}),
    "POST /kits/pull": Route(SUPPLY, lambda s: {"site": "S2"} | WHY),
    "GET /recalls": Route(EVERYONE),
    "GET /accountability": Route(EVERYONE),
    "POST /transfer/plan": Route(ENTER | MANAGER, lambda s: s.participant() | {"site": "S2"} | WHY),
    "POST /shipments": Route(SUPPLY, Scene.order),
    "POST /shipments/receive": Route(HANDLE_KITS, Scene.arriving),
    # Treatment
    "GET /due": Route(FOLLOW_UP),
    "POST /dispense": Route(ENROL, Scene.visit),
    "POST /dispense/correct": Route(ENROL, Scene.wrong_kit),
    "POST /treatment/end": Route(FOLLOW_UP, lambda s: s.participant() | WHY),
    "POST /participants/rename": Route(ENROL | MANAGER, Scene.wrong_id),
    # Monitoring and audit
    "GET /monitor": Route(READ),
    "GET /monitor/history": Route(READ, lambda s: {"points": 2}),
    "GET /monitor/dose-response": Route(READ),
    "GET /report": Route(READ, lambda s: {"audience": "closed"}),
    "POST /decisions": Route(STATISTICIAN, lambda s: {"action": "continue"} | WHY),
    "POST /amendments": Route(STATISTICIAN, Scene.amendment),
    "GET /log": Route(READ),
    "GET /trail": Route(READ),
    "GET /export": Route(READ),
    "GET /verify": Route({"auditor"}),
    "POST /verify": Route({"auditor"}),
    # Administration
    "GET /trials": Route(ADMIN),
    "POST /trials": Route(ADMIN, lambda s: _OTHER_TRIAL),
    "GET /trials/{trial}/keys": Route(ADMIN, lambda s: {"trial": s.trial.id}),
    "POST /trials/{trial}/keys": Route(ADMIN, lambda s: {"trial": s.trial.id, "role": "edc"}),
    "POST /keys/{key_id}/revoke": Route(
        ADMIN, lambda s: {"key_id": s.trial.new_key("edc").id} | WHY
    ),
    # Pages
    "GET /": Route(EVERYONE),
    "GET /page/monitoring": Route(READ),
    "GET /page/decide": Route(STATISTICIAN),
    "POST /page/decide": Route(STATISTICIAN, lambda s: _GO_ON, is_confirmed=True),
    "GET /page/amend": Route(STATISTICIAN),
    "POST /page/amend/check": Route(STATISTICIAN, Scene.amended_file),
    "POST /page/amend": Route(STATISTICIAN),
    "GET /page/trail": Route(READ),
    "GET /page/bundle": Route(READ),
    "GET /page/verify": Route({"auditor"}),
    "POST /page/verify": Route({"auditor"}),
    "GET /page/report": Route(READ, lambda s: {"audience": "closed"}),
    "GET /page/randomize": Route(ENROL),
    "POST /page/randomize/check": Route(ENROL, Scene.form),
    "GET /page/randomize/check": Route(ENROL),
    "GET /page/randomized": Route(ENROL),
    "POST /page/randomize": Route(ENROL, Scene.form),
    "GET /page/participants": Route(LIST),
    "GET /page/participant": Route(LOOK_UP, lambda s: FIRST),
    "POST /page/dispense": Route(ENROL, Scene.visit),
    "GET /page/today": Route({"coordinator", "investigator"}),
    "GET /page/dispense": Route(ENROL, lambda s: FIRST),
    "GET /page/dispense/replace": Route(ENROL, lambda s: FIRST),
    "GET /page/dispense/check": Route(ENROL),
    "GET /page/dispense/correct": Route(ENROL, lambda s: FIRST),
    "POST /page/dispense/correct": Route(ENROL, Scene.wrong_kit),
    "GET /page/return": Route({"coordinator", "pharmacist"}, lambda s: FIRST),
    "GET /page/status": Route(FOLLOW_UP, lambda s: FIRST),
    "POST /page/status": Route(FOLLOW_UP, lambda s: s.participant() | {"status": "died"} | WHY),
    "GET /page/adverse-event": Route(FOLLOW_UP, lambda s: FIRST),
    "POST /page/adverse-event": Route(FOLLOW_UP, lambda s: s.participant() | _EVENT),
    "POST /page/adverse-event/retract": Route(
        FOLLOW_UP, lambda s: s.participant("/adverse-events", **_EVENT) | _EVENT | WHY
    ),
    "GET /page/rename": Route(ENROL, lambda s: FIRST),
    "POST /page/rename": Route(ENROL, Scene.wrong_id),
    "GET /page/results": Route(FOLLOW_UP, lambda s: FIRST),
    "POST /page/results": Route(ENTER, lambda s: s.participant() | {"safety": RESULT}),
    "POST /page/results/retract": Route(
        ENTER,
        lambda s: s.participant("/outcome", safety=RESULT) | {"endpoints.safety": "yes"} | WHY,
    ),
    "GET /page/dispensed": Route(ENROL),
    "GET /page/unblinded": Route({"investigator"}),
    "GET /page/unblind": Route({"investigator"}),
    "POST /page/unblind": Route({"investigator"}, lambda s: FIRST | WHY, is_confirmed=True),
    "GET /page/kits": Route(HANDLE_KITS),
    "POST /page/kits/receive": Route(HANDLE_KITS, Scene.arriving),
    "POST /page/kits/report": Route(HANDLE_KITS, lambda s: s.kits() | {"mark": "lost"}),
    "GET /page/supply": Route(SUPPLY),
    "POST /page/supply/ship": Route(
        SUPPLY, lambda s: {"site": "S1"} | {f"counts.{arm}": 1 for arm in LOTS}
    ),
    "GET /page/import": Route(ENTER),
    "POST /page/import/check": Route(ENTER, Scene.results_file),
    "GET /page/import/report": Route(ENTER),
    "POST /page/import": Route(ENTER),
    "GET /page/supply/import": Route(SUPPLY),
    "POST /page/supply/import/check": Route(SUPPLY, Scene.packing_list),
    "GET /page/supply/import/report": Route(SUPPLY),
    "POST /page/supply/import": Route(SUPPLY),
    "GET /page/supply/shipped": Route(SUPPLY),
    "GET /page/accountability": Route(EVERYONE),
    "GET /page/supply/recalls": Route(SUPPLY),
    "POST /page/supply/pull": Route(SUPPLY, lambda s: {"site": "S2"} | WHY),
    "POST /page/supply/extend": Route(SUPPLY, lambda s: s.kits() | {"expires": "2098-12"}),
    "POST /page/supply/quarantine": Route(SUPPLY, lambda s: s.kits() | {"mark": "quarantined"}),
    "GET /page/sites": Route(MANAGER),
    "GET /page/staff": Route(MANAGER),
    "POST /page/staff/invite": Route(
        MANAGER,
        lambda s: _NURSE | {"address": (address := new_address()), "name": address[:12]},
        is_for_keys=False,
    ),
    "POST /page/staff/remove": Route(
        MANAGER,
        lambda s: {"grant": invited(s.trial, new_address(), "coordinator").grant.id} | WHY,
        is_for_keys=False,
    ),
    "POST /page/sites/add": Route(MANAGER, Scene.new_site),
    "POST /page/sites/pause": Route(MANAGER, lambda s: s.site() | {"paused": "true"}),
    "POST /page/sites/limit": Route(MANAGER, lambda s: s.site() | {"limit": 9}),
    "POST /page/sites/rename": Route(MANAGER, Scene.wrong_id),
    "POST /page/sites/plan-transfer": Route(
        MANAGER, lambda s: s.participant() | {"site": "S2"} | WHY
    ),
    "POST /page/sites/transfer": Route(MANAGER, lambda s: s.participant() | {"site": "S2"} | WHY),
}
