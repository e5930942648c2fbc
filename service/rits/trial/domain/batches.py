"""Choosing a shipment's lots, so that no lot or expiry date singles out an arm."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from rits.trial.domain.kit import Batch, Kit
from rits.trial.domain.resupply import is_mixed

ByBatch = dict[Batch, Counter[str]]  # counts by arm


def by_batch(kits: Iterable[Kit]) -> ByBatch:
    counts: ByBatch = defaultdict(Counter)
    for kit in kits:
        counts[kit.batch][kit.arm] += 1
    return counts


def telling_batches(kits: Iterable[Kit]) -> set[Batch]:
    """Those whose kits, among these, are too few or mostly of one arm."""
    return {batch for batch, counts in by_batch(kits).items() if not is_mixed(counts)}


def blind_choice(wanted: Mapping[str, int], depot: ByBatch) -> ByBatch | None:
    """How many to take from each batch, earliest expiry first, with every arm in every batch."""
    left, chosen = +Counter(wanted), ByBatch()
    for batch in sorted(depot):
        if depot[batch] >= left:
            return chosen | {batch: left}
        if part := _largest_part(left, depot[batch]):
            chosen[batch], left = part, left - part
    whole = next((batch for batch in sorted(depot) if depot[batch] >= Counter(wanted)), None)
    return {whole: +Counter(wanted)} if whole else None


def _largest_part(wanted: Counter[str], there: Counter[str]) -> Counter[str] | None:
    """What one batch can give, such that both it and the rest are mixed and have every arm."""
    possible = {arm: min(there[arm], count - 1) for arm, count in wanted.items()}
    if not all(possible.values()):
        return None
    for most in range(max(possible.values()), 0, -1):
        part = Counter({arm: min(count, most) for arm, count in possible.items()})
        if is_mixed(part) and is_mixed(wanted - part):
            return part
    return None
