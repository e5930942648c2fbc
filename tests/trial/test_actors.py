"""Who may have written each event: a current key of the right role and site, or an operator."""

import re

import pytest

from rits.schemas.terms import Role
from tests.support.forgery import OPERATOR, at, honest
from tests.support.routes import ENROL, ENTER, EVERYONE, HANDLE_KITS, READ

UNBLINDED, LOOKING = READ | {OPERATOR}, {"statistician", OPERATOR}
# By kind, and then by `what`, `mark` or `source`. It is written out, not read from the rules.
WRITERS = {
    "key_issued": {"admin", OPERATOR},
    "key_revoked": {"admin", OPERATOR},
    "role_granted": {OPERATOR},  # or a manager, but only in person: see test_people.py
    "role_removed": {OPERATOR},
    "role_accepted": set(),
    "site_added": {"manager", OPERATOR},
    "site_changed": {"manager", OPERATOR},
    "kits_loaded from a file": {"supply", OPERATOR},
    "shipped": {"supply", OPERATOR},
    "received": HANDLE_KITS,
    **{
        f"kits_marked {mark}": HANDLE_KITS | {OPERATOR}
        for mark in ("damaged", "lost", "found", "returned", "destroyed", "sent_back")
    },
    **{
        f"kits_marked {mark}": {"supply", OPERATOR}
        for mark in ("quarantined", "released", "recalled", "cleared", "pulled")
    },
    "expiry_extended": {"supply", OPERATOR},
    "transfer_planned": ENTER | {"manager"},
    "randomized": ENROL,
    "dispensed": ENROL,
    "result": ENTER,
    "result from a file": ENTER | {OPERATOR},
    "correction": ENTER,
    "correction from a file": ENTER | {OPERATOR},
    "retraction": ENTER,
    "covariate_correction": ENTER,
    "disposition": ENROL,  # or an investigator, if limited to a site as this coordinator is
    "end_of_treatment": ENROL,
    "adverse_event": ENROL,
    "adverse_event from a file": ENTER | {OPERATOR},
    "adverse_event_retraction": ENROL,
    "dispensing_correction": ENROL,
    "rename": ENROL | {"manager"},
    "transfer": ENTER | {"manager"},
    "amendment": LOOKING,
    "decision": {"statistician"},
    "unblinding": {"investigator"},
    "kit_unblinding": {"investigator"},
    "refused": EVERYONE,
    "restore_confirmed": {OPERATOR},
    "allocation_recovered": {OPERATOR},
    "dispensing_recovered": {OPERATOR},
    "clock_confirmed": {OPERATOR},
    "rebuilt": {OPERATOR},
}
AS_OF, FILTER, SOURCE = {"as_of": 1}, {"filter": {}}, {"source": "sha256:0"}
READERS = {
    ("read", "sign-in"): (EVERYONE, {}),
    ("read", "repeated reply"): (EVERYONE, {}),
    ("read", "decision preview"): ({"statistician"}, {}),
    ("read", "allocation"): ({"irt"}, {"participant_id": "P1"}),
    ("read", "participant"): (READ | {"irt", "pharmacist"}, {"participant_id": "P1"}),
    ("read", "monitor"): (UNBLINDED, AS_OF),
    ("read", "monitor (horizon)"): (UNBLINDED, AS_OF),
    ("read", "dose-response"): (UNBLINDED, AS_OF),
    ("read", "accountability"): (UNBLINDED | {"supply"}, {}),
    ("read", "recalls"): (UNBLINDED | {"supply"}, {}),
    ("read", "history"): (UNBLINDED, AS_OF),
    ("read", "log"): (UNBLINDED, AS_OF),
    ("read", "page"): (UNBLINDED, AS_OF),
    ("read", "trail"): (UNBLINDED, FILTER),
    ("read", "verify"): ({"auditor", OPERATOR}, {"ok": False, "head": f"0:{'0' * 64}"}),
    ("read", "import"): (ENTER | {OPERATOR}, SOURCE),
    ("read", "import dry run"): (ENTER | {OPERATOR}, SOURCE),
    ("read", "stock"): (UNBLINDED | {"supply"}, {}),
    ("read", "kits"): (UNBLINDED | {"supply"}, {}),
    ("export", "bundle"): (UNBLINDED, {"with_seed": False}),
    ("export", "trail"): (UNBLINDED, FILTER),
    ("export", "csv"): (UNBLINDED, AS_OF),
    ("export", "xpt"): (UNBLINDED, AS_OF),
    ("export", "closed report"): (UNBLINDED, AS_OF),
    ("export", "open report"): (UNBLINDED, AS_OF),
}
ACTORS = [*map(str, Role), OPERATOR]


def variant_of(log):
    mark = f" {log.data['mark']}" if "mark" in log.data else ""
    return log.last["kind"] + mark + " from a file" * ("source" in log.data)


def who_may_write(log, problem_of):
    problems = {name: problem_of(log.by(name).last) for name in ACTORS}
    causes = "may write|transfer|Sign in as yourself|only a person|limited to a site|site_entry"
    assert all(re.search(causes, each) for each in problems.values() if each)
    return {name for name in ACTORS if problems[name] is None}


def test_each_kind_of_event_is_taken_only_from_its_own_roles():
    tried, start = set(), len(at("key_issued", name="investigator").bodies)
    for log, problem_of in honest().steps():
        variant = variant_of(log)
        if len(log.bodies) > start and "what" not in log.data and variant not in tried:
            assert who_may_write(log, problem_of) == WRITERS[variant], variant
            tried.add(variant)
    assert tried == WRITERS.keys()


def test_each_read_and_export_is_taken_only_from_its_own_roles():
    log, problem_of = next(step for step in honest().steps() if step[0].last["kind"] == "amendment")
    for (kind, what), (roles, particulars) in READERS.items():
        read = (
            log.edit("kind", kind).edit("reason", None).edit("data", {"what": what} | particulars)
        )
        assert who_may_write(read, problem_of) == roles, what


def test_only_supply_reports_a_kit_at_the_depot():
    report = at("kits_marked", mark="lost").change(kits=["K09"])
    assert report.problem() is None
    assert "may write" in report.by("pharmacist").problem()


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *((kind, "irt at S2") for kind in ("randomized", "result", "disposition", "dispensed")),
        *((kind, "pharmacist at S2") for kind in ("received", "kits_marked", "read")),
    ],
)
def test_a_key_for_one_site_writes_nothing_about_another(kind, name):
    assert "limited to another site" in at(kind).by(name).problem()


def test_a_key_for_one_site_transfers_nobody():
    back = at("transfer").again().change(site="S1", previous="S2")
    assert back.problem() is None
    assert "cannot transfer" in back.by("irt at S2").problem()


@pytest.mark.parametrize(("kind", "cause"), [("result", "never"), ("kits_marked", "never loaded")])
def test_a_key_for_one_site_that_names_nothing_known_is_told_that(kind, cause):
    unknown = {"participant_id": "P9"} if kind == "result" else {"kits": ["K"]}
    name = "irt at S2" if kind == "result" else "coordinator"
    assert cause in at(kind).change(**unknown).by(name).problem()


def used_at(time):
    return at("result").by("expiring").edit("at", f"2090-01-01T{time}.000000Z")


def by_operator():
    return at("kits_loaded")


FORGERIES = {
    "never issued": lambda: at("decision").edit("actor.key", "k0"),
    "has the role edc": lambda: at("decision").by("edc").edit("actor.role", "statistician"),
    "has the role irt": lambda: at("key_revoked").by("irt").edit("actor.role", "admin"),
    "another name": lambda: at("decision").edit("actor.name", "Someone else"),
    "had been revoked": lambda: at("result").by("revoked"),
    "had expired": lambda: used_at("00:05:01"),
    "has no key": lambda: by_operator().edit("actor.role", "supply"),
    "not the command line": lambda: by_operator().edit("actor.name", "Someone else"),
    "its `id` was already": lambda: at("key_issued").again().change(digest="0" * 64),
    "its `digest` was already": lambda: at("key_issued").again().change(id="k0"),
    "revokes a key that was never": lambda: at("key_revoked").change(id="k0"),
    "revokes a key again": lambda: at("key_revoked").again(),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_false_actor_or_key_fails_there_naming_the_cause(cause):
    assert cause in (FORGERIES[cause]().problem() or "")


def test_an_event_may_be_timed_just_after_its_key_was_checked():
    assert used_at("00:04:59").problem() is None
