"""Finding the kits to hand out or to ship, by an index, however many kits there are."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

from sqlalchemy import (
    Connection,
    Executable,
    bindparam,
    column,
    func,
    literal_column,
    select,
    text,
    union_all,
)

from rits.store.tables import kits, participants
from rits.trial.domain.batches import ByBatch
from rits.trial.domain.kit import Batch, Kit
from rits.trial.domain.participant import Participant
from rits.trial.persistence.rows import KITS, PARTICIPANTS

_EVERY_COLUMN = text("*")  # psycopg parses a statement of over 4,096 bytes afresh at every call
_AT_DEPOT = KITS.select.filter_by(site=None, status="at_depot").where(
    ~kits.c.quarantined, kits.c.expires >= bindparam("expiry")
)
_RECENT = PARTICIPANTS.select.where(participants.c.randomized_at >= bindparam("since"))
_THERE = [_RECENT.where(each == bindparam("site")) for each in participants.c["site", "moving_to"]]
_EXPECTED = union_all(*_THERE)
_THEIR_KITS = KITS.select.where(
    kits.c.participant_id.in_(
        union_all(*(each.with_only_columns(participants.c.participant_id) for each in _THERE))
    )
)


def next_kits(
    connection: Connection,
    trial: str,
    site: str,
    arms: Sequence[str],
    least_expiry: str,
    by_expiry: bool,
    count: int = 1,
) -> list[Kit]:
    """The first `count` usable kits of each of these arms at the site."""
    named = {f"arm{i}": arm for i, arm in enumerate(arms)}
    query = _first_on_shelf(by_expiry, count, *named)
    return KITS.query(connection, query, trial=trial, site=site, expiry=least_expiry, **named)


@lru_cache
def _first_on_shelf(by_expiry: bool, count: int, *parameters: str) -> Executable:
    # Given a condition on the bare column, SQLite takes the index by expiry whatever the order,
    # and then sorts the whole shelf.
    expires = kits.c.expires if by_expiry else kits.c.expires + literal_column("''")
    order = (kits.c.expires, kits.c.rank) if by_expiry else (kits.c.rank,)
    first = (
        select(_EVERY_COLUMN)
        .select_from(kits)
        .filter_by(trial_id=bindparam("trial"), site=bindparam("site"), status="at_site")
        .where(~kits.c.quarantined, expires >= bindparam("expiry"))
        .order_by(*order)
        # Were the limit a parameter, PostgreSQL would plan the query afresh at every call.
        .limit(literal_column(str(count)))
    )
    of_each_arm = (first.filter_by(arm=bindparam(arm)).subquery() for arm in parameters)
    found = union_all(*(select(_EVERY_COLUMN).select_from(each) for each in of_each_arm))
    columns = (column(name, kits.c[name].type) for name in Kit._fields)
    return select(*columns).select_from(found.subquery())


def depot_kits(
    connection: Connection,
    trial: str,
    arm: str,
    count: int,
    least_expiry: str,
    batch: Batch | None = None,
) -> list[Kit]:
    """Up to `count` usable kits, those that expire first."""
    there = _AT_DEPOT.where(kits.c.arm == arm)
    if batch:
        there = there.filter_by(expires=batch.expires, lot=batch.lot or None)
    query = there.order_by(kits.c.expires, kits.c.rank).limit(count)
    return KITS.query(connection, query, trial=trial, expiry=least_expiry)


def depot_batches(connection: Connection, trial: str, least_expiry: str) -> ByBatch:
    columns = (kits.c.expires, kits.c.lot, kits.c.arm)
    query = _AT_DEPOT.with_only_columns(*columns, func.count()).group_by(*columns)
    found: ByBatch = defaultdict(Counter)
    for expires, lot, arm, count in connection.execute(
        query, {"trial": trial, "expiry": least_expiry}
    ):
        found[Batch(expires, lot or "")][arm] = count
    return found


def expected_participants(
    connection: Connection, trial: str, site: str, since: str
) -> tuple[list[Participant], list[Kit]]:
    """Those who were randomized since then, and are at the site or are to move there; and the
    kits that they have had.
    """
    asked = {"trial": trial, "site": site, "since": since}
    people = PARTICIPANTS.query(connection, _EXPECTED, **asked)
    return people, KITS.query(connection, _THEIR_KITS, **asked)


def count_kits(connection: Connection, trial: str) -> int:
    return connection.scalar(select(func.count()).where(kits.c.trial_id == trial)) or 0


def numbers_and_lots(connection: Connection, trial: str) -> tuple[list[str], list[str]]:
    in_trial = kits.c.trial_id == trial
    lots = select(kits.c.lot).distinct().where(in_trial, kits.c.lot.is_not(None))
    numbers = select(kits.c.kit).where(in_trial)
    return list(connection.scalars(numbers)), list(connection.scalars(lots))
