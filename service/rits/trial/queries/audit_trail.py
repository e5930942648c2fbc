"""The audit trail: who did what, when and why."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, select

from rits.design.fields import Identifier, Section, Time
from rits.design.values import normalize_label
from rits.errors import Damaged, RitsError
from rits.schemas.audit import TrailItem, TrailPage
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import Event, read_events, unseal
from rits.store.tables import admin_events
from rits.trial.access.keys import note_admin
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import note, open_transaction

_CHUNK = 2000


class TrailFilter(Section):
    kind: list[Kind] = Field([], description="Any of these kinds.")
    participant_id: Identifier | None = None
    key: Identifier | None = Field(None, description="The id of the key that acted.")
    user: Identifier | None = None
    since: Time | None = Field(None, description="From this time on.")
    until: Time | None = Field(None, description="Before this time.")
    after: int = Field(0, ge=0, lt=2**31, description="Events numbered above this.")

    def admits(self, event: Event) -> bool:
        pairs = (
            (self.participant_id, event.data.get("participant_id")),
            (self.key, event.actor["key"]),
            (self.user, event.actor["user"]),
        )
        return (
            all(
                wanted is None or normalize_label(wanted) == normalize_label(found or "")
                for wanted, found in pairs
            )
            and (not self.kind or event.kind in self.kind)
            and (self.since is None or self.since <= event.at)
            and (self.until is None or event.at < self.until)
        )


def trail(
    database: Database,
    caller: Caller,
    wanted: TrailFilter,
    limit: int | None = None,
    kind: Kind = Kind.READ,
) -> TrailPage:
    with open_transaction(database, caller) as transaction:
        asked = wanted.model_dump(mode="json", exclude_defaults=True)
        # Stopping short of this very read lets a reader reach the end.
        until = transaction.append(kind, {"what": "trail", "filter": asked}).number - 1
    with database.read() as connection:
        matches = filter(wanted.admits, _events(connection, caller.trial, wanted, until))
        items = [_item(event) for event in islice(matches, limit)]
        more = next(matches, None) is not None
    return TrailPage(
        mode=transaction.design.mode, items=items, next=items[-1].number if more else None
    )


def _item(event: Event) -> TrailItem:
    try:
        return TrailItem.model_validate(event._asdict())
    except ValueError:
        raise Damaged.at_event(event.number) from None


def _events(connection: Connection, trial: str, wanted: TrailFilter, until: int) -> Iterator[Event]:
    after = wanted.after
    while chunk := list(
        read_events(connection, trial, kinds=wanted.kind, after=after, until=until, limit=_CHUNK)
    ):
        yield from map(unseal, chunk)
        after = chunk[-1].number


def admin_trail(database: Database, wanted: TrailFilter) -> list[TrailItem]:
    with database.read() as connection:
        rows = connection.execute(select(admin_events).order_by(admin_events.c.number))
        events = [Event(number=row.number, hash="", **row.body) for row in rows]
    return [_item(event) for event in filter(wanted.admits, events)]


def note_refusal(
    database: Database, caller: Caller, route: str, error: RitsError, participant_id: str | None
) -> None:
    """Record a refused attempt by a valid key: the fields at fault, but not their values."""
    data: dict[str, Any] = {
        "route": route,
        "status": error.status,
        "code": error.code,
        "fields": [fault.name for fault in error.faults[:20]],
    }
    if participant_id is not None:
        data["participant_id"] = participant_id
    if caller.trial:
        note(database, caller, Kind.REFUSED, **data)
    else:
        with database.write() as writer:
            note_admin(writer.connection, caller, Kind.REFUSED, data)
