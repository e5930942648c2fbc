"""Rules for loading, shipping, marking and dispensing kits."""

from collections import Counter
from collections.abc import Collection
from typing import assert_never

from rits.design.values import normalize_label
from rits.errors import Conflict, Fault, Invalid
from rits.trial.domain import events
from rits.trial.domain.resupply import is_mixed
from rits.trial.domain.rules.base import require
from rits.trial.domain.rules.sites import registered
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, Stock


def check(state: State, stock: Stock, data: events.KitEvent, least_expiry: str) -> None:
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
            for kit in _known(stock, data.kits):
                if not kit.is_unused:
                    message = f"this kit is {kit.status}; only an unused kit can be {data.mark}"
                    raise Conflict.at("kits", message, kit.kit)
                require(kit.marked(data.mark) != kit, "it changes nothing")
        case _:
            assert_never(data)


def require_kits(state: State) -> None:
    if not state.design.has_kits:
        raise Conflict.at("supply.kits", "this trial's design does not use kits")


def _known(stock: Stock, numbers: Collection[str]) -> list[Kit]:
    require(len(set(numbers)) == len(numbers), "it names a kit twice")
    kits = [kit for number in numbers if (kit := stock.find(number)) and kit.kit == number]
    require(len(kits) == len(numbers), "it names a kit that was never loaded")
    return kits


def _check_loading(state: State, stock: Stock, data: events.KitsLoaded) -> None:
    keys = {normalize_label(each.kit) for each in data.kits}
    require(len(keys) == len(data.kits), "it names a kit twice")
    require(keys.isdisjoint(stock.kits), "it loads a kit again")
    require({each.arm for each in data.kits} <= set(state.design.arms), "a kit's `arm` is unknown")
    for site in {each.site for each in data.kits if each.site}:
        registered(state, site)


def _check_shipment(state: State, kits: list[Kit], least_expiry: str) -> None:
    if unfit := [kit for kit in kits if kit.status != "at_depot" or not kit.is_fit(least_expiry)]:
        message = "not at the depot, quarantined, or too near its expiry"
        raise Conflict("", *(Fault("kits", message, kit.kit) for kit in unfit))
    counts = Counter(kit.arm for kit in kits)
    if not is_mixed(counts) or not counts.keys() >= set(state.open_arms):
        raise Invalid.at(
            "kits",
            "expected a kit of every open arm, at least three kits, and no more than two thirds "
            "of them of one arm; otherwise the site could tell which kits are alike",
        )
