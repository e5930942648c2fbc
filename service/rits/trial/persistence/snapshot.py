"""A trial as its tables hold it now, read without its lock."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from rits.design.values import normalize_label
from rits.store.database import Database
from rits.store.tables import participants
from rits.trial.allocation.posterior_sums import Model
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import same_site
from rits.trial.domain.state import State
from rits.trial.persistence.rows import GRANTS, PARTICIPANTS, SITES
from rits.trial.persistence.trials import read_row, state_of


class Snapshot(NamedTuple):
    model: Model
    head: int
    state: State  # with every site and grant, and the participants who were asked for

    @property
    def participants(self) -> list[Participant]:
        """In sequence order."""
        return list(self.state.participants.values())


def read_snapshot(database: Database, trial: str, site: str | None = None) -> Snapshot:
    """With every participant, or only those at this site."""
    with database.read() as connection:
        return snapshot_on(connection, trial, site)


def snapshot_on(connection: Connection, trial: str, site: str | None) -> Snapshot:
    snapshot = without_participants(connection, trial)
    people = _at_site(connection, trial, site) if site else PARTICIPANTS.read(connection, trial)
    people.sort(key=lambda each: each.sequence)
    snapshot.state.participants = {normalize_label(each.participant_id): each for each in people}
    return snapshot


def without_participants(connection: Connection, trial: str) -> Snapshot:
    row = read_row(connection, trial)
    state, model = state_of(connection, row)
    state.sites = {normalize_label(each.site): each for each in SITES.read(connection, trial)}
    state.grants = {each.id: each for each in GRANTS.read(connection, trial)}
    return Snapshot(model, row.head_number, state)


def _at_site(connection: Connection, trial: str, site: str) -> list[Participant]:
    """A site that is not in the register may have been spelt in several ways."""
    spellings = connection.scalars(select(participants.c.site).filter_by(trial_id=trial).distinct())
    there = participants.c.site.in_([each for each in spellings if same_site(each, site)])
    return PARTICIPANTS.query(connection, PARTICIPANTS.select.where(there), trial=trial)
