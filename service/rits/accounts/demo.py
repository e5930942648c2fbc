"""The example trial's people, whom a visitor becomes in one click."""

from rits.accounts import records, sessions
from rits.errors import NotFound
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.access.grants import grant_role, list_roles
from rits.trial.domain.events import RoleAccepted
from rits.trial.domain.roles import Caller
from rits.trial.persistence.grants import Membership
from rits.trial.persistence.transaction import note, open_transaction

_DOMAIN = "@demo.invalid"  # no invitation can be made to it


def add_person(database: Database, operator: Caller, role: Role, site: str | None) -> None:
    name = f"Demo {role}"
    with open_transaction(database, operator) as transaction:
        account = records.find_or_add(transaction.connection, f"{role}{_DOMAIN}")
        records.change(transaction.connection, account, name=name)
        grant = grant_role(transaction, account.id, role, site, name, None)
    person = Caller(operator.trial, name, grant.id, role, grant.site, person=account.id)
    note(database, person, RoleAccepted())


def roles(database: Database) -> list[Membership]:
    """None, unless `rits demo` started this server; and even then none of a live trial."""
    if not database.settings.demo:
        return []
    return [
        each
        for each in list_roles(database)
        if each.mode == "test" and each.address.endswith(_DOMAIN) and each.grant.is_held
    ]


def sign_in(database: Database, grant_id: str) -> str:
    """The session's token. There is no password to confirm with, so it stays fresh."""
    person = next((each.grant.person for each in roles(database) if each.grant.id == grant_id), "")
    if not person:
        raise NotFound("Only the demo's own trial can be entered like this.")
    with database.write() as connection:
        return sessions.start(connection, records.get(connection, person), sessions.LIFETIME)
