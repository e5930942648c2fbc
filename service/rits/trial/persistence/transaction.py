"""A trial under its lock: events are appended, and its tables follow, in one transaction."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection

from rits.design import Design
from rits.design.values import normalize_label
from rits.errors import Damaged, NotFound, RestoreUnconfirmed
from rits.store.database import Database
from rits.store.event_log import Content, Head, Sealed, event_number, now, seal
from rits.store.tables import stored_json
from rits.trial.allocation.posterior_sums import PosteriorSums
from rits.trial.domain import rules
from rits.trial.domain.demand import followed_since, held_for_visits
from rits.trial.domain.events import Amended, Dispensed, Event, EventData, Randomized, Read
from rits.trial.domain.events.access import REPEATED
from rits.trial.domain.formats import decode, encode
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.grants import grant_of
from rits.trial.domain.schedule import scheduled_visits
from rits.trial.domain.stock import Kit, Stock, least_expiry
from rits.trial.notices.causes import notices_of
from rits.trial.notices.notice import Notice
from rits.trial.persistence import notices
from rits.trial.persistence.clock import time_for_expiry
from rits.trial.persistence.keys import require_current_key
from rits.trial.persistence.kit_queries import expected_participants, next_kits
from rits.trial.persistence.log import insert_events, read_events
from rits.trial.persistence.replies import Repeated, ReplyT, find_repeat, keep_reply
from rits.trial.persistence.rows import (
    GRANTS,
    KITS,
    PARTICIPANTS,
    SITES,
    Projection,
    RecordT,
    records_in,
)
from rits.trial.persistence.similar_ids import similar_ids
from rits.trial.persistence.sums import load_sums, save_sums
from rits.trial.persistence.trials import read_row, save_design, save_state, seed_of, state_of


@contextmanager
def open_transaction(
    database: Database, caller: Caller, participant_id: str = ""
) -> Iterator["Transaction"]:
    """Lock the caller's trial. What is appended is committed when the block ends."""
    with database.write(caller.trial) as connection:
        transaction = Transaction(connection, caller._replace(request=None))
        transaction.load(participant_id)
        yield transaction
        transaction.save()


def note_repeat(transaction: "Transaction", repeat: Repeated) -> None:
    """A reply may show an arm, so the trail names everyone who has been given it."""
    if repeat.by_another:
        first = stored_json(repeat.reply)
        sequence = first.get("sequence")
        about = [transaction.numbered(sequence).participant_id] if sequence else None
        transaction.append(Read(what=REPEATED, head=first.get("receipt"), participant_ids=about))


@contextmanager
def open_command(
    database: Database,
    caller: Caller,
    participant_id: str = "",
    site: str | None = None,
    every_arm: bool = False,
    on_repeat: Callable[["Transaction", Repeated], None] = note_repeat,
) -> Iterator["Transaction"]:
    """The same, for a change that a caller asks for. The block must give its reply to `answer`.
    If the caller's idempotency key is known, `on_repeat` runs instead, and `Repeated` is raised.
    """
    with database.write(caller.trial) as connection:
        transaction = Transaction(connection, caller)
        transaction.load(participant_id, site, every_arm)
        if repeat := find_repeat(connection, caller):
            on_repeat(transaction, repeat)
        else:
            yield transaction
            assert transaction.is_answered
        transaction.save()
    if repeat:
        raise repeat


def note(database: Database, caller: Caller, data: EventData) -> Event:
    """Log something that changes no data."""
    with open_transaction(database, caller) as transaction:
        return transaction.append(data)


class Transaction:
    """Load what the rules will read, append events, and save what they changed.

    `state` and `stock` hold only the participants, sites and kits that were loaded.
    """

    def __init__(self, connection: Connection, caller: Caller) -> None:
        self.connection, self.caller, self.trial = connection, caller, caller.trial
        # Sequence numbers come from under this lock: a database serial is not commit order.
        self.row = read_row(connection, self.trial, lock=True)
        self.at = now()
        expiry_time = time_for_expiry(self.trial, self.at, self.row.latest_at)
        # A key or a role may have ended during the wait for the lock.
        if caller.key and not caller.person:
            require_current_key(connection, caller.key, expiry_time)
        self.state, model = state_of(connection, self.row)
        self.stock, self.sums = Stock(design=self.design), PosteriorSums(model)
        self.head = Head(self.row.head_number, self.row.head_hash)
        self.is_answered = False
        self._appended: list[Sealed] = []
        self._notices: list[Notice] = []
        self._as_loaded: dict[Projection[Any], dict[str, Any]] = defaultdict(dict)
        if caller.person:
            self.load_where(GRANTS, folded_id=str(caller.key))
            grant_of(self.state, caller)

    @property
    def design(self) -> Design:
        return self.state.design

    @property
    def seed(self) -> bytes:
        return seed_of(self.row)

    @property
    def is_unconfirmed_restore(self) -> bool:
        return not self.row.is_live

    @property
    def receipt(self) -> str | None:
        """Of the last event that this transaction has appended, if it has appended any."""
        return str(self.head) if self._appended else None

    def participant(self, participant_id: str) -> Participant:
        found = self.state.participant(participant_id)
        if found is None or not self.caller.reaches(found.site):
            message = "no such participant has been randomized"
            raise NotFound.at("participant_id", message, participant_id)
        return found

    def numbered(self, sequence: int) -> Participant:
        """Whom an earlier reply was about, whatever their id or their site is now."""
        self.load_where(PARTICIPANTS, sequence=sequence)
        for each in self.state.participants.values():
            if each.sequence == sequence:
                return each
        raise Damaged

    def event_of(self, receipt: str) -> Event:
        if event := self.event(number := event_number(receipt)):
            return event
        raise Damaged.at_event(number)

    def similar_ids(self, participant_id: str, before: int) -> list[tuple[str, str | None]]:
        return similar_ids(self.connection, self.trial, participant_id, before)

    def event(self, number: int) -> Event | None:
        log = read_events(self.connection, self.trial, after=number - 1, until=number)
        return next(map(decode, log), None)

    def site_as_randomized(self, participant: Participant) -> str | None:
        data = self.event_of(participant.receipt).data
        return data.site if isinstance(data, Randomized) else None

    def events_after(self, number: int) -> Iterator[Event]:
        return map(decode, read_events(self.connection, self.trial, after=number))

    def load(self, participant_id: str, site: str | None = None, every_arm: bool = False) -> None:
        """A participant, a site, and the posterior's sums for that participant's arm or for all."""
        if participant_id:
            self.load_where(PARTICIPANTS, folded_id=normalize_label(participant_id))
        if site:
            self.load_where(SITES, folded_site=normalize_label(site))
        if every_arm:
            load_sums(self.connection, self.trial, self.sums, None)
        elif participant := self.state.participant(participant_id):
            load_sums(self.connection, self.trial, self.sums, participant.arm)

    def load_everyone(self) -> None:
        self.load_where(PARTICIPANTS)

    def load_sites(self) -> None:
        self.load_where(SITES)

    def load_grants(self) -> None:
        self.load_where(GRANTS)

    def load_kits(self, **equal: str | int) -> None:
        self.load_where(KITS, **equal)

    def load_kits_numbered(self, numbers: Collection[str]) -> None:
        self._hold(KITS, KITS.read_labelled(self.connection, self.trial, numbers))

    def load_next_kits(self, site: str | None, arms: Sequence[str], count: int = 1) -> None:
        """The first kits that each of these arms would be given at this site."""
        if site is not None:
            order = least_expiry(self.state, self.at), self.stock.goes_by_expiry
            self._hold(KITS, next_kits(self.connection, self.trial, site, arms, *order, count))

    def load_expected(self, site: str) -> None:
        """Those who may come to this site for a kit, and the kits that they have had."""
        since = followed_since(self.state, self.at)
        people, kits = expected_participants(self.connection, self.trial, site, since)
        self._hold(PARTICIPANTS, people)
        self._hold(KITS, kits)

    def load_for_draw(self, site: str | None) -> None:
        """Enough of the shelf to tell whether each open arm has a kit that no visit needs."""
        if site is not None and scheduled_visits(self.design):
            self.load_expected(site)
        held = held_for_visits(self.state, self.stock, site, self.at)
        self.load_next_kits(site, self.state.open_arms, max(map(len, held.values()), default=0) + 1)

    def load_where(self, projection: Projection[RecordT], **equal: str | int) -> None:
        """The records whose columns have these values; with none given, all of them."""
        self._hold(projection, projection.read(self.connection, self.trial, **equal))

    def _hold(self, projection: Projection[RecordT], records: Iterable[RecordT]) -> None:
        """One that is held already is left alone, as an event may have changed it."""
        held, as_loaded = (
            records_in(self.state, self.stock)[projection],
            self._as_loaded[projection],
        )
        for record in records:
            if (key := normalize_label(record[0])) not in held:
                if isinstance(record, Kit):
                    self.stock.put(record)
                held[key] = as_loaded[key] = record

    def append(self, data: EventData, reason: str | None = None) -> Event:
        """Everything that the event's rule reads must be loaded first."""
        if isinstance(data, Randomized | Dispensed) and self.is_unconfirmed_restore:
            raise RestoreUnconfirmed
        rules.check(self.state, self.stock, self.caller, data, reason, self.at)
        actor = self.caller.actor
        sealed = self.seal(encode(actor, reason, data))
        event = Event(sealed.number, self.at, actor, reason, data, sealed.hash)
        self.stock.apply(event)
        if change := self.state.apply(event):
            self.sums.follow(change)
        elif isinstance(data, Amended):
            self.sums.amend(self.design)
            save_design(self.connection, self.trial, data.design)
        self.notify(notices_of(self, event, change))
        return event

    def rehearse(self, data: EventData, reason: str) -> None:
        """Raise what the rules would, once the caller had confirmed who they are."""
        caller = self.caller._replace(confirmed=True)
        rules.check(self.state, self.stock, caller, data, reason, self.at)

    def notify(self, given: Iterable[Notice]) -> None:
        """Their mails are committed with the events."""
        self._notices += given

    def seal(self, content: Content) -> Sealed:
        """Give the content the next place in the log. An import checks its own events."""
        self._appended.append(sealed := seal(self.trial, self.head, self.at, content))
        self.head, self.state.latest_at = sealed.head, self.state.no_earlier_than_log(self.at)
        return sealed

    def answer(self, reply: ReplyT) -> ReplyT:
        """Keep the reply with the change, if the request has an idempotency key."""
        self.is_answered = True
        if self.caller.request:
            keep_reply(self.connection, self.caller, reply.model_dump_json())
        return reply

    def save(self) -> None:
        """Store the events, and the rows that they changed. It is the last thing that is done."""
        if self._notices and (url := self.row.public_url):
            notices.post(self.connection, self.trial, self.design, self.at, url, self._notices)
        if not self._appended:
            return
        insert_events(self.connection, self.trial, self._appended)
        for projection, records in records_in(self.state, self.stock).items():
            projection.save(self.connection, self.trial, records, self._as_loaded[projection])
        save_sums(self.connection, self.trial, self.sums)
        save_state(self.connection, self.trial, self.state, self.head)
