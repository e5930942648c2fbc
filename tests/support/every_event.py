"""One honest trial, run over HTTP, whose log holds every kind of event."""

import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import update

from rits.store.tables import participants
from rits.trial.access.grants import list_roles
from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.commands.repairs import confirm_clock, rebuild_tables
from rits.trial.commands.restore import LostAllocation, LostDispensing, confirm_restore
from rits.web.app import create_app
from tests.support.designs import design_document
from tests.support.people import Person, new_address
from tests.support.servers import Throwaway, in_thread, new_client, open_database
from tests.support.stocked import stored_kits
from tests.support.trials import PERSON, Trial, ok

ARMS = ["placebo", "low dose", "high dose", "top dose"]
DESIGN = design_document(
    arms=ARMS,
    planned_size=10,
    efficacy={"limits": [-100, 100]},
    missing_codes=["UNK"],
    adverse_events=["serious AE", "death"],
    participant_id_pattern="A#",
    sites="registered",
    supply={"kits": True, "min_days_to_expiry": 30},
    allocation={"burn_in": 4, "blocks": {"strata": ["site"]}, "closed_at_start": ["top dose"]},
    monitoring={"method": "horizon", "first_look": 3},
)
AMENDED = DESIGN | {"planned_size": 9, "allocation": DESIGN["allocation"] | {"update_every": 2}}
WHY = {"reason": "Why"}


class Recorded(NamedTuple):
    trial: str
    bundle: bytes
    sqlite: bytes


@cache
def recorded():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rits.db"
        with (
            open_database(f"sqlite:///{path}", Throwaway) as database,
            in_thread(create_app(database)) as url,
            new_client(url) as http,
        ):
            trial = Trial(database, http, DESIGN)
            for step in (_keys, _sites, _kits, _enrolment, _entries, _reads, _people, _decisions):
                step(trial)
            bundle = trial.get("auditor", "/export").content
        return Recorded(trial.id, bundle, path.read_bytes())


def kit(arm, number):
    """Of each arm, kits 1 to 7 start at S1, and 8 and 9 at the depot."""
    return f"K{ARMS.index(arm)}{number}"


def _keys(trial):
    for role in ("coordinator", "pharmacist", "investigator"):
        trial.key(role)
    for role in ("irt", "pharmacist"):
        trial.new_key(role, name=f"{role} at S2", site="S2")
    trial.new_key("edc", name="expiring", expires_at="2090-01-01T00:00:00.000000Z")
    old = {"role": "edc", "name": "revoked"}
    issued = ok(trial.post("admin", f"/trials/{trial.id}/keys", **old, **WHY))
    ok(trial.post("admin", f"/keys/{issued['id']}/revoke", **WHY))


def _people(trial):
    Person(trial, "investigator", "S2", name="Dee")
    manager = Person(trial, "manager", name="Mo")
    nurse = {"name": "Nora", "address": new_address(), "role": "coordinator", "site": "S1"}
    assert manager.post("/page/staff/invite", **nurse).is_success
    grant = list_roles(trial.database, trial.id)[-1].grant
    assert manager.post("/page/staff/remove", grant=grant.id, **WHY).is_success


def _sites(trial):
    ok(trial.post("manager", "/sites", site="S1", name="First", limit=8))
    ok(trial.post("manager", "/sites", site="S2"))
    ok(trial.post("manager", "/sites/update", site="S1", limit=20, **WHY))


def _kits(trial):
    packed = [
        PackedKit(None, kit(arm, n), arm, "L1", "2098-12-31", "S1" if n < 8 else None)
        for arm in ARMS
        for n in range(1, 10)
    ]
    load_kits(trial.database, trial.operator, packed, "generated")
    sent = ok(trial.post("supply", "/shipments", site="S1", kits=[kit(arm, 8) for arm in ARMS]))
    ok(trial.post("coordinator", "/kits/damaged", kits=[kit("placebo", 8)], **WHY))
    ok(trial.post("coordinator", "/shipments/receive", shipment=sent["shipment"]))
    for mark in ("quarantine", "release", "lost"):
        ok(trial.post("supply", f"/kits/{mark}", kits=[kit("low dose", 8)], **WHY))
    for mark in ("found", "send-back"):
        ok(trial.post("coordinator", f"/kits/{mark}", kits=[kit("low dose", 8)], **WHY))
    ok(trial.post("supply", "/kits/extend", kits=[kit("low dose", 8)], expires="2099-06", **WHY))


def _enrolment(trial):
    for name in ("P1", "P2"):
        ok(trial.randomize(name, site="S1"))
    ok(trial.post("statistician", "/amendments", design=AMENDED, **WHY))
    for name in ("P3", "P4"):
        ok(trial.randomize(name, role="coordinator"))
    given = ok(trial.post("coordinator", "/dispense", participant_id="P1", visit="week 4"))
    ok(trial.post("edc", "/dispense", participant_id="P1", replaces=given["kit"], **WHY))
    for mark in ("quarantine", "release"):
        ok(trial.post("supply", f"/kits/{mark}", kits=[given["kit"]], **WHY))
    ok(trial.post("coordinator", "/kits/returned", kits=[given["kit"]]))
    ok(trial.post("coordinator", "/kits/destroyed", kits=[given["kit"]], **WHY))


def _entries(trial):
    def enter(path, name, **body):
        ok(trial.post("edc", path, participant_id=name, **body))

    enter("/outcome", "P1", efficacy=-20, safety=-50, observed_at="2026-04-03")
    enter("/outcome", "P2", efficacy="UNK")
    enter("/outcome", "P1", efficacy=-25, safety="UNK", **WHY)
    enter("/outcome/retract", "P1", endpoints=["safety"], **WHY)
    for rows in ("P3,-30,0", "P3,-31,1"):
        file = {"content": f"id,efficacy,death\n{rows}", "params": WHY}
        ok(trial.request("edc", "POST", "/import", **file))
    enter("/covariates", "P2", covariates={"age": 25}, **WHY)
    enter("/adverse-events", "P2", event="serious AE", onset="2026-04-03")
    enter("/adverse-events", "P2", event="serious AE", onset="2026-03", **WHY)
    enter("/adverse-events/retract", "P2", event="serious AE", **WHY)
    enter("/disposition", "P2", disposition="withdrawn", **WHY)
    enter("/transfer/plan", "P4", site="S2", **WHY)
    enter("/transfer", "P4", site="S2", **WHY)
    for name in ("P5", "P6"):
        ok(trial.randomize(name, site="S1"))


def _reads(trial):
    ok(trial.post("investigator", "/unblind", participant_id="P1", **WHY))
    ok(trial.get("pharmacist", "/participants/P1"))
    trial.monitor()
    trial.trail(kind="refused")
    ok(trial.get("auditor", "/verify"))
    ok(trial.get("supply", "/accountability"))
    for path in ("/log", "/trail"):
        assert trial.get("auditor", path, format="csv").is_success
    for value, status in ((-31, 200), (0, 409)):
        file = {"content": f"id,efficacy\nP3,{value}", "params": {"dry_run": True}}
        assert trial.request("edc", "POST", "/import", **file).status_code == status
    assert trial.randomize("P1", PERSON | {"age": 20}).status_code == 409


def _mishaps(trial):
    database, operator, when = trial.database, trial.operator, "2026-04-03T09:30:00.000000Z"
    unused = [each for each in stored_kits(trial) if each.is_unused]
    first, second = [each.kit for each in unused if each.arm == "top dose"][:2]
    lost = [
        LostAllocation(2, "R9", 9, "S1", PERSON | {"age": 52.0}, None, first, when),
        LostDispensing(3, "R9", "week 4", second, when),
    ]
    confirm_restore(database, operator, "Why", lost)
    confirm_clock(database, operator, "Why")
    with database.write() as connection:
        connection.execute(update(participants).values(search_key=""))
    rebuild_tables(database, operator)
    for person in ("Ann", "Bo"):
        headers = {"Idempotency-Key": "one", "X-Rits-User": person}
        body = {"participant_id": "P8", "efficacy": -5}
        ok(trial.request("edc", "POST", "/outcome", headers, json=body))


def _treatment(trial):
    def at_site(path, name, **body):
        return trial.post("coordinator", path, participant_id=name, **body, **WHY)

    shelf = [each.kit for each in stored_kits(trial) if each.status == "at_site"]
    ok(trial.post("investigator", "/unblind", kit=min(shelf), **WHY))
    ok(at_site("/dispense/correct", "P5", visit="randomization", kit=min(shelf)))
    ok(at_site("/adverse-events", "P5", event="serious AE"))
    ok(at_site("/treatment/end", "P5"))
    ok(at_site("/participants/rename", "P6", new_id="Q6"))
    switch = {"arm": "high dose", "on_treatment": "switch", "to": "low dose"}
    for dry_run in (True, False):
        ok(trial.decide("close_arm", **switch, dry_run=dry_run))
    ok(at_site("/dispense", "Q6", visit="holiday"))
    ok(trial.decide("hold_dosing"))
    assert at_site("/dispense", "Q6", visit="week 4").status_code == 409
    ok(trial.decide("resume_dosing"))


def _decisions(trial):
    for action in ("continue", "pause", "resume"):
        ok(trial.decide(action))
    ok(trial.decide("exclude", participant_id="P2"))
    ok(trial.decide("open_arm", arm="top dose"))
    ok(trial.randomize("P7", site="S1"))
    ok(trial.decide("close_arm", arm="high dose"))
    ok(trial.randomize("P8", site="S1"))
    _mishaps(trial)
    _treatment(trial)
    ok(trial.post("supply", "/kits/pull", site="S1", **WHY))
    ok(trial.decide("stop"))
    ok(trial.decide("stop", on_treatment="discontinue"))
    for action in ("close", "unlock", "close"):
        ok(trial.decide(action))
    assert trial.randomize("P9", site="S1").status_code == 409
