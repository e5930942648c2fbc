"""Finding the arm, the site or the kits that a caller names, or saying why there are none."""

from collections import Counter
from collections.abc import Mapping, Sequence

from rits.design import Design
from rits.design.values import match_label, suggest
from rits.errors import Invalid, NotFound
from rits.schemas.terms import Role
from rits.trial.domain.kit import Kit
from rits.trial.domain.rules.authority import reaches_kit
from rits.trial.domain.rules.enrolment import unknown_site
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.state import Site
from rits.trial.persistence.transaction import Transaction


def arm_named(design: Design, given: str | None, field: str = "arm") -> str:
    if (arm := match_label(given, design.arms)) is None:
        raise Invalid.at(field, f"unknown arm; {suggest(given, design.arms)}", given)
    return arm


def counts_by_arm(design: Design, counts: Mapping[str, int]) -> Counter[str]:
    wanted = Counter[str]()
    for name, count in counts.items():
        wanted[arm_named(design, name, "counts")] += count
    return wanted


def site_named(transaction: Transaction, label: str) -> Site:
    if site := transaction.state.site(label):
        return site
    transaction.load_sites()  # so that the refusal can suggest one
    raise unknown_site(transaction.state, label)


def kits_chosen(transaction: Transaction, numbers: Sequence[str], lot: str | None) -> list[Kit]:
    """Those with these numbers, or every kit of a lot."""
    require_kits(transaction.state)
    if lot is None:
        return kits_numbered(transaction, numbers)
    transaction.load_kits(lot=lot)
    if not (kits := [kit for kit in transaction.stock.kits.values() if kit.lot == lot]):
        raise NotFound.at("lot", "no kit is of this lot", lot)
    return kits


def kits_numbered(
    transaction: Transaction, numbers: Sequence[str], is_repeat: bool = False
) -> list[Kit]:
    """Only the supply role knows of kits at the depot, but a site may repeat sending one back."""
    transaction.load_kits_numbered(numbers)
    kits = []
    for number in numbers:
        kit = transaction.stock.find(number)
        seen = kit._replace(site=kit.site or kit.came_from) if kit and is_repeat else kit
        if kit is None or seen is None or not _is_within_reach(transaction, seen):
            raise NotFound.at("kits", "no such kit is within this key's reach", number)
        kits.append(kit)
    return kits


def _is_within_reach(transaction: Transaction, kit: Kit) -> bool:
    caller = transaction.caller
    if kit.site is None:
        return caller.role in (Role.SUPPLY, None)
    if kit.participant_id and not caller.reaches(kit.site):
        transaction.load(kit.participant_id)
    return reaches_kit(transaction.state, caller, kit)
