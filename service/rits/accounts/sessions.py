"""People's sessions. Each change in what one may do gives it a new token."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from rits.accounts import records, second_factor, tokens
from rits.accounts.records import Account
from rits.errors import Unauthenticated
from rits.store.database import Database
from rits.store.event_log import from_now, now, sha256
from rits.store.tables import account_sessions as sessions
from rits.trial.domain.roles import Caller
from rits.trial.persistence.grants import read_memberships

LIFETIME, IDLE = timedelta(hours=12), timedelta(minutes=30)
FRESH = timedelta(minutes=5)  # how long a sign-in counts as having just happened


class Session(NamedTuple):
    digest: str
    account: Account
    needs_code: bool  # the second factor is still to come, and until then it may do nothing
    fresh_until: str
    expires_at: str
    offered_secret: str  # for an authenticator app, should they set one up
    caller: Caller | None  # in the role that was chosen

    @property
    def is_fresh(self) -> bool:
        return now() < self.fresh_until


def start(connection: Connection, account: Account, fresh_for: timedelta = FRESH) -> str:
    """For someone who has given their first factor. The token is stored only as a hash."""
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now()))
    token, needs_code = tokens.new_secret(), account.authenticator_secret is not None
    row = {
        "digest": sha256(token),
        "account_id": account.id,
        "needs_code": needs_code,
        "offered_secret": second_factor.new_secret(),
        "expires_at": from_now(FRESH if needs_code else LIFETIME),
        "idle_at": from_now(IDLE),
        "fresh_until": from_now(fresh_for),
    }
    connection.execute(insert(sessions).values(row))
    return token


def renew(connection: Connection, session: Session, **changes: object) -> str:
    """The old token stops working, and so do the forms that were shown under it."""
    token = tokens.new_secret()
    renewing = update(sessions).filter_by(digest=session.digest)
    if not connection.execute(renewing.values(digest=sha256(token), **changes)).rowcount:
        raise Unauthenticated("Your session has ended. Sign in again.")
    return token


def offer_another_secret(connection: Connection, session: Session) -> None:
    """So that one which is in use is never shown again."""
    offering = update(sessions).filter_by(digest=session.digest)
    connection.execute(offering.values(offered_secret=second_factor.new_secret()))


def resume(database: Database, token: str) -> Session | None:
    """None if it has expired, lain idle, or lost the role that it was in."""
    with database.read() as connection:
        current = (sessions.c.expires_at > now()) & (sessions.c.idle_at > now())
        query = select(sessions).filter_by(digest=sha256(token)).where(current)
        if (row := connection.execute(query).first()) is None:
            return None
        account, caller = records.get(connection, row.account_id), None
        if row.grant_id:
            held = read_memberships(connection, id=row.grant_id)
            if not held or not held[0].grant.is_held:
                return None
            caller = held[0].caller
    if row.idle_at < from_now(IDLE - timedelta(minutes=1)):  # not a write for every page
        with database.write() as connection:
            touching = update(sessions).filter_by(digest=row.digest)
            connection.execute(touching.values(idle_at=from_now(IDLE)))
    times = row.fresh_until, row.expires_at
    return Session(row.digest, account, row.needs_code, *times, row.offered_secret, caller)


def end(database: Database, token: str) -> None:
    with database.write() as connection:
        connection.execute(delete(sessions).filter_by(digest=sha256(token)))


def end_all(connection: Connection, account: Account, but: Session | None = None) -> None:
    others = sessions.c.digest != (but.digest if but else "")
    connection.execute(delete(sessions).filter_by(account_id=account.id).where(others))
