"""A trial under its lock: events are appended, and its tables follow, in one transaction."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection

from rits.design import Design
from rits.design.values import normalize_label
from rits.errors import Damaged, NotFound
from rits.store.database import Database
from rits.store.event_log import Content, Head, Sealed, event_number, now, seal
from rits.store.writer import Writer
from rits.trial.allocation.posterior_sums import PosteriorSums
from rits.trial.domain import rules
from rits.trial.domain.events import Amended, Event, EventData, Randomized
from rits.trial.domain.formats import decode, encode
from rits.trial.domain.identifiers import are_similar
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.stock import Kit, Stock, least_expiry
from rits.trial.persistence.keys import require_current_key
from rits.trial.persistence.kit_queries import Shelf, depot_kits, next_kits
from rits.trial.persistence.locked_rows import LockedRows, Needs, ReplyRow, SumsRow
from rits.trial.persistence.log import read_events
from rits.trial.persistence.replies import ReplyT, repeat_of, request_digest
from rits.trial.persistence.rows import KITS, PARTICIPANTS, SITES
from rits.trial.persistence.trials import design_last_seen, design_text, state_of


@contextmanager
def open_transaction(
    database: Database, caller: Caller, participant_id: str = ""
) -> Iterator["Transaction"]:
    """Lock the caller's trial. What is appended is committed when the block ends."""
    with database.write() as writer:
        transaction = Transaction(writer, caller._replace(request=None), Needs(participant_id))
        yield transaction
        transaction.commit()


@contextmanager
def open_command(
    database: Database,
    caller: Caller,
    participant_id: str = "",
    site: str | None = None,
    every_arm: bool = False,
) -> Iterator["Transaction"]:
    """The same, for a change that a caller asks for. The block must give its reply to `answer`.
    If the caller's idempotency key is known, this raises `Repeated` and the block does not run.
    """
    with database.write() as writer:
        transaction = Transaction(writer, caller, Needs(participant_id, site, every_arm))
        if transaction.earlier_reply is None:
            yield transaction
            assert transaction.is_answered
            transaction.commit()
            return
    raise repeat_of(caller, transaction.earlier_reply)


def note(database: Database, caller: Caller, data: EventData) -> Event:
    """Log something that changes no data."""
    with open_transaction(database, caller) as transaction:
        return transaction.append(data)


def _likely_shelf(trial: str, needs: Needs) -> Shelf | None:
    """Fetching the kits with the lock saves a round trip. A wrong guess only costs it again."""
    design = design_last_seen(trial) if needs.to_randomize else None
    if design is None or not design.has_kits or needs.site is None:
        return None
    return Shelf(needs.site, design.arms, least_expiry(design, now()))


class Transaction:
    """`state` and `stock` hold only the participants, sites and kits that were asked for."""

    def __init__(self, writer: Writer, caller: Caller, needs: Needs) -> None:
        self._writer, self.caller = writer, caller
        self._rows, self._request = LockedRows(writer, caller.trial), request_digest(caller)
        self._fetched_shelf = _likely_shelf(caller.trial, needs)
        # Sequence numbers come from under this lock: a database serial is not commit order.
        found = self._rows.lock(caller.key, self._request, needs, self._fetched_shelf)
        if found is None:
            raise NotFound.at("trial", "no such trial", caller.trial)
        self.at = now()
        require_current_key(*found.key, self.at)
        self.state, model = state_of(lambda: self.connection, caller.trial, found.trial)
        self.stock, self.sums = Stock(), PosteriorSums(model)
        for sums in found.sums:
            self.sums.load(*sums)
        if person := found.participant:
            self.state.participants[normalize_label(needs.participant_id)] = person
        if site := found.site:
            self.state.sites[normalize_label(site.site)] = site
        self._loaded_participants = dict(self.state.participants)
        self._loaded_sites = dict(self.state.sites)
        self._loaded_kits: dict[str, Kit] = {}
        self._hold(found.kits)
        self._seed, self._alike = found.trial.seed, found.alike
        self.head = self._loaded_head = Head(found.trial.head_number, found.trial.head_hash)
        self.earlier_reply, self.is_answered = found.reply, False

    @property
    def connection(self) -> Connection:
        return self._writer.connection

    @property
    def design(self) -> Design:
        return self.state.design

    @property
    def seed(self) -> bytes:
        try:
            return bytes.fromhex(self._seed)
        except ValueError:
            raise Damaged from None

    def participant(self, participant_id: str) -> Participant:
        found = self.state.participant(participant_id)
        if found is None or not self.caller.reaches(found.site):
            message = "no such participant has been randomized"
            raise NotFound.at("participant_id", message, participant_id)
        return found

    def similar_ids(self, participant: Participant) -> list[tuple[str, str | None]]:
        """The id and site of each earlier participant whose id is much like this one's."""
        own = participant.participant_id
        return [
            (other, site)
            for other, sequence, site in self._alike
            if sequence < participant.sequence and are_similar(own, other)
        ]

    def site_as_randomized(self, participant: Participant) -> str | None:
        number = event_number(participant.receipt)
        log = read_events(self.connection, self.caller.trial, after=number - 1, until=number)
        return next((e.data.site for e in map(decode, log) if isinstance(e.data, Randomized)), None)

    def events_after(self, number: int) -> Iterator[Event]:
        return map(decode, read_events(self.connection, self.caller.trial, after=number))

    def load_everyone(self) -> None:
        for each in PARTICIPANTS.read(self.connection, self.caller.trial):
            key = normalize_label(each.participant_id)
            self.state.participants[key] = self._loaded_participants[key] = each

    def load_sites(self) -> None:
        for each in SITES.read(self.connection, self.caller.trial):
            key = normalize_label(each.site)
            self.state.sites[key] = self._loaded_sites[key] = each

    def load_next_kits(self, site: str | None, arms: Sequence[str]) -> None:
        """The kit that each of these arms would be given at this site, and perhaps others'."""
        if site is None:
            return
        shelf = Shelf(site, self.design.arms, least_expiry(self.design, self.at))
        if shelf != self._fetched_shelf:
            query = next_kits(self.caller.trial, shelf._replace(arms=tuple(arms)))
            self._hold(self._rows.read_kits(query))

    def load_kits(self, **equal: str | int) -> None:
        """Those whose columns have these values; with none given, every kit."""
        where = " AND ".join(f"{name} = :{name}" for name in equal) or "TRUE"
        self._hold(KITS.read(self.connection, self.caller.trial, where, **equal))

    def load_kits_numbered(self, numbers: Collection[str]) -> None:
        self._hold(KITS.read_labelled(self.connection, self.caller.trial, numbers))

    def load_from_depot(self, arm: str, count: int) -> list[Kit]:
        """Up to `count` usable kits, those that expire first."""
        least = least_expiry(self.design, self.at)
        kits = self._rows.read_kits(depot_kits(self.caller.trial, arm, count, least))
        self._hold(kits)
        return kits

    def _hold(self, kits: Iterable[Kit]) -> None:
        for kit in kits:
            self._loaded_kits[normalize_label(kit.kit)] = kit
            self.stock.put(kit)

    def append(self, data: EventData, reason: str | None = None) -> Event:
        """Everything that the event's rule reads must be loaded first."""
        rules.check(self.state, self.stock, self.caller, data, reason, self.at)
        actor = self.caller.actor
        sealed = self.seal(encode(actor, reason, data))
        self._rows.save_events([sealed])
        event = Event(sealed.number, self.at, actor, reason, data, sealed.hash)
        self.stock.apply(event)
        if change := self.state.apply(event):
            self.sums.follow(change)
        elif isinstance(data, Amended):
            self.sums.amend(self.design)
            self._rows.save_design(design_text(data.design))
        return event

    def seal(self, content: Content) -> Sealed:
        """Give the content the next place in the log."""
        sealed = seal(self.caller.trial, self.head, self.at, content)
        self.head = sealed.head
        return sealed

    def save_in_bulk(self, events: Collection[Sealed], people: Mapping[str, Participant]) -> None:
        """For an import, which checks its own events and gives them to `seal`."""
        self._rows.save_in_bulk(events, people)

    def answer(self, reply: ReplyT) -> ReplyT:
        """Keep the reply with the change, if the request has an idempotency key."""
        self.is_answered = True
        if self._request and self.caller.request:
            kept = ReplyRow(self.caller.request.fingerprint, reply.model_dump_json())
            self._rows.save_reply(self._request, kept)
        return reply

    def commit(self) -> None:
        """Store what was appended. It is the last thing that a transaction does."""
        rows, state = self._rows, self.state
        if self.head != self._loaded_head:
            rows.save_records(PARTICIPANTS, state.participants, self._loaded_participants)
            if state.sites or self.stock.kits:
                rows.save_records(SITES, state.sites, self._loaded_sites)
                rows.save_records(KITS, self.stock.kits, self._loaded_kits)
            rows.save_sums(SumsRow(arm, *self.sums.stored(arm)) for arm in self.sums.changed)
            rows.save_trial(state, self.head)
        rows.commit()
