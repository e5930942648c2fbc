"""Inviting a person to a role, and their accepting it. A role is not held until it is accepted."""

from dataclasses import replace
from typing import NamedTuple

from rits.accounts import messages, passwords, records, second_factor, sessions, tokens
from rits.accounts.fields import mailbox
from rits.accounts.records import Account
from rits.accounts.sign_in import Visitor, know_browser
from rits.errors import Forbidden, Invalid, NotFound
from rits.mail.outbox import enqueue
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.access.grants import grant_role
from rits.trial.domain.events import RoleAccepted
from rits.trial.domain.grants import Grant
from rits.trial.domain.roles import Caller
from rits.trial.persistence.grants import Membership, read_memberships
from rits.trial.persistence.transaction import Transaction, open_transaction

_DEAD_LINK = "This invitation has been used, has expired or was withdrawn. Ask for a new one."


class Invited(NamedTuple):
    grant: Grant
    link: str | None  # None if it went by mail: then only the mailbox's owner sees it


class Joined(NamedTuple):
    token: str  # of their first session
    recovery_codes: list[str]


class Invitation(NamedTuple):
    account: Account
    role: Membership

    @property
    def name(self) -> str | None:
        """The inviter's word comes first, so that nobody can choose to be someone else."""
        return self.role.grant.name or self.account.name


def invite(
    database: Database,
    caller: Caller,
    address: str,
    role: Role,
    site: str | None = None,
    name: str | None = None,
    reason: str | None = None,
) -> Invited:
    """Inviting someone again, before they accept, withdraws the earlier invitation."""
    settings, secret = database.settings, tokens.new_secret()
    with open_transaction(database, caller) as transaction:
        connection = transaction.connection
        account = records.find_or_add(connection, address)
        is_self = caller.person and (
            mailbox(records.get(connection, caller.person).address) == mailbox(address)
        )
        person = caller.person if is_self else None  # for the rule to refuse
        grant = grant_role(transaction, person or account.id, role, site, name, reason)
        tokens.add(connection, "invitation", secret, account.id, grant.id)
        link = messages.link(settings, "invitation", secret)
        if not settings.smtp_url:
            return Invited(grant, link)
        inviter = caller.name if caller.person else "The operator of rits"
        trial = transaction.design.name
        enqueue(connection, messages.invitation(account, grant, trial, inviter, link), [grant.id])
        return Invited(grant, None)


def find(database: Database, secret: str) -> Invitation:
    """Looking spends nothing, so a mail scanner that opens the link does no harm."""
    with database.read() as connection:
        token = tokens.find(connection, "invitation", secret)
        roles = read_memberships(connection, id=token.grant_id) if token else []
        if not roles or not roles[0].grant.is_invited:
            raise NotFound(_DEAD_LINK)
        return Invitation(records.get(connection, roles[0].grant.person), roles[0])


def accept_as_newcomer(
    database: Database, visitor: Visitor, secret: str, password: str, name: str | None
) -> Joined:
    """Sets the first password. It never replaces one, because with no mail server the inviter sees
    the link too.
    """
    invitation = find(database, secret)
    if (name := invitation.name or name) is None:
        raise Invalid.at("name", "required, but not given")
    password_hash = passwords.hash_new(password, replace(invitation.account, name=name))
    with open_transaction(database, invitation.role.caller._replace(name=name)) as transaction:
        connection = transaction.connection
        account = records.get(connection, invitation.account.id, lock=True)
        _accept(transaction, secret)
        if account.is_claimed:
            raise Forbidden("This address already has an account. Sign in, and then accept.")
        account = records.change(connection, account, name=name, password_hash=password_hash)
        know_browser(connection, account, visitor)
        # With one of these, no stranger's guesses can keep them from an emergency unblinding.
        may_unblind = invitation.role.grant.role == Role.INVESTIGATOR
        codes = second_factor.new_recovery_codes(connection, account) if may_unblind else []
        return Joined(sessions.start(connection, account), codes)


def accept(database: Database, account: Account, secret: str) -> None:
    """For someone who is signed in."""
    invitation = find(database, secret)
    if invitation.account.id != account.id:
        raise Forbidden("This invitation is for another address. Sign out, and open it again.")
    caller = invitation.role.caller._replace(name=str(invitation.name))
    with open_transaction(database, caller) as transaction:
        _accept(transaction, secret)


def _accept(transaction: Transaction, secret: str) -> None:
    if not tokens.spend(transaction.connection, "invitation", secret):
        raise NotFound(_DEAD_LINK)
    transaction.append(RoleAccepted())


def accept_all(database: Database, account: Account) -> None:
    """For someone whose address the provider has vouched for, which is all that a link shows."""
    with database.read() as connection:
        unexpired = tokens.grants_invited_to(connection, account.id)
        roles = read_memberships(connection, person=account.id)
    for role in roles:
        if role.grant.is_invited and role.grant.id in unexpired:
            caller = role.caller._replace(name=str(Invitation(account, role).name))
            with open_transaction(database, caller) as transaction:
                if transaction.state.grants[role.grant.id].is_invited:
                    transaction.append(RoleAccepted())
