"""What someone with full access to the stored log could do to it."""

import json

from sqlalchemy import delete, insert, text, update

from rits.store.event_log import START, Sealed, sha256
from rits.store.tables import events, trials
from rits.trial.persistence.log import read_events


def rehash(bodies):
    """A chain that is sound in itself, made of these (perhaps edited) bodies."""
    previous, chain = START.hash, []
    for number, body in enumerate(bodies, start=1):
        written = json.dumps(body | {"number": number, "previous": previous}, separators=(",", ":"))
        previous = sha256(written)
        chain.append(Sealed(number, body["kind"], written, previous))
    return chain


def stored_chain(trial):
    with trial.database.read() as connection:
        return list(read_events(connection, trial.id))


def replace_chain(trial, chain, move_head=False):
    """The triggers are lifted only inside this transaction, as the database is shared."""
    with trial.database.write() as writer:
        connection = writer.connection
        if trial.database.path:
            name = "events_refuse_delete"
            restore = connection.scalar(
                text(f"SELECT sql FROM sqlite_master WHERE name = '{name}'")
            )
            connection.execute(text(f"DROP TRIGGER {name}"))
        else:
            restore = "RESET session_replication_role"
            connection.execute(text("SET session_replication_role = replica"))
        connection.execute(delete(events).where(events.c.trial_id == trial.id))
        connection.execute(insert(events), [e._asdict() | {"trial_id": trial.id} for e in chain])
        connection.execute(text(restore))
        if move_head:
            head = {"head_number": chain[-1].number, "head_hash": chain[-1].hash}
            connection.execute(update(trials).where(trials.c.id == trial.id).values(head))
