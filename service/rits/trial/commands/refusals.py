"""Logging what a valid key tried and was refused."""

from collections.abc import Mapping

from rits.design.fields import LABEL_LENGTH
from rits.design.values import parse_text
from rits.errors import OutOfStock, RitsError
from rits.store.database import Database
from rits.trial.domain.events import Refused
from rits.trial.domain.roles import Caller
from rits.trial.notices.table import OUT_OF_STOCK
from rits.trial.persistence.keys import note_admin
from rits.trial.persistence.notices import Told, read_told, save_told
from rits.trial.persistence.transaction import Transaction, open_transaction


def note_refusal(
    database: Database, caller: Caller, route: str, error: RitsError, sent: Mapping[str, object]
) -> None:
    """The fields at fault are logged, but not their values."""
    refused = Refused(
        route=route,
        status=error.status,
        code=error.code,
        fields=[fault.name for fault in error.faults[:20]],
        participant_id=_named_participant(sent),
        participant_ids=list(error.tested) or None,
    )
    if caller.trial:
        with open_transaction(database, caller) as transaction:
            transaction.append(refused)
            if isinstance(error, OutOfStock):
                _tell_of_shortage(transaction, error.site)
    else:
        with database.write() as connection:
            note_admin(connection, caller, refused)


def _tell_of_shortage(transaction: Transaction, site: str | None) -> None:
    """Once a day, because a program may try again every minute."""
    today, topic = transaction.at[:10], f"refusal at {site}"
    if read_told(transaction.connection, transaction.trial, topic).as_of != today:
        save_told(transaction.connection, transaction.trial, topic, Told(today))
        transaction.notify([OUT_OF_STOCK.saying(site=site)])


def _named_participant(sent: Mapping[str, object]) -> str | None:
    try:
        return parse_text(sent.get("participant_id"), limit=LABEL_LENGTH)
    except ValueError:
        return None
