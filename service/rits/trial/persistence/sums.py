"""The table of the posterior's running sums, with a row for each arm."""

from sqlalchemy import Connection, bindparam, insert, select, update

from rits.design import Design
from rits.store.tables import sums
from rits.trial.allocation.posterior_sums import Model, PosteriorSums

_IN_TRIAL, _OF_ARM = sums.c.trial_id == bindparam("trial"), sums.c.arm == bindparam("of_arm")
_EVERY_ARM = select(sums.c.arm, sums.c.latest, sums.c.batch).where(_IN_TRIAL)
_ONE_ARM = _EVERY_ARM.where(_OF_ARM)
_UPDATE = update(sums).where(_IN_TRIAL, _OF_ARM)


def insert_sums(connection: Connection, trial: str, design: Design) -> None:
    empty = PosteriorSums.empty(Model(design))
    rows = [{"trial_id": trial, "arm": arm, "latest": empty.stored(arm)[0]} for arm in design.arms]
    connection.execute(insert(sums), rows)


def load_sums(connection: Connection, trial: str, into: PosteriorSums, arm: str | None) -> None:
    """This arm's, or every arm's."""
    query = _EVERY_ARM if arm is None else _ONE_ARM
    for row in connection.execute(query, {"trial": trial, "of_arm": arm}).all():
        into.load(*row)


def save_sums(connection: Connection, trial: str, held: PosteriorSums) -> None:
    rows = []
    for arm in held.changed:
        latest, batch = held.stored(arm)
        rows.append({"trial": trial, "of_arm": arm, "latest": latest, "batch": batch})
    if rows:
        connection.execute(_UPDATE, rows)
