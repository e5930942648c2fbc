"""A trial as its tables hold it now, read without its lock."""

from typing import NamedTuple

from rits.design.values import normalize_label
from rits.store.database import Database
from rits.trial.allocation.posterior_sums import Model
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit
from rits.trial.persistence.rows import KITS, PARTICIPANTS, SITES
from rits.trial.persistence.trials import read_row, state_of


class Snapshot(NamedTuple):
    model: Model
    head: int
    state: State  # with every participant and site

    @property
    def participants(self) -> list[Participant]:
        """In sequence order."""
        return list(self.state.participants.values())


def read_snapshot(database: Database, trial: str) -> Snapshot:
    with database.read() as connection:
        row = read_row(connection, trial)
        state, model = state_of(connection, row)
        everyone = sorted(PARTICIPANTS.read(connection, trial), key=lambda each: each.sequence)
        state.participants = {normalize_label(each.participant_id): each for each in everyone}
        state.sites = {normalize_label(each.site): each for each in SITES.read(connection, trial)}
    return Snapshot(model, row.head_number, state)


def read_kits(database: Database, trial: str, site: str | None = None) -> list[Kit]:
    """`site` is spelt as in the register."""
    with database.read() as connection:
        return KITS.read(connection, trial, **({"site": site} if site else {}))
