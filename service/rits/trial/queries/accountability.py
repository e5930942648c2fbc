"""Every kit's history and state, with totals that set the log against the stock."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import get_args

from rits.schemas.accountability import Accountability, KitAccount, Step, Totals
from rits.schemas.terms import Kind, KitState
from rits.store.database import Database
from rits.trial.domain import events
from rits.trial.domain.events import Event, Read
from rits.trial.domain.formats import decode
from rits.trial.domain.kit import Kit
from rits.trial.domain.roles import SEE_EVERYTHING, Caller
from rits.trial.domain.rules.enrolment import unknown_site
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import Stock
from rits.trial.persistence.stock_snapshot import read_shelves
from rits.trial.persistence.transaction import note
from rits.trial.queries.kits import sees_kits_arms, sees_kits_holders, sites_within_reach

_STEPS = {
    Kind.KITS_LOADED: "loaded",
    Kind.SHIPPED: "shipped",
    Kind.RECEIVED: "received",
    Kind.EXPIRY_EXTENDED: "extended",
    Kind.KIT_UNBLINDING: "set_aside",
    Kind.RANDOMIZED: "dispensed",
    Kind.DISPENSED: "dispensed",
    Kind.DISPENSING_CORRECTION: "dispensed",
    Kind.ALLOCATION_RECOVERED: "dispensed",
    Kind.DISPENSING_RECOVERED: "dispensed",
}
# These follow lots, and so may follow arms.
_UNBLINDED_STEPS = ("quarantined", "released", "recalled", "cleared", "pulled", "extended")


def accountability(database: Database, caller: Caller, site: str | None = None) -> Accountability:
    """For one site, or all that the caller reaches. A blinded role sees nothing of the depot."""
    is_whole = caller.site_meant(site) is None
    if is_unblinded := sees_kits_arms(caller):
        note(database, caller, Read(what="accountability"))
    state, stock, log = read_shelves(database, caller.trial, kinds=[*_STEPS, Kind.KITS_MARKED])
    require_kits(state)
    sites = [each.site for each in sites_within_reach(state, caller)]
    if site is not None:
        if (named := state.site(site)) is None:
            raise unknown_site(state, site)
        sites = [named.site]
    ledger = _Ledger(caller, map(decode, log))
    within = None if is_whole and is_unblinded else sites
    accounts = [
        _account(caller, kit, history, within)
        for kit in sorted(stock.kits.values())
        if (history := ledger.history(kit.kit, within))
    ]
    totals = [ledger.totals(each, stock.at(each)) for each in sites]
    if is_whole:
        whole = _totals(None, ledger.count(within), Counter(each.state for each in accounts))
        totals.insert(0, whole)
    return Accountability(mode=state.design.mode, totals=totals, kits=accounts)


class _Ledger:
    """What the log says happened to each kit, as one caller may see it."""

    def __init__(self, caller: Caller, log: Iterable[Event]) -> None:
        self._caller = caller
        self._histories: dict[str, list[Step]] = defaultdict(list)
        self._supplied, self._sent_back = Counter[str | None](), Counter[str | None]()
        stock = Stock()
        for event in log:
            steps: dict[tuple[str, str | None], Step | None] = {}  # shared by the event's kits
            for before, kit in stock.apply(event):
                self._count_move(before.site if before else None, kit.site)
                what = _name(event, kit), kit.site or (before.site if before else None)
                if what not in steps:
                    steps[what] = self._step(event, *what)
                if step := steps[what]:
                    self._histories[kit.kit].append(step)

    def _count_move(self, origin: str | None, destination: str | None) -> None:
        if origin != destination:
            self._sent_back[origin] += 1
            self._supplied[destination] += 1

    def _step(self, event: Event, name: str, site: str | None) -> Step | None:
        role, actor = self._caller.role, event.actor
        is_unblinded = sees_kits_arms(self._caller)
        if name in _UNBLINDED_STEPS and not is_unblinded:
            return None
        if name == "loaded" and not is_unblinded:  # each packing list may be one arm's
            return Step(step=name, at=None, site=site)
        # Others' words could name a lot to a site, or a participant to supply.
        may_read = role in (*SEE_EVERYTHING, None, actor.role)
        return Step(
            step=name,
            at=event.at,
            site=site,
            by=actor.user or actor.name,
            reason=event.reason if may_read else None,
            event=event.number if is_unblinded else None,
        )

    def history(self, kit: str, sites: Sequence[str] | None) -> list[Step]:
        return [step for step in self._histories[kit] if sites is None or step.site in sites]

    def count(self, sites: Sequence[str] | None) -> int:
        return sum(bool(self.history(kit, sites)) for kit in self._histories)

    def totals(self, site: str, kits: Iterable[Kit]) -> Totals:
        """A kit that came twice counts twice."""
        states = Counter[KitState](kit.state for kit in kits)
        states["sent_back"] = self._sent_back[site]
        return _totals(site, self._supplied[site], states)


def _name(event: Event, kit: Kit) -> str:
    if isinstance(event.data, events.KitsMarked):
        return event.data.mark
    name = _STEPS[event.kind]
    if name != "dispensed" or kit.status == "dispensed":
        return name
    return "replaced" if kit.status == "replaced" else "set_aside"


def _totals(site: str | None, supplied: int, counted: Counter[KitState]) -> Totals:
    states = {state: counted[state] for state in get_args(KitState)}
    return Totals(site=site, supplied=supplied, states=states, balanced=supplied == counted.total())


def _account(
    caller: Caller, kit: Kit, history: list[Step], sites: Sequence[str] | None
) -> KitAccount:
    is_here = sites is None or kit.site in sites
    shown: dict[str, object] = {"site": history[-1].site, "state": "sent_back"}
    if is_here:
        shown = {"site": kit.site, "state": kit.state}
    if is_here and sees_kits_holders(caller):
        shown |= {"participant_id": kit.participant_id, "visit": kit.visit}
    if sees_kits_arms(caller):
        shown |= {name: getattr(kit, name) for name in ("arm", "lot", "expires", "quarantined")}
    return KitAccount.model_validate({"kit": kit.kit, "history": history, **shown})
