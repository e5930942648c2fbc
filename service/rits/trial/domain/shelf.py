"""What a blinded site may be told of the kits that it cannot use."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from rits.trial.domain.batches import telling_batches
from rits.trial.domain.kit import Kit
from rits.trial.domain.stock import Stock


class Shelf(NamedTuple):
    usable: int | None  # None while some kits cannot be used, and cannot be listed either
    to_pull: list[str]


def shelf_of(stock: Stock, site: str, least_expiry: str) -> Shelf:
    kits = stock.ever_at(site)
    there = [kit for kit in kits if kit.site == site and kit.status == "at_site"]
    unfit = [kit for kit in there if not kit.is_fit(least_expiry)]
    known = [kit for kit in unfit if kit.pulled or kit.set_aside]
    others = [kit for kit in unfit if not (kit.pulled or kit.set_aside)]
    if would_tell(others, kits):
        return Shelf(None, sorted(kit.kit for kit in known))
    return Shelf(len(there) - len(unfit), sorted(kit.kit for kit in unfit))


def would_tell(listed: Collection[Kit], kits: Sequence[Kit]) -> bool:
    """Whether a list of these kits would show a site, which has had `kits`, that they are alike.

    What is left of a batch that came mixed may be alike by chance. It is listed all the same:
    otherwise the very absence of a list would depend on who was given which arm.
    """
    if telling_batches(kits) & {kit.batch for kit in listed}:
        return True
    numbers = {kit.kit for kit in listed}
    rest = (kit for kit in kits if kit.status == "at_site" and not kit.quarantined)
    unlisted = {kit.batch for kit in rest if kit.kit not in numbers}
    picked_out = [kit.arm for kit in listed if kit.batch in unlisted]
    return len(picked_out) > 1 and len(set(picked_out)) == 1
