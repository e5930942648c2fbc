"""What in the stock needs the supply role's attention."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rits.schemas.base import ReplyWarning
from rits.schemas.kits import ArmStock, SiteStock
from rits.trial.domain.resupply import arms_given
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock


def stock_warnings(
    state: State, stock: Stock, sites: Sequence[SiteStock], depot: Sequence[ArmStock]
) -> Iterator[ReplyWarning]:
    if state.dosing_held:
        message = "Dosing is on hold, so no shipment is suggested. You can still ship by counts."
        yield ReplyWarning(code="dosing_held", message=message)
    wanted = sum((Counter(each.suggested) for each in sites), Counter[str]())
    unused = Counter(kit.arm for kit in stock.kits.values() if kit.is_unused)
    for code, which, message in (
        (
            "no_longer_given",
            [f"{n} of {arm}" for arm, n in sorted(unused.items()) if arm not in arms_given(state)],
            "These unused kits do not count as usable, since their arm is no longer given",
        ),
        (
            "visits_uncovered",
            [s.site for s in sites if any((a.needed or 0) > a.usable for a in s.arms or ())],
            "These sites lack kits on the shelf for exchanges, or for visits within the lead time",
        ),
        (
            "transfer_planned",
            [each.site for each in sites if each.arriving],
            "A participant is to move to each of these sites, and its suggestion counts them",
        ),
        (
            "no_pull_list",
            [each.site for each in sites if each.usable is None],
            "The unusable kits at these sites are alike, so they are not told which those are "
            "until you pull the whole shelf",
        ),
        (
            "depot_short",
            [each.arm for each in depot if each.usable < wanted[each.arm]],
            "The depot has too few usable kits of these arms for the suggested shipments",
        ),
    ):
        if which:
            yield ReplyWarning(code=code, message=f"{message}: {', '.join(which)}.")
