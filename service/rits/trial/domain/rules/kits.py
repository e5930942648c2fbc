"""Rules for loading, shipping and marking kits."""

from collections import Counter
from collections.abc import Collection
from typing import assert_never

from rits.design.values import normalize_label
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.terms import KitMark
from rits.trial.domain import events
from rits.trial.domain.batches import telling_batches
from rits.trial.domain.kit import Kit
from rits.trial.domain.resupply import arms_given, is_mixed
from rits.trial.domain.rules.base import BrokenRule, require, require_reason
from rits.trial.domain.rules.sites import registered
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock

_ONLY: dict[KitMark, str] = {
    "found": "only a lost kit can be found; one that a participant had is returned",
    "returned": "only a kit that a participant has can be returned; an unused one is sent back",
    "destroyed": "only a kit that is on a shelf, damaged or returned can be destroyed",
    "sent_back": "only an unused kit at a site, or on its way there, can be sent back",
    "recalled": "only a kit that is dispensed or lost can be recalled",
    "cleared": "only a kit that was recalled can be cleared",
    "pulled": "only a kit that a site or a participant has can be pulled",
}


def check(
    state: State, stock: Stock, data: events.KitEvent, reason: str | None, least_expiry: str
) -> None:
    require_kits(state)
    match data:
        case events.KitsLoaded():
            _check_loading(state, stock, data)
        case events.Shipped():
            registered(state, data.site)
            _check_shipment(state, _known(stock, data.kits), least_expiry)
        case events.Received():
            arriving = {kit.site for kit in stock.in_transit(data.shipment)}
            require(arriving == {data.site}, "no such shipment was on its way to its `site`")
        case events.KitsMarked():
            _check_marks(_known(stock, data.kits), data.mark, reason)
        case events.ExpiryExtended():
            for kit in _known(stock, data.kits):
                if kit.expires >= data.expires:
                    message = f"expected a date after {kit.expires}, when kit {kit.kit} expires"
                    raise Conflict.at("expires", message, data.expires)
        case _:
            assert_never(data)


def require_kits(state: State) -> None:
    if not state.design.has_kits:
        raise Conflict.at("supply.kits", "this trial's design does not use kits")


def singles_out_an_arm(state: State, kits: Collection[Kit]) -> bool:
    """By their lots or expiry dates. Once only one arm is given, there is nothing to hide."""
    return len(arms_given(state)) > 1 and bool(telling_batches(kits))


def loaded(stock: Stock, number: str) -> Kit:
    """Events spell a kit's number exactly as it was loaded."""
    kit = stock.find(number)
    if kit is None or kit.kit != number:
        raise BrokenRule("it names a kit that was never loaded")
    return kit


def _known(stock: Stock, numbers: Collection[str]) -> list[Kit]:
    require(len(set(numbers)) == len(numbers), "it names a kit twice")
    return [loaded(stock, number) for number in numbers]


def _check_loading(state: State, stock: Stock, data: events.KitsLoaded) -> None:
    keys = {normalize_label(each.kit) for each in data.kits}
    require(len(keys) == len(data.kits), "it names a kit twice")
    require(stock.kits.keys().isdisjoint(keys), "it loads a kit again")
    require({each.arm for each in data.kits} <= set(state.design.arms), "a kit's `arm` is unknown")
    for site in {each.site for each in data.kits if each.site}:
        registered(state, site)


def _check_marks(kits: list[Kit], mark: KitMark, reason: str | None) -> None:
    if mark != "returned":
        require_reason(reason)
    only = _ONLY.get(mark, f"only an unused kit can be {mark}")
    for kit in kits:
        if not kit.can_be(mark):
            raise Conflict.at("kits", f"this kit is {kit.state}; {only}", kit.kit)
        require(kit.marked(mark) != kit, "it changes nothing")


def _check_shipment(state: State, kits: list[Kit], least_expiry: str) -> None:
    if unfit := [kit for kit in kits if kit.status != "at_depot" or not kit.is_fit(least_expiry)]:
        message = "not at the depot, quarantined, or too near its expiry"
        raise Conflict("", *(Fault("kits", message, kit.kit) for kit in unfit))
    counts, given = Counter(kit.arm for kit in kits), set(arms_given(state))
    if len(given) > 1 and not (is_mixed(counts) and counts.keys() >= given & set(state.open_arms)):
        raise Invalid.at(
            "kits",
            "expected a kit of every open arm, at least three kits, and no more than two thirds "
            "of them of one arm; otherwise the site could tell which kits are alike",
        )
    if state.design.edition > 1 and singles_out_an_arm(state, kits):
        raise Conflict.at(
            "kits",
            "a lot or an expiry date would single out an arm; expected at least three kits of "
            "each, and no more than two thirds of them of one arm. Have the arms packed together",
        )
