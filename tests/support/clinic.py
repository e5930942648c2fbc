"""A trial whose sites do everything on the screens: a schedule of kits, results and events."""

from tests.support.designs import visits_document
from tests.support.kits import WITH_KITS, deliver, generate
from tests.support.trials import ok

CLINIC = WITH_KITS | {
    "supply": {"kits": True, "visits": ["week 4", "week 12"]},
    "site_entry": True,
    "adverse_events": ["rash", "death"],
    "participant_id_pattern": "###-###",
    "efficacy": {"name": "SALT change", "unit": "%"},
    "safety": {"name": "Lymphocyte change", "unit": "cells/µL"},
    "allocation": {"blocks": {"sizes": [1]}},
}


def clinic(make_trial, kits=12, **changes):
    """Its staff work at site 101, which has so many kits of each arm."""
    document = visits_document(**CLINIC | changes)
    document["visits"]["week 4"] = {"day": 28, "window": 3}
    trial = make_trial(document)
    ok(trial.post("manager", "/sites", site="101"))
    for role in ("coordinator", "investigator", "pharmacist"):
        trial.keys[role] = trial.new_key(role, site="101").key
    if kits:
        restock(trial, kits, lot="L-1")
    return trial


def restock(trial, each, **lot):
    generate(trial, each, **lot)
    deliver(trial, "101", dict.fromkeys(trial.design.arms, each))


def enrol(trial, *ids):
    """Each one's first kit."""
    return [ok(trial.randomize(each, role="coordinator"))["kit"] for each in ids]


def kits_given(trial, participant_id):
    record = ok(trial.get("auditor", f"/participants/{participant_id}"))
    return [each["kit"] for each in record["dispensings"]]
