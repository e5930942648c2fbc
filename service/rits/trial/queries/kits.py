"""Kits, stock and shipments. Arms, lots and expiry dates go only to those who see kits' arms."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from rits.schemas.kits import (
    ArmStock,
    KitList,
    KitView,
    Shipment,
    Shipments,
    SiteStock,
    StockReport,
)
from rits.schemas.terms import KitStatus
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.events import Read
from rits.trial.domain.resupply import suggested_shipment
from rits.trial.domain.roles import SEE_KITS_ARMS, Caller
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, least_expiry
from rits.trial.persistence.snapshot import read_kits, read_snapshot
from rits.trial.persistence.transaction import note

EXPIRING_DAYS = 60


def list_kits(
    database: Database, caller: Caller, site: str | None = None, status: KitStatus | None = None
) -> KitList:
    """With each kit's arm, but never whom it went to."""
    note(database, caller, Read(what="kits"))
    state, kits = _within_reach(database, caller._replace(site=site or caller.site))
    chosen = sorted(kit for kit in kits if status in (None, kit.status))
    return KitList(mode=state.design.mode, items=[kit_view(kit) for kit in chosen])


def kit_view(kit: Kit) -> KitView:
    return KitView(**{name: getattr(kit, name) for name in KitView.model_fields})


def list_shipments(database: Database, caller: Caller) -> Shipments:
    state, kits = _within_reach(database, caller)
    by_number: dict[int, list[Kit]] = defaultdict(list)
    for kit in kits:
        if kit.shipment:
            by_number[kit.shipment].append(kit)
    items = [shipment_view(by_number[number]) for number in sorted(by_number)]
    return Shipments(mode=state.design.mode, items=items)


def shipment_view(kits: Sequence[Kit]) -> Shipment:
    shared = {name: getattr(kits[0], name) for name in ("shipment", "site", "shipped_at")}
    in_transit = any(kit.status == "in_transit" for kit in kits)
    return Shipment(**shared, in_transit=in_transit, kits=sorted(kit.kit for kit in kits))


def stock(database: Database, caller: Caller, days: int = EXPIRING_DAYS) -> StockReport:
    """A kit is `expiring` if it can be handed out today, but not in so many days."""
    sees_arms = caller.role is None or caller.role in SEE_KITS_ARMS
    if sees_arms:
        note(database, caller, Read(what="stock"))
    (state, kits), at = _within_reach(database, caller), now()
    least = least_expiry(state, at)
    soon = (date.fromisoformat(least) + timedelta(days=days)).isoformat()
    unused: dict[str | None, list[Kit]] = defaultdict(list)
    for kit in kits:
        if kit.is_unused:
            unused[kit.site].append(kit)

    def by_arm(site: str | None) -> list[ArmStock] | None:
        arms = state.design.arms
        return [_arm_stock(arm, unused[site], least, soon) for arm in arms] if sees_arms else None

    sites = [
        SiteStock(
            site=site,
            # Expired and quarantined kits count too: when they drop out may differ by arm.
            at_site=sum(kit.status == "at_site" for kit in unused[site]),
            in_transit=sum(kit.status == "in_transit" for kit in unused[site]),
            arms=by_arm(site),
            suggested=suggested_shipment(state, site, unused[site], at) if sees_arms else None,
        )
        for site in sorted(each.site for each in state.sites.values())
        if caller.reaches(site)
    ]
    return StockReport(mode=state.design.mode, sites=sites, depot=by_arm(None))


def _arm_stock(arm: str, unused: Sequence[Kit], least: str, soon: str) -> ArmStock:
    kits = [kit for kit in unused if kit.arm == arm]
    fit = [kit for kit in kits if kit.is_fit(least)]
    usable = [kit for kit in fit if kit.status != "in_transit"]
    quarantined = sum(kit.quarantined for kit in kits)
    return ArmStock(
        arm=arm,
        usable=len(usable),
        in_transit=len(fit) - len(usable),
        expiring=sum(kit.expires < soon for kit in usable),
        next_expiry=min((kit.expires for kit in usable), default=None),
        quarantined=quarantined,
        expired=len(kits) - len(fit) - quarantined,
    )


def _within_reach(database: Database, caller: Caller) -> tuple[State, list[Kit]]:
    state = read_snapshot(database, caller.trial, caller.site).state
    if caller.site is None:
        return state, read_kits(database, caller.trial)
    site = state.site(caller.site)
    return state, read_kits(database, caller.trial, site.site) if site else []
