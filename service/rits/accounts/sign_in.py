"""Signing in with a password and a code, taking up a role, and confirming who one is.

A stranger's guesses must never keep an investigator from an emergency unblinding. So they count
only against browsers that the account has never used, and a recovery code gets past even that.
Nor is an investigator's password ever stopped for good, as anyone else's can be.
"""

from typing import NamedTuple

from sqlalchemy import Connection

from rits.accounts import messages, passwords, records, second_factor, sessions, throttle, tokens
from rits.accounts.records import Account
from rits.accounts.sessions import Session
from rits.accounts.throttle import Limit
from rits.errors import Forbidden, Invalid, NotFound, Unauthenticated
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.store.event_log import from_now
from rits.trial.domain.events import Read
from rits.trial.persistence.grants import Membership, read_memberships
from rits.trial.persistence.transaction import open_transaction

_WRONG = "The address or the password is wrong."


class Visitor(NamedTuple):
    source: str  # the network address
    browser: str  # a random cookie, by which a browser is known again


def with_password(
    database: Database, visitor: Visitor, address: str, password: str, recovery_code: str = ""
) -> str:
    """The session's token. Every refusal is the same whether or not the address has an account."""
    with database.read() as connection:
        account = records.find(connection, address=address)
        is_rescued = account and second_factor.is_recovery_code(connection, account, recovery_code)
        if is_rescued:
            limits, streak = [Limit(f"recovery {address}", 10)], None
        else:
            limits, streak = _limits(connection, visitor, address, account)
    is_right = throttle.attempt(
        database, limits, lambda: passwords.matches(password, account), streak
    )
    records.log("password accepted" if is_right else "password refused", account)
    if account is None or not is_right:
        raise Unauthenticated(_WRONG)
    with database.write() as connection:
        # Under the lock, so that a reset at this very moment leaves no session behind.
        if records.get(connection, account.id, lock=True).password_hash != account.password_hash:
            raise Unauthenticated(_WRONG)
        if account.authenticator_secret is None:
            know_browser(connection, account, visitor)
        token = sessions.start(connection, account)
    if is_rescued:
        return with_code(database, visitor, _resumed(database, token), recovery_code)
    return token


def _resumed(database: Database, token: str) -> Session:
    if (session := sessions.resume(database, token)) is None:
        raise Unauthenticated(_WRONG)
    return session


def _limits(
    connection: Connection, visitor: Visitor, address: str, account: Account | None
) -> tuple[list[Limit], str | None]:
    """With the streak that a failure adds to. Addresses that have no account share one."""
    person = account.id if account else ""
    if account and tokens.find(connection, "browser", mark := _mark(account, visitor)):
        limits, streak = [Limit(f"browser {mark}", 10)], f"passwords {mark}"
    else:
        streak = f"passwords {person}"
        limits = [
            Limit(f"source {visitor.source}", 100),
            Limit(f"source {visitor.source} at {address}", 10),
            Limit(f"address {address}", 25),  # a hundred an hour
        ]
    as_investigator = read_memberships(connection, person=person, role=Role.INVESTIGATOR)
    return limits, None if any(each.grant.is_held for each in as_investigator) else streak


def _mark(account: Account, visitor: Visitor) -> str:
    return f"{account.id} {visitor.browser}"


def know_browser(connection: Connection, account: Account, visitor: Visitor) -> None:
    """For someone who has just shown that the account is theirs."""
    tokens.spend(connection, "browser", mark := _mark(account, visitor))
    tokens.add(connection, "browser", mark, account.id)
    for each in (mark, account.id):
        throttle.end_streak(connection, f"passwords {each}")


def with_code(database: Database, visitor: Visitor, session: Session, code: str) -> str:
    """The second step. Only someone who has passed the first can use up its limit."""
    account = session.account
    streak = f"codes {account.authenticator_secret}"  # so a new app ends it, and a reset does not

    def spend_code() -> bool:
        with database.write() as connection:
            return second_factor.spend_code(connection, account, code)

    with database.write() as connection:
        if is_recovery := second_factor.spend_recovery_code(connection, account, code):
            messages.tell_of_change(connection, database.settings, account, messages.RECOVERED)
            throttle.end_streak(connection, streak)
    is_right = is_recovery or throttle.attempt(
        database, [Limit(f"code {account.id}", 5)], spend_code, streak
    )
    records.log("code accepted" if is_right else "code refused", account)
    if not is_right:
        raise Invalid.at("code", "this code is wrong, too old or already used")
    with database.write() as connection:
        know_browser(connection, records.get(connection, account.id, lock=True), visitor)
        expires_at = from_now(sessions.LIFETIME)
        return sessions.renew(connection, session, needs_code=False, expires_at=expires_at)


def roles_of(database: Database, account: Account) -> list[Membership]:
    with database.read() as connection:
        found = read_memberships(connection, person=account.id)
    return [each for each in found if each.grant.is_held]


def lacks_second_factor(account: Account, role: Membership) -> bool:
    return role.needs_second_factor and account.authenticator_secret is None


def take_role(database: Database, session: Session, grant_id: str) -> str:
    """The session's new token. The trial's log records it as a sign-in."""
    held = {each.grant.id: each for each in roles_of(database, session.account)}
    if (role := held.get(grant_id)) is None:
        raise NotFound.at("role", "you do not hold this role")
    if lacks_second_factor(session.account, role):
        raise Forbidden("This role sees arms in a live trial. Set up an authenticator app first.")
    with open_transaction(database, role.caller) as transaction:
        transaction.append(Read(what="sign-in"))
        return sessions.renew(transaction.connection, session, grant_id=grant_id)


def is_confirmed(database: Database, session: Session, password: str) -> bool:
    """By the password, or for someone who has none, by having just come from the provider."""
    account = session.account
    if account.password_hash is None:
        return session.is_fresh
    if not password:
        return False
    # Nobody else can use it up. It is not by the token, which each change of role renews.
    limit = Limit(f"session {account.id} {session.expires_at}", 10)
    is_right = throttle.attempt(database, [limit], lambda: passwords.matches(password, account))
    records.log("confirmed" if is_right else "confirmation refused", account)
    return is_right
