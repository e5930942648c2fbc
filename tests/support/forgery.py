"""What someone with full access to the stored log could do to it."""

import json
from contextlib import suppress
from copy import deepcopy
from functools import cache
from typing import NamedTuple

from sqlalchemy import delete, insert, text, update

from rits.design.protocol import fingerprint
from rits.store.event_log import START, Sealed, sha256
from rits.store.tables import events, trials
from rits.trial.domain.formats import READERS, Malformed, read_body
from rits.trial.persistence.log import read_events
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.discrepancy import Discrepancy
from rits.trial.verification.replay import Replay
from tests.support.every_event import recorded
from tests.support.release import FIXTURES, stored

GONE = object()  # as a field's new value, it removes the field
OPERATOR = "command line"


def sealed(number, body):
    written = json.dumps(body, separators=(",", ":"))
    return Sealed(number, body.get("kind"), written, sha256(written))


def rehash(bodies):
    """A chain that is sound in itself, made of these (perhaps edited) bodies."""
    previous, chain = START.hash, []
    for number, body in enumerate(bodies, start=1):
        chain.append(sealed(number, body | {"number": number, "previous": previous}))
        previous = chain[-1].hash
    return chain


def edited(document, path, value):
    """A copy, with this value at this sequence of keys and indexes."""
    copy = inner = deepcopy(document)
    for key in path[:-1]:
        inner = inner[key]
    if value is GONE:
        del inner[path[-1]]
    else:
        inner[path[-1]] = value
    return copy


class Log(NamedTuple):
    """A bundle's contents. Each method gives a new log, in which the last event is the subject."""

    header: dict
    bodies: list[dict]

    @classmethod
    def of(cls, bundle):
        header, *lines = map(json.loads, bundle.splitlines())
        return cls(header, [json.loads(line["body"]) for line in lines])

    @property
    def trial(self):
        return self.header["trial"]

    @property
    def last(self):
        return self.bodies[-1]

    @property
    def data(self):
        return self.last["data"]

    def first(self, count):
        return self._replace(bodies=self.bodies[:count])

    def until(self, kind, **data):
        """Up to the first event of this kind with these data."""
        for number, body in enumerate(self.bodies, start=1):
            if body["kind"] == kind and data.items() <= body["data"].items():
                return self.first(number)
        raise LookupError(f"no {kind} event has {data}")

    def edit(self, path, value):
        keys = [int(key) if key.isdigit() else key for key in path.split(".")]
        return self.first(-1).append(edited(self.last, keys, value))

    def change(self, **data):
        return self.first(-1).append(self.last | {"data": self.data | data})

    def by(self, name):
        """The actor becomes the key with this name, an admin key, or the command line."""
        actor = {"key": None, "name": name, "role": None, "user": None}
        if name == "admin":
            actor |= {"key": "k0", "role": "admin"}
        elif name != OPERATOR:
            key = self.until("key_issued", name=name).data
            actor |= {"key": key["id"], "role": key["role"]}
        return self.edit("actor", actor).in_its_format()

    def append(self, body):
        return self._replace(bodies=[*self.bodies, body])

    def again(self):
        return self.append(self.last)

    def then(self, name, kind, reason=None, /, **data):
        return self.append(self.last | {"kind": kind, "reason": reason, "data": data}).by(name)

    def decide(self, action, **about):
        return self.then("statistician", "decision", "Why", action=action, **about)

    def in_its_format(self):
        for version in READERS:
            with suppress(Malformed):
                read_body(self.last | {"format": version, "number": 1})
                return self.edit("format", version)
        return self

    def bundle(self, **header):
        chain = rehash(self.bodies)
        first = self.header | {"head": str(chain[-1].head)} | header
        return "\n".join(map(json.dumps, [first, *(each._asdict() for each in chain)])).encode()

    def verify(self, **header):
        return verify_bundle(self.bundle(**header))

    def problem(self):
        """Why the last event fails, or None. A sound event is put after it, to be passed over."""
        result = self.then(OPERATOR, "read", what="kits").verify()
        assert result.event == (None if result.ok else len(self.bodies)), result
        return result.problem

    def steps(self):
        """The log up to each event, with a function that tries another event in its place."""
        replay = Replay(self.trial, bytes.fromhex(self.header["seed"]))
        for event in rehash(self.bodies):
            yield self.first(event.number - 1).append(json.loads(event.body)), _trying(replay)
            replay.run([event])


def _trying(replay):
    """Far quicker than verifying a whole log for each forgery."""
    copy = None

    def problem_of(body):
        nonlocal copy
        if copy is None or copy.head != replay.head:
            copy = deepcopy(replay)
        try:
            copy.run([sealed(replay.head.number + 1, body)])
        except Discrepancy as error:
            return str(error)
        return None

    return problem_of


@cache
def honest():
    """Every kind of event, as this version writes it."""
    return Log.of(recorded().bundle)


@cache
def released(name="every_event"):
    """A log that the first release wrote."""
    return Log.of(stored(FIXTURES / "format-1" / "wide" / f"{name}.jsonl"))


@cache
def in_edition_2(name="treatment"):
    """A log that version 0.3 wrote."""
    return Log.of(stored(FIXTURES / "format-3" / f"{name}.jsonl"))


def at(kind, **data):
    return honest().until(kind, **data)


def before(log, step):
    """The same last event, with what `step` adds just before it."""
    return step(log.first(-1)).append(log.last)


def amended(log, *path, to):
    """With an amendment that sets one key of the design in force."""
    old = [b["data"] for b in log.bodies if b["kind"] in ("created", "amendment")][-1]
    design = edited(old["design"], path, to)
    data = {"design": design, "design_hash": fingerprint(design), "previous": old["design_hash"]}
    return log.then("statistician", "amendment", "Why", **data)


def redesigned(log, **keys):
    """The same events, in a trial that was created with these keys."""
    design = log.bodies[0]["data"]["design"] | keys
    created = log.first(1).change(design=design, design_hash=fingerprint(design)).in_its_format()
    return log._replace(bodies=created.bodies + log.bodies[1:])


def stored_chain(trial):
    with trial.database.read() as connection:
        return list(read_events(connection, trial.id))


def replace_chain(trial, chain, move_head=False):
    """The triggers are lifted only inside this transaction, as the database is shared."""
    with trial.database.write() as connection:
        if trial.database.path:
            name = "events_refuse_delete"
            restore = connection.scalar(
                text(f"SELECT sql FROM sqlite_master WHERE name = '{name}'")
            )
            connection.execute(text(f"DROP TRIGGER {name}"))
        else:
            restore = "RESET session_replication_role"
            connection.execute(text("SET session_replication_role = replica"))
        connection.execute(delete(events).where(events.c.trial_id == trial.id))
        connection.execute(insert(events), [e._asdict() | {"trial_id": trial.id} for e in chain])
        connection.execute(text(restore))
        if move_head:
            head = {"head_number": chain[-1].number, "head_hash": chain[-1].hash}
            connection.execute(update(trials).where(trials.c.id == trial.id).values(head))
