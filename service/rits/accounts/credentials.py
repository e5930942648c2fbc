"""Changing how a person signs in. Each change ends their other sessions, and tells them by mail."""

from sqlalchemy import Connection

from rits.accounts import messages, passwords, records, second_factor, sessions, throttle, tokens
from rits.accounts.records import Account
from rits.accounts.sessions import Session
from rits.accounts.sign_in import Visitor, is_confirmed, know_browser
from rits.errors import Invalid, NotFound
from rits.mail.outbox import enqueue
from rits.store.database import Database
from rits.trial.domain.rules.grants import unconfirmed

# More requests send nothing, so a stranger can neither flood a mailbox nor leave it with no link.
_MOST_RESET_LINKS = 3
_DEAD_LINK = "This link has been used or has expired. Ask for a new one."


def ask_for_reset(database: Database, visitor: Visitor, address: str) -> None:
    """It gives no sign of whether the address has an account."""
    with database.write() as connection:
        throttle.count(connection, [throttle.Limit(f"reset from {visitor.source}", 100)])
        account = records.find(connection, address=address)
        if not (account and account.password_hash and database.settings.smtp_url):
            return
        if tokens.count(connection, "reset", account.id) < _MOST_RESET_LINKS:
            _send_reset(connection, database, account)


def reset_by_operator(database: Database, address: str, second_factor: bool) -> str | None:
    """The link, unless it went by mail. The old password and every session end at once."""
    with database.write() as connection:
        account = records.find(connection, address=address)
        if account is None or not account.is_claimed:
            raise NotFound.at("EMAIL", "nobody has accepted an invitation to this address", address)
        if account.password_hash:
            records.change(connection, account, password_hash=passwords.hash_of_nothing())
        if second_factor:
            records.change(connection, account, authenticator_secret=None)
            tokens.drop(connection, "recovery", account.id)
            _after_change(connection, database, account, messages.NO_AUTHENTICATOR)
        sessions.end_all(connection, account)
        return _send_reset(connection, database, account)


def _send_reset(connection: Connection, database: Database, account: Account) -> str | None:
    secret = tokens.new_secret()
    tokens.add(connection, "reset", secret, account.id)
    link = messages.link(database.settings, "reset", secret)
    if not database.settings.smtp_url:
        return link
    enqueue(connection, messages.reset(account, link))
    return None


def account_to_reset(database: Database, secret: str) -> Account:
    with database.read() as connection:
        if (token := tokens.find(connection, "reset", secret)) is None:
            raise NotFound(_DEAD_LINK)
        return records.get(connection, token.account_id)


def reset_password(database: Database, visitor: Visitor, secret: str, password: str) -> None:
    """It signs nobody in, and the second factor stays."""
    account = account_to_reset(database, secret)
    password_hash = passwords.hash_new(password, account)
    with database.write() as connection:
        records.change(connection, account, password_hash=password_hash, provider_subject=None)
        if not tokens.spend(connection, "reset", secret):
            raise NotFound(_DEAD_LINK)
        tokens.drop(connection, "browser", account.id)
        know_browser(connection, account, visitor)
        _after_change(connection, database, account, messages.NEW_PASSWORD)


def change_password(database: Database, session: Session, old: str, new: str) -> None:
    if not (session.account.password_hash and is_confirmed(database, session, old)):
        raise unconfirmed()
    password_hash = passwords.hash_new(new, session.account, "new_password")
    with database.write() as connection:
        records.change(connection, session.account, password_hash=password_hash)
        _after_change(connection, database, session.account, messages.NEW_PASSWORD, session)


def set_authenticator(database: Database, session: Session, password: str, code: str) -> list[str]:
    """The code shows that the app has the secret. Gives the new recovery codes."""
    _require_recent(database, session, password)
    account, secret = session.account, session.offered_secret
    if (step := second_factor.step_of(secret, code)) is None:
        raise Invalid.at("code", "this is not the code that the app shows now")
    with database.write() as connection:
        records.change(connection, account, authenticator_secret=secret, last_step=step)
        sessions.offer_another_secret(connection, session)
        _after_change(connection, database, account, messages.NEW_AUTHENTICATOR, session)
        return second_factor.new_recovery_codes(connection, account)


def renew_recovery_codes(database: Database, session: Session, password: str) -> list[str]:
    _require_recent(database, session, password)
    with database.write() as connection:
        account = records.get(connection, session.account.id, lock=True)
        messages.tell_of_change(connection, database.settings, account, messages.NEW_RECOVERY_CODES)
        return second_factor.new_recovery_codes(connection, account)


def recovery_codes_left(database: Database, account: Account) -> int:
    with database.read() as connection:
        return tokens.count(connection, "recovery", account.id)


def _require_recent(database: Database, session: Session, password: str) -> None:
    if not (session.is_fresh or is_confirmed(database, session, password)):
        raise unconfirmed()


def _after_change(
    connection: Connection,
    database: Database,
    account: Account,
    what: str,
    keep: Session | None = None,
) -> None:
    sessions.end_all(connection, account, but=keep)
    tokens.drop(connection, "reset", account.id)
    messages.tell_of_change(connection, database.settings, account, what)
    records.log(what.lower(), account)
