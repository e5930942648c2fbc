"""Who holds which role, across trials, and where to write to them."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from rits.schemas.terms import Role
from rits.store.tables import accounts, grants, trials
from rits.trial.domain.grants import Grant
from rits.trial.domain.roles import UNBLINDED, Caller


class Membership(NamedTuple):
    """A grant, with what the log does not say of it."""

    grant: Grant
    address: str
    trial: str
    trial_name: str
    mode: str

    @property
    def caller(self) -> Caller:
        grant = self.grant
        who = (self.trial, grant.name or "", grant.id, grant.role, grant.site, self.mode)
        return Caller(*who, person=grant.person)

    @property
    def needs_second_factor(self) -> bool:
        return self.mode == "live" and self.grant.role in UNBLINDED


def read_memberships(connection: Connection, **equal: str | None) -> list[Membership]:
    """Of the grants whose columns have these values, oldest first."""
    beside = (accounts.c.address, trials.c.id, trials.c.name, trials.c.mode)
    query = (
        select(*grants.c[Grant._fields], *beside)
        .join_from(grants, accounts, grants.c.person == accounts.c.id)
        .join_from(grants, trials)
        .where(*(grants.c[name] == value for name, value in equal.items()))
        .order_by(grants.c.granted_at)
    )
    found = []
    for row in connection.execute(query):
        grant = Grant(*row[: -len(beside)])
        found.append(Membership(grant._replace(role=Role(grant.role)), *row[-len(beside) :]))
    return found


def trials_with_holder(connection: Connection, role: Role) -> set[str]:
    return {each.trial for each in read_memberships(connection, role=role) if each.grant.is_held}
