"""The trail: the log as people read it, with who did what, when and why."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pydantic import Field
from sqlalchemy import Connection

from rits.design.fields import Identifier, Section, Time
from rits.design.values import normalize_label
from rits.errors import Damaged
from rits.schemas.audit import TrailItem, TrailPage
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import Sealed
from rits.store.tables import stored_json
from rits.trial.domain.events import Event, Exported, Read
from rits.trial.domain.formats import decode
from rits.trial.domain.renames import id_at
from rits.trial.domain.roles import Caller
from rits.trial.persistence.keys import read_admin_events
from rits.trial.persistence.log import read_events
from rits.trial.persistence.transaction import open_transaction

_CHUNK = 2000


class TrailFilter(Section):
    kind: list[Kind] = Field([], description="Any of these kinds.")
    participant_id: Identifier | None = None
    key: Identifier | None = Field(None, description="The id of the key that acted.")
    user: Identifier | None = Field(None, description="A person's name, or their account's id.")
    since: Time | None = Field(None, description="From this time on.")
    until: Time | None = Field(None, description="Before this time.")
    after: int = Field(0, ge=0, lt=2**31, description="Events numbered above this.")

    def admits(self, item: TrailItem, renames: Sequence[Event] = ()) -> bool:
        """An id finds the events that name it, and those under its participant's former ids."""
        former = self.participant_id and id_at(renames, self.participant_id, item.number)
        people = [item.data.get("participant_id"), *item.data.get("participant_ids", ())]
        actor = item.actor
        return (
            any(
                _is_among(each, people)
                for each in (self.participant_id, former or self.participant_id)
            )
            and _is_among(self.key, [actor.key])
            and _is_among(self.user, [actor.user, actor.person, actor.person and actor.name])
            and (not self.kind or item.kind in self.kind)
            and (self.since is None or self.since <= item.at)
            and (self.until is None or item.at < self.until)
        )


def _is_among(wanted: str | None, found: list[Any]) -> bool:
    labels = (normalize_label(each) for each in found if isinstance(each, str))
    return wanted is None or normalize_label(wanted) in labels


def trail(
    database: Database,
    caller: Caller,
    wanted: TrailFilter,
    limit: int | None = None,
    kind: Kind = Kind.READ,
) -> TrailPage:
    with open_transaction(database, caller) as transaction:
        asked = wanted.model_dump(mode="json", exclude_defaults=True)
        noted = (Exported if kind == Kind.EXPORT else Read)(what="trail", filter=asked)
        # Stopping short of this very read lets a reader reach the end.
        until = transaction.append(noted).number - 1
    with database.read() as connection:
        renames = _renames(connection, caller.trial) if transaction.state.former_ids else []
        log = _items(connection, caller.trial, wanted, until)
        matches = (item for item in log if wanted.admits(item, renames))
        items = list(islice(matches, limit))
        last = items[-1].number if next(matches, None) else None
    return TrailPage(mode=transaction.design.mode, items=items, next=last)


def admin_trail(database: Database, wanted: TrailFilter) -> list[TrailItem]:
    with database.read() as connection:
        items = map(TrailItem.model_validate, read_admin_events(connection))
    return list(filter(wanted.admits, items))


def _renames(connection: Connection, trial: str) -> list[Event]:
    return list(map(decode, read_events(connection, trial, kinds=[Kind.RENAME])))


def _items(
    connection: Connection, trial: str, wanted: TrailFilter, until: int
) -> Iterator[TrailItem]:
    after = wanted.after
    while chunk := list(
        read_events(connection, trial, kinds=wanted.kind, after=after, until=until, limit=_CHUNK)
    ):
        yield from map(_item, chunk)
        after = chunk[-1].number


def _item(sealed: Sealed) -> TrailItem:
    """As stored, and not as decoded: an auditor must be able to read an event that fails."""
    try:
        place = {"number": sealed.number, "hash": sealed.hash}
        return TrailItem.model_validate(stored_json(sealed.body) | place)
    except (Damaged, TypeError, ValueError):
        raise Damaged.at_event(sealed.number) from None
