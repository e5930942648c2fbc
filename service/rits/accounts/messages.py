"""The mails about an account. A link starts with RITS_PUBLIC_URL, never a request's Host."""

from urllib.parse import urlencode

from sqlalchemy import Connection

from rits.accounts.records import Account
from rits.accounts.tokens import LIFETIME, Purpose
from rits.mail.outbox import Mail, enqueue
from rits.store.settings import Settings
from rits.trial.domain.grants import Grant

NEW_PASSWORD = "Your password was changed"
NEW_AUTHENTICATOR = "An authenticator app was set up"
NO_AUTHENTICATOR = "Your authenticator app and recovery codes were removed"
NEW_RECOVERY_CODES = "New recovery codes were made"
RECOVERED = "A recovery code was used to sign in"
JOINED_PROVIDER = "Your organization's sign-in now takes the place of your password"


def link(settings: Settings, purpose: Purpose, secret: str) -> str:
    """Only the path, if the public address is not set."""
    return f"{settings.public_url or ''}/page/{purpose}?{urlencode({'link': secret})}"


def invitation(account: Account, grant: Grant, trial: str, inviter: str, link: str) -> Mail:
    at_site = f" at site {grant.site}" if grant.site else ""
    body = (
        f"{inviter} has invited you to the trial {trial}, as {grant.role}{at_site}.\n\n"
        f"To accept, open this link. It works once, for {LIFETIME['invitation'].days} days.\n\n"
        f"{link}\n\nIf you did not expect this, you can ignore it.\n"
    )
    return Mail(account.address, grant.name, f"Your invitation to {trial}", body)


def reset(account: Account, link: str) -> Mail:
    minutes = LIFETIME["reset"].seconds // 60
    body = (
        f"To choose a new password for rits, open this link. It works once, for {minutes} minutes."
        f"\n\n{link}\n\nIf you did not ask for this, you can ignore it.\n"
    )
    return Mail(account.address, account.name, "Choose a new password", body)


def tell_of_change(connection: Connection, settings: Settings, account: Account, what: str) -> None:
    """So that the holder learns of it if it was someone else."""
    if settings.smtp_url:
        body = (
            f"This is about your account at {settings.public_url}.\n\n{what}.\n\n"
            "If you did not expect this, tell the trial's manager at once.\n"
        )
        enqueue(connection, Mail(account.address, account.name, what, body))
