"""Moving a participant to another site, and telling supply beforehand."""

from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.store.database import Database
from rits.trial.commands.corrections import acknowledge
from rits.trial.commands.names import site_named
from rits.trial.domain.events import TransferPlanned, Transferred
from rits.trial.domain.roles import Caller, same_site
from rits.trial.domain.rules.authority import require_every_site
from rits.trial.persistence.transaction import open_command

# It is the same whatever the site has in stock, which would show the participant's arm.
_UNPLANNED = ReplyWarning(
    code="supply_not_warned",
    message="The new site may have no kit for this participant until its next shipment, and a "
    "refusal hints at the arm. Plan a transfer a lead time ahead, with POST /transfer/plan.",
)


def transfer(
    database: Database, caller: Caller, participant_id: str, site: str, reason: str
) -> Corrected:
    """Correct or move a participant's site. A pause or a limit bars only new participants."""
    require_every_site(caller)
    with open_command(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        transaction.load_sites()
        if same_site(site, participant.site):
            return acknowledge(transaction, participant)
        data = Transferred(
            participant_id=participant.participant_id,
            site=transaction.state.as_registered(site),
            previous=participant.site,
        )
        is_unplanned = transaction.design.has_kits and participant.moving_to != data.site
        transaction.append(data, reason)
        return acknowledge(transaction, participant, [_UNPLANNED] * is_unplanned)


def plan_transfer(
    database: Database, caller: Caller, participant_id: str, site: str | None, reason: str
) -> Corrected:
    """Both sites are stocked for them until they move. No site calls it off."""
    require_every_site(caller)
    with open_command(database, caller, participant_id, site) as transaction:
        participant = transaction.participant(participant_id)
        destination = site_named(transaction, site).site if site else None
        if destination != participant.moving_to:
            data = TransferPlanned(participant_id=participant.participant_id, site=destination)
            transaction.append(data, reason)
        return acknowledge(transaction, participant)
