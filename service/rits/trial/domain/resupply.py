"""What to ship to a site that is running low."""

from collections import Counter
from collections.abc import Iterable, Mapping

from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, least_expiry


def suggested_shipment(state: State, site: str, kits: Iterable[Kit], at: str) -> dict[str, int]:
    """Kits by arm, or nothing. `kits` are the site's, and the state must hold every participant.

    Once one arm is low, all are brought to one level, with at least one kit of each. Sending only
    what was used would tell the site that those participants share an arm.
    """
    if state.design.supply is None:
        return {}
    least, resupply = least_expiry(state, at), state.design.supply.resupply
    usable = Counter(kit.arm for kit in kits if kit.is_unused and kit.is_fit(least))
    people = state.participants.values()
    in_use = {each.arm for each in people if each.site == site and each.disposition == "active"}
    arms = [arm for arm in state.design.arms if arm in state.open_arms or arm in in_use]
    if len(arms) < 2:
        arms = list(state.design.arms)
    if all(usable[arm] >= resupply.below for arm in arms):
        return {}
    level = max(resupply.up_to, *(usable[arm] + 1 for arm in arms))
    while not is_mixed(counts := {arm: level - usable[arm] for arm in arms}):
        level += 1
    return counts


def is_mixed(counts: Mapping[str, int]) -> bool:
    """Whether a shipment of these kits by arm is large and varied enough to give nothing away."""
    total = sum(counts.values())
    return total >= 3 and 3 * max(counts.values()) <= 2 * total
