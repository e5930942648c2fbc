import hmac
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from rits.errors import Conflict, Invalid
from rits.trial.commands.kits import PackedKit, load_kits
from tests.support.designs import SEED
from tests.support.kits import FAR, deliver, generate, kits_of, verified, with_kits
from tests.support.trials import ok, refused

ARMS = ["placebo", "low dose", "high dose"]


@pytest.fixture
def stocked(make_trial):
    yield from verified(partial(with_kits, make_trial))


@pytest.fixture
def trial(stocked):
    return stocked()


def enrol(trial, name, role="coordinator"):
    return trial.randomize(name, role=role, site="S1")


def dispense(trial, name, visit="week 4", **more):
    return trial.post("coordinator", "/dispense", participant_id=name, visit=visit, **more)


def on_shelf(trial, arm):
    shelf = kits_of(trial, site="S1", status="at_site")
    return [number for number, kit in shelf.items() if kit["arm"] == arm]


def mark(trial, route, kits, role="supply"):
    return trial.post(role, f"/kits/{route}", kits=kits, reason="Reported")


def in_days(days):
    return (datetime.now(UTC) + timedelta(days=days)).date().isoformat()


def load(trial, rows):
    packed = [PackedKit(line, *row) for line, row in enumerate(rows, start=2)]
    return load_kits(trial.database, trial.operator, packed, "a test's list")


def test_each_participant_gets_an_unused_kit_of_their_arm_at_their_site(stocked):
    trial = stocked(each=12)
    replies = [ok(enrol(trial, f"P{i}", "irt")) for i in range(12)]
    kits = kits_of(trial)
    assert len({reply["kit"] for reply in replies}) == 12
    for reply in replies:
        kit = kits[reply["kit"]]
        assert (kit["arm"], kit["site"], kit["status"]) == (reply["arm"], "S1", "dispensed")


def test_the_kit_is_the_usable_one_with_the_lowest_keyed_hash(trial):
    shelves = {arm: on_shelf(trial, arm) for arm in ARMS}
    reply = ok(enrol(trial, "A", "irt"))

    def keyed(number):
        return hmac.digest(bytes.fromhex(SEED), f"kit {number}".encode(), "sha256")

    assert reply["kit"] == min(shelves[reply["arm"]], key=keyed)


def test_kits_change_no_arm(stocked, make_trial):
    with_them, without = stocked(each=10), make_trial()
    for i in range(10):
        assert ok(enrol(with_them, f"P{i}", "irt"))["arm"] == ok(without.randomize(f"P{i}"))["arm"]


def test_randomizing_again_gets_the_same_kit(trial):
    first, again = enrol(trial, "A"), enrol(trial, "A")
    assert (again.status_code, again.json()) == (200, ok(first))
    assert len(kits_of(trial, status="dispensed")) == 1


@pytest.mark.parametrize("arm", ARMS)
def test_a_site_that_lacks_any_arm_is_refused_before_the_draw(trial, arm):
    ok(mark(trial, "quarantine", kits := on_shelf(trial, arm)))
    problem = refused(enrol(trial, "A"), 409)
    assert problem["code"] == "out_of_stock"
    assert not any(name in str(problem) for name in ARMS)
    ok(mark(trial, "release", kits[:1]))
    assert ok(enrol(trial, "A"))["sequence"] == 1


def test_a_closed_arm_needs_no_stock(trial):
    ok(mark(trial, "lost", on_shelf(trial, "high dose")))
    ok(trial.decide("close_arm", arm="high dose"))
    ok(enrol(trial, "A"))


@pytest.mark.parametrize(("days_left", "status"), [(29, 409), (31, 201)])
def test_a_kit_too_near_its_expiry_is_not_handed_out(stocked, days_left, status):
    trial = stocked(each=0, supply={"kits": True, "min_days_to_expiry": 30})
    added = load(
        trial, [(f"K{i}", arm, None, in_days(days_left), "S1") for i, arm in enumerate(ARMS)]
    )
    assert [each.code for each in added.warnings] == ["near_expiry"] * (status == 409)
    assert enrol(trial, "A").status_code == status


def test_kits_in_transit_are_usable_only_once_received(stocked):
    trial = stocked(each=0)
    shipment = ok(trial.post("supply", "/shipments", site="S1"))["shipment"]
    refused(enrol(trial, "A"), 409)
    codes = [trial.post("coordinator", "/shipments/receive", shipment=shipment) for _ in range(2)]
    assert [each.status_code for each in codes] == [201, 200]
    ok(enrol(trial, "A"))


def test_a_kit_damaged_in_transit_never_reaches_the_shelf(stocked):
    trial = stocked(each=0)
    shipment = ok(trial.post("supply", "/shipments", site="S1"))
    ok(mark(trial, "damaged", shipment["kits"][:1], "coordinator"))
    ok(trial.post("coordinator", "/shipments/receive", shipment=shipment["shipment"]))
    assert sorted(kits_of(trial, status="at_site")) == shipment["kits"][1:]


def test_a_coordinator_cannot_touch_another_sites_kits_or_the_depots(trial):
    shipment = ok(trial.post("supply", "/shipments", site="S2", counts=dict.fromkeys(ARMS, 1)))
    refused(trial.post("coordinator", "/shipments/receive", shipment=shipment["shipment"]), 404)
    for number in (shipment["kits"][0], min(kits_of(trial, status="at_depot")), "none"):
        refused(mark(trial, "damaged", [number], "coordinator"), 404, "kits")


def test_a_later_visit_gets_one_new_kit_of_the_same_arm(trial):
    first = ok(enrol(trial, "A", "irt"))
    later, again = dispense(trial, "A"), dispense(trial, "a", "WEEK 4")
    assert (later.status_code, again.status_code, again.json()) == (201, 200, later.json())
    assert later.json()["kit"] != first["kit"]
    assert kits_of(trial)[later.json()["kit"]]["arm"] == first["arm"]


def test_a_replacement_is_given_once_and_then_stands_for_its_visit(trial):
    ok(enrol(trial, "A"))
    lost = ok(dispense(trial, "A"))["kit"]
    refused(dispense(trial, "A", replaces=lost), 422, "reason")
    new, again = (dispense(trial, "A", replaces=lost, reason="Lost") for _ in range(2))
    assert (new.status_code, again.status_code, again.json()) == (201, 200, new.json())
    assert ok(dispense(trial, "A"))["kit"] == new.json()["kit"] != lost
    given = ok(trial.get("coordinator", "/participants/A"))["dispensings"]
    assert [each["replaced"] for each in given] == [False, True, False]


@pytest.mark.parametrize("visit", [None, "baseline"])
def test_the_first_kit_can_be_replaced(trial, visit):
    first = ok(enrol(trial, "A"))["kit"]
    new = ok(dispense(trial, "A", visit, replaces=first, reason="Dropped"))
    assert (new["replaces"], new["visit"]) == (first, "randomization")
    again = ok(enrol(trial, "A"))
    assert (again["kit"], again["warnings"][0]["code"]) == (new["kit"], "kit_replaced")


def test_a_replacement_must_name_the_participants_own_kit_and_its_visit(trial):
    other = ok(enrol(trial, "B"))["kit"]
    ok(enrol(trial, "A"))
    refused(dispense(trial, "A", replaces=other, reason="Lost"), 404, "replaces")
    own = ok(dispense(trial, "A"))["kit"]
    refused(dispense(trial, "A", "week 8", replaces=own, reason="Lost"), 409, "visit")


def test_dispensing_goes_on_after_a_stop_but_not_for_the_withdrawn(trial):
    ok(enrol(trial, "A"))
    ok(trial.decide("stop"))
    ok(dispense(trial, "A"))
    ok(trial.post("edc", "/disposition", participant_id="A", disposition="withdrawn", reason="Own"))
    refused(dispense(trial, "A", "week 8"), 409, "participant_id")


def test_another_arms_kit_is_never_dispensed_instead(trial):
    ok(mark(trial, "lost", on_shelf(trial, ok(enrol(trial, "A", "irt"))["arm"])))
    assert refused(dispense(trial, "A"), 409)["code"] == "out_of_stock"


def test_after_a_transfer_kits_come_from_the_new_site(trial):
    ok(enrol(trial, "A"))
    ok(trial.post("manager", "/transfer", participant_id="A", site="S2", reason="Moved"))
    kit = ok(trial.post("irt", "/dispense", participant_id="A", visit=2))["kit"]
    assert kits_of(trial)[kit]["site"] == "S2"


def test_a_dispensed_kit_cannot_be_marked(trial):
    refused(mark(trial, "damaged", [ok(enrol(trial, "A"))["kit"]], "coordinator"), 409, "kits")


def test_a_whole_lot_can_be_quarantined(trial):
    lot = {each["kit"] for each in generate(trial, 2, lot="L-7")["kits"]}
    assert (
        set(ok(trial.post("supply", "/kits/quarantine", lot="L-7", reason="Heat"))["kits"]) == lot
    )
    refused(trial.post("supply", "/shipments", site="S1", kits=sorted(lot)), 409, "kits")


@pytest.mark.parametrize("counts", [{"placebo": 6}, {"placebo": 3, "low dose": 3}])
def test_a_shipment_that_lacks_an_open_arm_is_refused(trial, counts):
    refused(trial.post("supply", "/shipments", site="S1", counts=counts), 422, "kits")


def test_a_shipment_larger_than_the_depot_is_refused(trial):
    asked = trial.post("supply", "/shipments", site="S1", counts=dict.fromkeys(ARMS, 31))
    refused(asked, 409, "counts.placebo")


def test_the_suggested_shipment_brings_every_arm_to_one_level(trial):
    def suggested():
        return ok(trial.get("supply", "/stock"))["sites"][0]["suggested"]

    ok(mark(trial, "lost", on_shelf(trial, "low dose")[:2]))
    assert suggested() == {}
    ok(mark(trial, "lost", on_shelf(trial, "low dose")[:1]))
    assert suggested() == {"placebo": 1, "low dose": 4, "high dose": 1}
    ok(trial.post("supply", "/shipments", site="S1"))
    assert suggested() == {}  # what is on its way counts


def test_the_suggested_shipment_is_never_mostly_the_arm_just_used(stocked):
    trial = stocked(arms=ARMS[:2])
    ok(mark(trial, "lost", on_shelf(trial, "placebo")[:3]))
    assert ok(trial.get("supply", "/stock"))["sites"][0]["suggested"] == {
        "placebo": 6,
        "low dose": 3,
    }


def test_opening_a_dose_names_the_sites_that_lack_it(stocked):
    trial = stocked(each=0, allocation={"closed_at_start": ["high dose"]})
    deliver(trial, "S1")
    deliver(trial, "S2", dict.fromkeys(ARMS, 1))
    [warning] = ok(trial.decide("open_arm", arm="high dose"))["warnings"]
    assert (warning["code"], warning["message"].endswith(": S1.")) == ("sites_lack_arm", True)


def test_supply_sees_what_expires_soon(stocked):
    trial = stocked(each=0, depot=1)
    generate(trial, {"placebo": 2}, expires=in_days(20))
    deliver(trial, "S1", {"placebo": 3, "low dose": 1, "high dose": 1})
    placebo = ok(trial.get("supply", "/stock", days=30))["sites"][0]["arms"][0]
    assert (placebo["usable"], placebo["expiring"], placebo["next_expiry"]) == (3, 2, in_days(20))


def test_a_blinded_role_is_not_told_how_many_kits_of_one_arm_are_in_quarantine(trial):
    ok(mark(trial, "quarantine", on_shelf(trial, "placebo")))
    totals = {"site": "S1", "at_site": 12, "usable": None, "to_pull": [], "in_transit": 0}
    assert ok(trial.get("coordinator", "/stock")) == {"mode": "test", "sites": [totals]}


def test_generated_numbers_are_unique_and_say_nothing_of_the_arm(stocked):
    kits = generate(trial := stocked(each=0, depot=1), 1000)["kits"]
    assert len(kits_of(trial)) == 3003
    lower_half = Counter(each["arm"] for each in sorted(kits, key=lambda k: k["kit"])[:1500])
    assert all(abs(lower_half[arm] - 500) < 80 for arm in ARMS)  # six standard deviations


@pytest.mark.parametrize("arm_of", [lambda i: ARMS[i // 30], lambda i: ARMS[i % 3]])
def test_a_list_whose_numbers_follow_the_arms_gets_a_warning(trial, arm_of):
    added = load(trial, [(str(i), arm_of(i), None, FAR) for i in range(90)])
    assert [each.code for each in added.warnings] == ["numbers_reveal_arms"]


def test_loading_a_list_again_changes_nothing_and_cannot_change_an_arm(trial):
    rows = [("007", "placebo", "L", FAR), ("008", "Low Dose", "L", FAR, "s1")]
    assert [load(trial, rows).added for _ in range(2)] == [2, 0]
    with pytest.raises(Conflict, match="line 2, kit: already loaded"):
        load(trial, [("007", "high dose", "L", FAR)])


def test_a_list_with_bad_rows_loads_nothing_and_names_them_all(trial):
    rows = [
        ("a", "placebo", None, FAR),
        ("b", "huge", None, FAR),
        ("c", "placebo", None, FAR, "S9"),
    ]
    with pytest.raises(Invalid) as caught:
        load(trial, rows)
    assert [(f.line, f.field) for f in caught.value.faults] == [(3, "arm"), (4, "site")]
    assert "a" not in kits_of(trial)


def test_a_trial_without_kits_says_so(make_trial):
    trial = make_trial()
    assert "kit" not in ok(trial.randomize("A"))
    refused(trial.post("irt", "/dispense", participant_id="A", visit="1"), 409, "supply.kits")


@pytest.mark.parametrize(
    ("counts", "field"),
    [("many", "counts"), (0, "counts"), ({"placebo": -1}, "counts.placebo"), ({"x": 1}, "counts")],
)
def test_bad_counts_are_named(trial, counts, field):
    refused(trial.post("supply", "/kits/generate", counts=counts, expires=FAR), 422, field)


def test_the_right_kit_is_given_when_the_site_is_spelt_otherwise(trial):
    reply = ok(trial.randomize("A", site="s1"))
    assert (kits_of(trial)[reply["kit"]]["arm"], reply["site"]) == (reply["arm"], "S1")
