"""Giving a person a role in a trial, and taking it away."""

import secrets

from rits.errors import NotFound
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.domain.events import RoleGranted, RoleRemoved
from rits.trial.domain.grants import Grant
from rits.trial.domain.roles import Caller, same_site
from rits.trial.domain.rules.enrolment import require_known_site
from rits.trial.domain.rules.grants import check_grantor
from rits.trial.persistence import notices
from rits.trial.persistence.grants import Membership, read_memberships
from rits.trial.persistence.transaction import Transaction, open_transaction


def grant_role(
    transaction: Transaction,
    person: str,
    role: Role,
    site: str | None,
    name: str | None,
    reason: str | None,
) -> Grant:
    """It replaces a like one that is waiting to be accepted. Each grant thus has one link, and the
    trail names whoever made the link that was used.
    """
    transaction.load_grants()
    if site is not None:
        transaction.load_sites()
        require_known_site(transaction.state, site)
        site = transaction.state.as_registered(site)
    for grant in list(transaction.state.grants.values()):
        is_same = (grant.person, grant.role) == (person, role) and same_site(grant.site, site)
        if is_same and grant.is_invited:
            _remove(transaction, grant, "Invited again")
            name = name or grant.name
    data = RoleGranted(
        id=f"g{secrets.token_hex(6)}", person=person, name=name, role=role, site=site
    )
    transaction.append(data, reason)
    return transaction.state.grants[data.id]


def remove_role(database: Database, caller: Caller, grant_id: str, reason: str | None) -> Grant:
    """Its sessions and its invitation end at once. Removing it again changes nothing."""
    with open_transaction(database, caller) as transaction:
        transaction.load_grants()
        if (grant := transaction.state.grants.get(grant_id)) is None:
            raise NotFound.at("grant", "nobody has this role in this trial", grant_id)
        check_grantor(caller, grant)
        if not grant.removed_at:
            _remove(transaction, grant, reason)
        return transaction.state.grants[grant_id]


def _remove(transaction: Transaction, grant: Grant, reason: str | None) -> None:
    transaction.append(RoleRemoved(id=grant.id), reason)
    notices.withdraw(transaction.connection, grant)


def list_roles(database: Database, trial: str = "") -> list[Membership]:
    """Of one trial or of all, with those that were removed."""
    with database.read() as connection:
        return read_memberships(connection, **({"trial_id": trial} if trial else {}))
