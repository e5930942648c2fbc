"""Logging what a valid key tried and was refused."""

from rits.errors import RitsError
from rits.store.database import Database
from rits.trial.domain.events import Refused
from rits.trial.domain.roles import Caller
from rits.trial.persistence.keys import note_admin
from rits.trial.persistence.transaction import note


def note_refusal(
    database: Database, caller: Caller, route: str, error: RitsError, participant_id: str | None
) -> None:
    """The fields at fault are logged, but not their values."""
    refused = Refused(
        route=route,
        status=error.status,
        code=error.code,
        fields=[fault.name for fault in error.faults[:20]],
        participant_id=participant_id,
        participant_ids=list(error.tested) or None,
    )
    if caller.trial:
        note(database, caller, refused)
    else:
        with database.write() as connection:
            note_admin(connection, caller, refused)
