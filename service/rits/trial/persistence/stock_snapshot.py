"""A trial's kits and participants at one moment, read without its lock."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection

from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import Sealed
from rits.store.tables import kits as table
from rits.trial.domain.kit import Kit
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock
from rits.trial.persistence.log import read_events
from rits.trial.persistence.rows import KITS
from rits.trial.persistence.snapshot import snapshot_on, without_participants


class StockSnapshot(NamedTuple):
    state: State
    stock: Stock


def read_stock(database: Database, trial: str, site: str | None = None) -> StockSnapshot:
    """Everything; or one site's participants, their kits, and the kits that it has had."""
    with database.read() as connection:
        state = snapshot_on(connection, trial, site).state
        kits = _kits_ever_at(connection, trial, state, site)
        if site is not None:
            people = [each.participant_id for each in state.participants.values()]
            kits += KITS.read_among(connection, trial, table.c.participant_id, people)
    return StockSnapshot(state, Stock(kits, state.design))


def read_shelves(
    database: Database, trial: str, site: str | None = None, kinds: Collection[Kind] = ()
) -> tuple[State, Stock, list[Sealed]]:
    """The same with no participant, which is quicker; and with the events of these kinds."""
    with database.read() as connection:
        state = without_participants(connection, trial).state
        kits = _kits_ever_at(connection, trial, state, site)
        log = list(read_events(connection, trial, kinds=kinds)) if kinds else []
    return state, Stock(kits, state.design), log


def _kits_ever_at(connection: Connection, trial: str, state: State, site: str | None) -> list[Kit]:
    if site is None:
        return KITS.read(connection, trial)
    label = state.as_registered(site)
    return KITS.read(connection, trial, site=label) + KITS.read(connection, trial, came_from=label)
