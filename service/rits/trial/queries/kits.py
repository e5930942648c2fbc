"""Kits, stock and shipments. Arms, lots and expiry dates go only to those who see kits' arms."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import partial

from rits.schemas.kits import (
    ArmStock,
    KitList,
    KitView,
    Shipment,
    Shipments,
    SiteStock,
    StockReport,
)
from rits.schemas.terms import Kind, KitStatus
from rits.store.database import Database
from rits.store.event_log import Sealed, now
from rits.trial.domain.demand import expected_at, lead_time, needs_within
from rits.trial.domain.events import Event, Read
from rits.trial.domain.formats import decode
from rits.trial.domain.kit import Kit
from rits.trial.domain.resupply import arms_given, suggested_shipment
from rits.trial.domain.roles import SEE_KITS_ARMS, SEE_WHOSE_KIT, Caller, same_site
from rits.trial.domain.shelf import shelf_of
from rits.trial.domain.state import Site, State
from rits.trial.domain.stock import Stock, least_expiry
from rits.trial.persistence.stock_snapshot import read_shelves, read_stock
from rits.trial.persistence.transaction import note
from rits.trial.queries.stock_warnings import stock_warnings

EXPIRING_DAYS = 60


def sees_kits_arms(caller: Caller) -> bool:
    return caller.role is None or caller.role in SEE_KITS_ARMS


def sees_kits_holders(caller: Caller) -> bool:
    return caller.role in (*SEE_WHOSE_KIT, None) and not caller.lacks_own_site


def sites_within_reach(state: State, caller: Caller) -> list[Site]:
    return sorted(each for each in state.sites.values() if caller.reaches(each.site))


def list_kits(
    database: Database, caller: Caller, site: str | None = None, status: KitStatus | None = None
) -> KitList:
    """With each kit's arm, but never whom it went to."""
    note(database, caller, Read(what="kits"))
    state, stock, _ = read_shelves(database, caller.trial, site)
    there = (kit for kit in stock.kits.values() if site is None or same_site(kit.site, site))
    chosen = sorted(kit for kit in there if status in (None, kit.status))
    return KitList(mode=state.design.mode, items=[kit_view(kit) for kit in chosen])


def kit_view(kit: Kit) -> KitView:
    return KitView(**{name: getattr(kit, name) for name in KitView.model_fields})


def list_shipments(database: Database, caller: Caller) -> Shipments:
    state, stock, log = read_shelves(database, caller.trial, caller.site, [Kind.SHIPPED])
    return Shipments(mode=state.design.mode, items=_shipments(caller, stock, log))


def shelves_and_arrivals(
    database: Database, caller: Caller
) -> tuple[list[SiteStock], list[Shipment]]:
    """Each site's totals, with no arm, and the shipments that are on their way."""
    state, stock, log = read_shelves(database, caller.trial, caller.site, [Kind.SHIPPED])
    arriving = [each for each in _shipments(caller, stock, log) if each.in_transit]
    return _blinded_totals(state, stock, caller), arriving


def _shipments(caller: Caller, stock: Stock, log: Iterable[Sealed]) -> list[Shipment]:
    sent = (shipment_view(decode(each), stock) for each in log)
    return [each for each in sent if caller.reaches(each.site)]


def shipment_view(sent: Event, stock: Stock) -> Shipment:
    in_transit = bool(stock.in_transit(sent.number))
    return Shipment(
        shipment=sent.number, shipped_at=sent.at, in_transit=in_transit, **dict(sent.data)
    )


def stock(database: Database, caller: Caller, days: int = EXPIRING_DAYS) -> StockReport:
    """A kit is `expiring` if it can be handed out today, but not in so many days."""
    if sees_kits_arms(caller):
        note(database, caller, Read(what="stock"))
        return stock_by_arm(*read_stock(database, caller.trial), now(), days)
    state, kits, _ = read_shelves(database, caller.trial, caller.site)
    return StockReport(mode=state.design.mode, sites=_blinded_totals(state, kits, caller))


def _blinded_totals(state: State, stock: Stock, caller: Caller) -> list[SiteStock]:
    least = least_expiry(state, now())
    return [_totals(stock, each.site, least) for each in sites_within_reach(state, caller)]


def _totals(stock: Stock, site: str, least: str) -> SiteStock:
    statuses = Counter(kit.status for kit in stock.at(site))
    return SiteStock(
        site=site,
        at_site=statuses["at_site"],
        in_transit=statuses["in_transit"],
        **shelf_of(stock, site, least)._asdict(),
    )


def stock_by_arm(state: State, stock: Stock, at: str, days: int = EXPIRING_DAYS) -> StockReport:
    """As the supply role sees it. Every participant and every kit must be loaded."""
    design, least = state.design, least_expiry(state, at)
    soon = least_expiry(state, at, timedelta(days=days))
    count, sites = partial(_arm_stock, state, least, soon), []
    for site in sorted(state.sites.values()):
        people, kits = expected_at(state, site.site, at), stock.at(site.site)
        needs = needs_within(state, stock, people, at, lead_time(design))
        unblinded = {
            "arms": [count(arm, kits, needed=len(needs.get(arm, ()))) for arm in design.arms],
            "suggested": suggested_shipment(state, stock, site, at),
            "arriving": sum(each.moving_to == site.site for each in people),
        }
        sites.append(_totals(stock, site.site, least).model_copy(update=unblinded))
    at_depot = [kit for kit in stock.kits.values() if kit.site is None]
    depot = [count(arm, at_depot) for arm in design.arms]
    warnings = list(stock_warnings(state, stock, sites, depot))
    return StockReport(mode=design.mode, sites=sites, depot=depot, warnings=warnings)


def _arm_stock(
    state: State, least: str, soon: str, arm: str, there: Sequence[Kit], needed: int | None = None
) -> ArmStock:
    """A site's own total still counts an arm that is no longer given, or it would show which."""
    kits = [kit for kit in there if kit.arm == arm and kit.is_unused]
    fit = [kit for kit in kits if kit.is_fit(least)]
    arrived = [kit for kit in fit if kit.status != "in_transit"]
    usable = arrived if arm in arms_given(state) else []
    quarantined = sum(kit.quarantined for kit in kits)
    return ArmStock(
        arm=arm,
        usable=len(usable),
        in_transit=len(fit) - len(arrived),
        expiring=sum(kit.expires < soon for kit in usable),
        next_expiry=min((kit.expires for kit in usable), default=None),
        quarantined=quarantined,
        expired=len(kits) - len(fit) - quarantined,
        needed=needed,
    )
