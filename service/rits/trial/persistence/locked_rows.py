"""The reads and writes made under a trial's lock, which is what enrolment waits on."""

from collections.abc import Collection, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from pydantic_core import to_json

from rits.design.values import normalize_label
from rits.store import tables
from rits.store.event_log import Head, Sealed
from rits.store.writer import Statement, Writer
from rits.trial.domain.identifiers import search_key
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import Site, State
from rits.trial.domain.stock import Kit
from rits.trial.persistence.kit_queries import Shelf, next_kits
from rits.trial.persistence.rows import KITS, PARTICIPANTS, SITES, Projection, RecordT


class TrialRow(NamedTuple):
    design: str
    seed: str
    status: Any
    enrolled: int
    closed_arms: str
    unopened_arms: str
    blocks: str
    head_number: int
    head_hash: str


class KeyRow(NamedTuple):
    revoked_at: str | None
    expires_at: str | None


class ReplyRow(NamedTuple):
    fingerprint: str
    reply: str


class SumsRow(NamedTuple):
    arm: str
    latest: bytes
    batch: bytes | None


class Found(NamedTuple):
    trial: TrialRow
    key: KeyRow
    reply: ReplyRow | None
    site: Site | None
    participant: Participant | None
    sums: list[tuple[str, bytes, bytes | None]]  # each as a SumsRow
    alike: list[tuple[str, int, str | None]]  # id, sequence and site, of ids that may be similar
    kits: list[Kit]  # the next of each arm on the shelf, if one was named


class Needs(NamedTuple):
    """What to fetch with the lock, so that enrolment makes one round trip for all of it."""

    participant_id: str = ""
    site: str | None = None
    every_arm: bool = False  # each arm's sums, and not only the participant's

    @property
    def to_randomize(self) -> bool:
        return self.every_arm and bool(self.participant_id)


_PARTS = {
    "t": TrialRow._fields,
    "k": KeyRow._fields,
    "r": ReplyRow._fields,
    "w": SITES.fields,
    "p": PARTICIPANTS.fields,
}
# A statement of its own: one that waited for the lock sees other rows as they were before.
_LOCK = "SELECT 1 FROM trials WHERE id = :trial FOR NO KEY UPDATE"
_FETCH = f"""
    SELECT {", ".join(f"{alias}.{name}" for alias, names in _PARTS.items() for name in names)}
    FROM trials t
    LEFT JOIN keys k ON k.id = :key
    LEFT JOIN replies r ON r.digest = :request
    LEFT JOIN sites w ON w.trial_id = :trial AND w.folded_site = :folded_site
    LEFT JOIN participants p ON p.trial_id = :trial AND p.folded_id = :folded_id
    WHERE t.id = :trial AND (k.id IS NULL) = (:key IS NULL)
"""
_ENDS = list(accumulate(map(len, _PARTS.values()), initial=0))
_EVERY_ARMS_SUMS = "SELECT arm, latest, batch FROM sums WHERE trial_id = :trial"
_OWN_ARMS_SUMS = (
    f"{_EVERY_ARMS_SUMS} AND arm = "
    "(SELECT arm FROM participants WHERE trial_id = :trial AND folded_id = :folded_id)"
)
_SAME_SEARCH_KEY = (
    "SELECT participant_id, sequence, site FROM participants "
    "WHERE trial_id = :trial AND search_key = :search_key LIMIT 200"
)
_APPEND = (
    "INSERT INTO events (trial_id, number, kind, body, hash) "
    "VALUES (:trial, :number, :kind, :body, :hash)"
)
_SAVE_SUMS = (
    "UPDATE sums SET latest = :latest, batch = :batch WHERE trial_id = :trial AND arm = :arm"
)
_SAVE_TRIAL = (
    "UPDATE trials SET status = :status, enrolled = :enrolled, closed_arms = :closed_arms, "
    "unopened_arms = :unopened_arms, blocks = :blocks, head_number = :number, head_hash = :hash "
    "WHERE id = :trial"
)
_SAVE_DESIGN = "UPDATE trials SET design = :design WHERE id = :trial"
_SAVE_REPLY = (
    "INSERT INTO replies (digest, fingerprint, reply) VALUES (:digest, :fingerprint, :reply)"
)
_BULK = 200  # rows; from here on, the driver's own bulk insert is quicker


class LockedRows:
    """Writes wait until `commit`, and go to the database together."""

    def __init__(self, writer: Writer, trial: str) -> None:
        self._writer, self._trial = writer, trial
        self._writes: list[Statement] = []

    def lock(
        self, key: str | None, request: str | None, needs: Needs, shelf: Shelf | None
    ) -> Found | None:
        values = {
            "trial": self._trial,
            "key": key,
            "request": request,
            "folded_id": normalize_label(needs.participant_id),
            "folded_site": normalize_label(needs.site or ""),
        }
        reads: dict[str, Statement] = {"lock": (_LOCK, values)} if self._writer.locks_rows else {}
        reads["trial"] = _FETCH, values
        reads["sums"] = _EVERY_ARMS_SUMS if needs.every_arm else _OWN_ARMS_SUMS, values
        if needs.to_randomize:
            reads["alike"] = (
                _SAME_SEARCH_KEY,
                values | {"search_key": search_key(needs.participant_id)},
            )
        if shelf:
            reads["kits"] = next_kits(self._trial, shelf)
        found = dict(zip(reads, self._writer.run(*reads.values()), strict=True))
        if not (rows := found["trial"]):
            return None
        trial, key_row, reply, site, person = (rows[0][a:b] for a, b in pairwise(_ENDS))
        return Found(
            TrialRow._make(trial),
            KeyRow._make(key_row),
            None if reply[0] is None else ReplyRow._make(reply),
            None if site[0] is None else SITES.decode(site),
            None if person[0] is None else PARTICIPANTS.decode(person),
            found["sums"],
            found.get("alike", []),
            list(map(KITS.decode, found.get("kits", []))),
        )

    def read_kits(self, query: Statement) -> list[Kit]:
        return list(map(KITS.decode, self._writer.run(query)[0]))

    def save_events(self, events: Iterable[Sealed]) -> None:
        self._writes += [(_APPEND, {**each._asdict(), "trial": self._trial}) for each in events]

    def save_records(
        self,
        projection: Projection[RecordT],
        records: Mapping[str, RecordT],
        loaded: Mapping[str, RecordT],
    ) -> None:
        """Those that are not as they were loaded."""
        changed = {key: each for key, each in records.items() if each is not loaded.get(key)}
        if len(changed) >= _BULK and loaded.keys().isdisjoint(changed):
            names = projection.table.c.keys()
            rows = (projection.encode(self._trial, *each) for each in changed.items())
            ordered = [tuple(row[name] for name in names) for row in rows]
            self._writer.insert_many(projection.table, ordered)
            return
        for key, each in changed.items():
            self._writes += projection.save(self._trial, key, each, loaded.get(key))

    def save_in_bulk(self, events: Collection[Sealed], people: Mapping[str, Participant]) -> None:
        """An import's events, and the results and adverse events that they leave, at once."""
        table = tables.participants
        self._writer.insert_many(tables.events, [(self._trial, *each) for each in events])
        results = {key: to_json(each.results).decode() for key, each in people.items()}
        self._writer.update_many(table.c.results, table.c.folded_id, self._trial, results)
        reported = {key: each.adverse_events for key, each in people.items() if each.adverse_events}
        if encoded := {key: to_json(each).decode() for key, each in reported.items()}:
            self._writer.update_many(
                table.c.adverse_events, table.c.folded_id, self._trial, encoded
            )

    def save_sums(self, sums: Iterable[SumsRow]) -> None:
        self._writes += [(_SAVE_SUMS, {**each._asdict(), "trial": self._trial}) for each in sums]

    def save_design(self, design: str) -> None:
        self._writes.append((_SAVE_DESIGN, {"design": design, "trial": self._trial}))

    def save_reply(self, digest: str, reply: ReplyRow) -> None:
        self._writes.append((_SAVE_REPLY, {**reply._asdict(), "digest": digest}))

    def save_trial(self, state: State, head: Head) -> None:
        values = {"trial": self._trial, "status": state.status, "enrolled": state.enrolled}
        for name in ("closed_arms", "unopened_arms", "blocks"):
            values[name] = to_json(getattr(state, name)).decode()
        self._writes.append((_SAVE_TRIAL, values | head._asdict()))

    def commit(self) -> None:
        if self._writes:
            self._writer.run(*self._writes, commit=True)
