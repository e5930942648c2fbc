"""What each site must take off its shelf, and take back from its participants."""

from collections import defaultdict
from collections.abc import Iterator

from rits.schemas.accountability import RecalledKit, Recalls, SiteRecall
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.events import Read
from rits.trial.domain.kit import Kit
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.shelf import shelf_of
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock, least_expiry
from rits.trial.domain.treatment import is_recalled
from rits.trial.persistence.stock_snapshot import read_stock
from rits.trial.persistence.transaction import note
from rits.trial.queries.kits import sees_kits_arms, sees_kits_holders, sites_within_reach


def recalls(database: Database, caller: Caller) -> Recalls:
    """A blinded role sees only kits that are still at home, and not which of them are suspect."""
    if is_unblinded := sees_kits_arms(caller):
        note(database, caller, Read(what="recalls"))
    state, stock = read_stock(database, caller.trial, caller.site)
    given = defaultdict[str | None, list[RecalledKit]](list)
    for participant, kit in _concerned(state, stock, is_unblinded):
        view = RecalledKit(
            kit=kit.kit,
            at_home=kit.is_at_home,
            participant_id=participant.participant_id if sees_kits_holders(caller) else None,
            lot_recalled=kit.is_suspect if is_unblinded else None,
        )
        given[participant.site].append(view)
    least = least_expiry(state, now())
    sites = [
        SiteRecall(
            site=each.site,
            to_pull=shelf_of(stock, each.site, least).to_pull,
            with_participants=sorted(given[each.site], key=lambda view: view.kit),
        )
        for each in sites_within_reach(state, caller)
    ]
    concerned = [each for each in sites if each.to_pull or each.with_participants]
    return Recalls(mode=state.design.mode, sites=concerned)


def _concerned(state: State, stock: Stock, also_used: bool) -> Iterator[tuple[Participant, Kit]]:
    for participant in state.participants.values():
        for kit in stock.given_to(participant.participant_id):
            if is_recalled(state, participant, kit) or (also_used and kit.is_suspect):
                yield participant, kit
