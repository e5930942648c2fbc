"""Every kit is accounted for, and a recall says whom it concerns."""

import csv
from functools import partial

import pytest
from sqlalchemy import delete

from rits.errors import Unavailable
from rits.store import tables
from rits.trial.commands import generate_kits
from tests.support.backends import on_sqlite
from tests.support.clock import calendar
from tests.support.kits import FAR, codes, deliver, kits_of, load, verified, with_kits
from tests.support.trials import ok, refused

ARMS = ["placebo", "low dose", "high dose"]
WHY = {"reason": "Why"}


@pytest.fixture
def make(make_trial):
    yield from verified(partial(with_kits, make_trial, each=0, depot=2))


@pytest.fixture
def trial(make):
    """S1 has three kits of each arm, of lot L."""
    load(trial := make(), "L", "2090-01-31", 3, "S1")
    return trial


def mark(trial, route, *kits, role="coordinator"):
    return trial.post(role, f"/kits/{route}", kits=kits, **WHY)


def mark_lot(trial, route, lot="L"):
    return ok(trial.post("supply", f"/kits/{route}", lot=lot, reason="Impurity"))


def enrol(trial, name="A"):
    return ok(trial.randomize(name, site="S1"))["kit"]


def shelf(trial):
    return ok(trial.get("coordinator", "/stock"))["sites"][0]


def account(trial, role="auditor", **options):
    report = ok(trial.get(role, "/accountability", **options))
    assert all(each["balanced"] for each in report["totals"])
    return {each["kit"]: each for each in report["kits"]}, report["totals"]


def steps(kit):
    return [each["step"] for each in kit["history"]]


def recalls(trial, role):
    return ok(trial.get(role, "/recalls"))["sites"]


@on_sqlite
def test_a_lost_kit_is_found_and_not_released(trial):
    ok(mark(trial, "lost", "L-0-0"))
    [warning] = ok(mark(trial, "release", "L-0-0", role="supply"))["warnings"]
    assert "/kits/found" in warning["message"]
    assert shelf(trial)["usable"] == 8
    assert [mark(trial, "found", "L-0-0").status_code for _ in range(2)] == [201, 200]
    assert shelf(trial)["usable"] == 9


@on_sqlite
def test_a_kit_that_was_lost_during_its_lots_recall_is_found_in_quarantine(trial):
    ok(mark(trial, "lost", "L-0-0"))
    mark_lot(trial, "quarantine")
    ok(mark(trial, "found", "L-0-0"))
    assert shelf(trial)["usable"] == 0


def test_a_kit_is_returned_and_then_destroyed_and_its_visit_gets_no_other(trial):
    kit = enrol(trial)
    refused(mark(trial, "destroyed", kit), 409, "kits")
    assert trial.post("coordinator", "/kits/returned", kits=[kit]).status_code == 201
    statuses = [mark(trial, route, kit).status_code for route in ("destroyed",) * 2 + ("returned",)]
    assert statuses == [201, 200, 200]
    assert steps(account(trial)[0][kit]) == ["loaded", "dispensed", "returned", "destroyed"]
    trial.post("irt", "/dispense", participant_id="A", visit="randomization")
    assert list(kits_of(trial, status="dispensed")) == [kit]


@on_sqlite
def test_a_kit_that_is_destroyed_or_sent_back_leaves_the_shelf(trial):
    ok(mark(trial, "destroyed", "L-0-0", "L-0-1"))
    refused(mark(trial, "returned", "L-0-2"), 409, "kits")
    assert [mark(trial, "send-back", "L-0-2").status_code for _ in range(2)] == [201, 200]
    refused(trial.randomize("A", site="S1"), 409)


@on_sqlite
def test_a_participant_who_has_moved_returns_a_kit_at_the_new_site(trial):
    kit, other = enrol(trial), trial.new_key("coordinator", site="S2").key
    refused(mark(trial, "returned", kit, role=other), 404, "kits")
    ok(trial.post("manager", "/transfer", participant_id="A", site="S2", **WHY))
    ok(mark(trial, "returned", kit, role=other))


def test_kits_that_are_sent_back_can_go_to_another_site_and_both_accounts_balance(trial):
    first = deliver(trial, "S1", dict.fromkeys(ARMS, 1))
    ok(mark(trial, "send-back", *(kits := first["kits"])))
    refused(trial.post("supply", "/shipments", site="S2", kits=kits), 409, "kits")
    ok(mark(trial, "release", *kits, role="supply"))
    ok(trial.post("supply", "/shipments", site="S2", kits=kits))
    assert trial.post("supply", "/shipments/receive", shipment=first["shipment"]).status_code == 200
    listed = ok(trial.get("supply", "/shipments"))["items"]
    assert [(each["kits"], each["in_transit"]) for each in listed] == [(kits, False), (kits, True)]

    seen, [totals] = account(trial, "coordinator")
    assert steps(seen[kits[0]]) == ["shipped", "received", "sent_back"]
    assert (totals["supplied"], totals["states"]["sent_back"]) == (12, 3)
    assert [each["supplied"] for each in account(trial)[1]] == [15, 12, 3]
    assert [each["supplied"] for each in account(trial, "manager")[1]] == [12, 12, 3]


@on_sqlite
def test_the_totals_do_not_balance_if_the_stock_lacks_a_kit_that_the_log_has(make_trial):
    trial = with_kits(make_trial, sites=["S1"])
    gone = {"trial_id": trial.id, "kit": min(kits_of(trial, site="S1"))}
    with trial.database.write() as connection:
        connection.execute(delete(tables.kits).filter_by(**gone))
    totals = ok(trial.get("auditor", "/accountability"))["totals"]
    assert [each["balanced"] for each in totals] == [False, False]


@on_sqlite
def test_the_account_shows_each_role_its_own_columns_and_reasons(trial):
    kit = enrol(trial, "=A")
    ok(trial.post("coordinator", "/kits/returned", kits=[kit], reason="Of A"))
    mark_lot(trial, "quarantine")
    rows = {}
    for role in ("coordinator", "supply", "auditor"):
        text = trial.get(role, "/accountability", site="s1", format="csv").text
        rows[role] = {row["kit"]: row for row in csv.DictReader(text.splitlines())}[kit]
    assert {role: ("arm" in row, row.get("participant_id")) for role, row in rows.items()} == {
        "coordinator": (False, "'=A"),
        "supply": (True, None),
        "auditor": (True, "'=A"),
    }
    said = [[why in row["history"] for why in ("Of A", "Impurity")] for row in rows.values()]
    assert said == [[True, False], [False, True], [True, True]]
    refused(trial.get("coordinator", "/accountability", site="S2"), 403, "site")


@on_sqlite
def test_expired_kits_are_listed_to_pull_until_they_get_a_later_expiry(make):
    with calendar() as clock:
        kits = load(trial := make(), "L", clock.on(9), 1, "S1")
        clock.day = 10
        assert (shelf(trial)["usable"], shelf(trial)["to_pull"]) == (0, kits)
        extend = partial(trial.post, "supply", "/kits/extend", lot="L", **WHY)
        refused(extend(expires=clock.on(8)), 409, "expires")
        assert [extend(expires="2041-06").status_code for _ in range(2)] == [201, 200]
        assert kits_of(trial)[enrol(trial)]["expires"] == "2041-06-30"


def test_a_recall_names_the_participants_and_gives_the_site_a_list_to_pull(trial):
    kit, used = enrol(trial), enrol(trial, "B")
    ok(mark(trial, "returned", used))
    load(trial, "sound", FAR, 1, "S1")
    done = mark_lot(trial, "quarantine")
    assert (len(done["kits"]), done["recalled"]) == (7, sorted([kit, used]))
    assert (shelf(trial)["usable"], shelf(trial)["to_pull"]) == (3, done["kits"])
    at_home = {"kit": kit, "at_home": True, "participant_id": "A"}
    assert recalls(trial, "coordinator") == [
        {"site": "S1", "to_pull": done["kits"], "with_participants": [at_home]}
    ]
    for role, named in (("auditor", {"A", "B"}), ("supply", {None})):
        concerned = recalls(trial, role)[0]["with_participants"]
        assert {each.get("participant_id") for each in concerned} == named
    for name in "AB":
        again = trial.post("irt", "/dispense", participant_id=name, visit="randomization")
        assert refused(again, 409)["code"] == "kit_recalled"
    mark_lot(trial, "release")
    assert recalls(trial, "auditor") == []


def with_a_lot_of_one_arm(trial):
    """All the site's kits, and those of them that participants have."""
    kits = [kit for arm in ARMS for kit in load(trial, arm[0], FAR, {arm: 5}, "S1")]
    return kits, sorted(enrol(trial, name) for name in "ABCD")


def test_in_edition_2_a_recall_of_one_arms_lot_lists_every_kit(make):
    kits, given = with_a_lot_of_one_arm(trial := make(edition=2))
    assert "recall_reveals_arm" in codes(mark_lot(trial, "quarantine", "p"))
    [site] = recalls(trial, "coordinator")
    assert [each["kit"] for each in site["with_participants"]] == given
    assert site["to_pull"] == sorted(set(kits) - set(given))
    assert codes(mark_lot(trial, "release", "p")) == ["not_released"]
    assert (recalls(trial, "coordinator"), shelf(trial)["usable"]) == ([site], 0)


@on_sqlite
def test_in_edition_1_such_a_site_gets_its_list_once_supply_pulls_the_shelf(make):
    with_a_lot_of_one_arm(trial := make())
    assert "recall_reveals_arm" in codes(mark_lot(trial, "quarantine", "p"))
    assert (shelf(trial)["usable"], shelf(trial)["to_pull"]) == (None, [])
    assert "no_pull_list" in codes(ok(trial.get("supply", "/stock")))
    pulled = ok(trial.post("supply", "/kits/pull", site="S1", **WHY))["kits"]
    deliver(trial, "S1", dict.fromkeys(ARMS, 1))
    assert (len(pulled), shelf(trial)["usable"], shelf(trial)["to_pull"]) == (11, 3, pulled)


@on_sqlite
def test_supply_is_not_told_that_a_site_has_no_list_when_it_has_one(trial):
    given = enrol(trial, "A")
    kits = kits_of(trial)
    alike = [n for n, kit in kits.items() if kit["site"] and kit["arm"] == kits[given]["arm"]]
    other = next(number for number in alike if number != given)
    marked = ok(trial.post("supply", "/kits/quarantine", kits=[given, other], **WHY))
    assert (codes(marked), shelf(trial)["to_pull"]) == (["kits_recalled"], [other])


@on_sqlite
def test_the_list_stands_while_the_site_sends_it_back_bit_by_bit(trial):
    mark_lot(trial, "quarantine")
    ok(mark(trial, "send-back", *(f"L-{arm}-{n}" for arm in (0, 1) for n in range(3))))
    assert shelf(trial)["to_pull"] == ["L-2-0", "L-2-1", "L-2-2"]


def test_a_long_list_is_made_in_parts_and_its_key_completes_one_that_was_cut_short(
    make, monkeypatch
):
    def generate(counts=7):
        body = {"json": {"counts": counts, "expires": FAR, "lot": "G"}}
        return trial.request("supply", "POST", "/kits/generate", {"Idempotency-Key": "a"}, **body)

    def fail(*_):
        raise Unavailable

    trial = make()
    monkeypatch.setattr(generate_kits, "AT_ONCE", 8)
    with monkeypatch.context() as patch:
        patch.setattr(generate_kits, "_pause", fail)
        refused(generate(), 503)
    whole, again = generate(), generate()
    assert (whole.status_code, again.status_code, again.json()) == (201, 200, whole.json())
    assert whole.json()["kits"] == [kit for kit in kits_of(trial).values() if kit["lot"]]
    assert sorted(kit["arm"] for kit in whole.json()["kits"]) == sorted(ARMS * 7)
    refused(generate(8), 422, "Idempotency-Key")


@on_sqlite
@pytest.mark.parametrize("path", ["/accountability", "/recalls"])
def test_neither_supply_nor_a_manager_is_told_whose_a_kit_is(trial, path):
    kit = enrol(trial, "Who-1")
    mark_lot(trial, "quarantine")
    texts = [trial.get(role, path).text for role in ("coordinator", "manager", "supply")]
    assert all(kit in text for text in texts)
    assert ["Who-1" in text for text in texts] == [True, False, False]
