"""Finding the kits to hand out or to ship, by an index, however many kits there are."""

from collections.abc import Sequence
from functools import cache

from sqlalchemy import Connection, Executable, bindparam, literal_column, select, union_all

from rits.store.tables import kits
from rits.trial.domain.stock import Kit
from rits.trial.persistence.rows import KITS

_FIT = KITS.select.where(~kits.c.quarantined, kits.c.expires >= bindparam("expiry"))


def next_kits(
    connection: Connection, trial: str, site: str, arms: Sequence[str], least_expiry: str
) -> list[Kit]:
    """The site's usable kit of lowest rank, for each of these arms that has one."""
    named = {f"arm{i}": arm for i, arm in enumerate(arms)}
    query = _lowest_ranks(*named)
    return KITS.query(connection, query, trial=trial, site=site, expiry=least_expiry, **named)


@cache
def _lowest_ranks(*parameters: str) -> Executable:
    shelf = _FIT.where(kits.c.site == bindparam("site"), kits.c.status == "at_site")
    # Were the limit a parameter, PostgreSQL would plan the query afresh at every call.
    first = shelf.order_by(kits.c.rank).limit(literal_column("1"))
    return union_all(
        *(select(first.where(kits.c.arm == bindparam(arm)).subquery()) for arm in parameters)
    )


def depot_kits(
    connection: Connection, trial: str, arm: str, count: int, least_expiry: str
) -> list[Kit]:
    """Up to `count` usable kits, those that expire first."""
    there = _FIT.where(kits.c.site.is_(None), kits.c.arm == arm, kits.c.status == "at_depot")
    query = there.order_by(kits.c.expires, kits.c.rank).limit(count)
    return KITS.query(connection, query, trial=trial, expiry=least_expiry)


def numbers_and_lots(connection: Connection, trial: str) -> tuple[list[str], list[str]]:
    in_trial = kits.c.trial_id == trial
    lots = select(kits.c.lot).distinct().where(in_trial, kits.c.lot.is_not(None))
    numbers = select(kits.c.kit).where(in_trial)
    return list(connection.scalars(numbers)), list(connection.scalars(lots))
