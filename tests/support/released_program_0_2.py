"""A program that uses all that version 0.2 added to `rits.client`. It runs on any later one.

    python released_program_0_2.py URL KEYS_AS_JSON DESIGN_AS_JSON

It imports nothing of the tests, and prints where it found `rits`.
"""

import json
import sys

import rits
from rits import errors
from rits.client import Client

PERSON = {"age": 52, "region": "EU"}


def open_sites(manager):
    for site in ("101", "102"):
        assert manager.add_site(site, name="Oslo", limit=5).receipt
    assert manager.update_site("101", limit="", reason="Why").limit is None
    assert manager.pause_site("102", reason="Why").paused
    assert not manager.resume_site("102", reason="Why").paused
    assert len(manager.sites().items) == 2


def stock_up(supply, arms):
    assert len(supply.generate_kits(30, expires="2099-12-31", lot="L1").kits) == 90
    assert supply.import_kits(b"kit,arm,expires\nK1,placebo,2099-12-31").added == 1
    for mark in ("quarantined", "released", "lost"):
        assert supply.mark_kits(mark, ["K1"], reason="Why").kits == ["K1"]
    sent = supply.ship("101", counts=dict.fromkeys(arms, 30))
    assert [each.in_transit for each in supply.shipments().items] == [True]
    assert not supply.receive(sent.shipment).in_transit
    assert (supply.stock().sites[0].at_site, len(supply.kits(site="101").items)) == (90, 90)


def treat(edc):
    for number in range(24):
        allocation = edc.randomize(f"P{number}", PERSON | {"age": 20 + number}, site="101")
        edc.outcome(f"P{number}", efficacy=-(number % 7), safety=number % 5)
    assert (allocation.arm, bool(allocation.kit)) == (None, True)
    given = edc.dispense("P1", "week 4", idempotency_key="one")
    assert edc.dispense("P1", "week 4", idempotency_key="one") == given
    assert edc.dispense("P1", replaces=given.kit, reason="Broken").replaces == given.kit
    assert len(edc.participant("P1").dispensings) == 3
    assert edc.adverse_event("P1", "rash").receipt
    assert edc.retract_adverse_event("P1", "rash", reason="Why").receipt
    assert edc.transfer("P2", "102", reason="Moved").receipt
    try:
        edc.dispense("P2", "week 4")
    except errors.OutOfStock:
        return
    raise AssertionError("site 102 has no kits")


def main(url, keys, design):
    roles = ("manager", "supply", "edc", "statistician", "auditor")
    manager, supply, edc, statistician, auditor = (Client(url, keys[role]) for role in roles)
    open_sites(manager)
    stock_up(supply, design["arms"])
    treat(edc)
    amended = statistician.amend(design | {"planned_size": 300}, reason="More")
    assert [change.key for change in amended.changes] == ["planned_size"]
    assert statistician.dose_response().head == amended.receipt
    assert statistician.monitor(method="horizon").enrolled == 24
    assert auditor.verify([amended.receipt]).ok
    print(rits.__file__)


if __name__ == "__main__":
    main(sys.argv[1], *map(json.loads, sys.argv[2:]))
