"""The table of trials: one row each, with the design in force and a summary of the state."""

import json
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection, Row, bindparam, insert, select, update

from rits.design import Design, parse_design
from rits.design.protocol import fingerprint
from rits.errors import Damaged, Invalid, NotFound
from rits.schemas.terms import Kind
from rits.schemas.trials import Listed
from rits.store.event_log import START, Head
from rits.store.tables import stored_json, trials
from rits.trial.allocation.posterior_sums import Model
from rits.trial.domain.events import Amended, Block, TrialCreated
from rits.trial.domain.formats import decode
from rits.trial.domain.state import State
from rits.trial.persistence.log import read_events
from rits.trial.persistence.notices import PUBLIC_URL
from rits.trial.persistence.restores import IS_LIVE, make_live
from rits.trial.persistence.sums import insert_sums

TrialRow = Row[*tuple[Any, ...]]


class _Parsed(NamedTuple):
    text: str
    model: Model
    design_hash: str


# Parsing a design costs more than an allocation. The row is read every time, and its text decides.
_PARSED: dict[str, _Parsed] = {}
_BLOCKS = TypeAdapter(dict[str, Block])
# The fields of `State` that are columns of the same name.
_SUMMARY = (
    "status",
    "enrolled",
    "closed_arms",
    "unopened_arms",
    "blocks",
    "latest_at",
    "dosing_held",
    "given_instead",
    "last_switch",
    "former_ids",
)
# Nearly every command needs these two as well, and a query for each would slow it.
_BESIDE = (IS_LIVE.label("is_live"), PUBLIC_URL.label("public_url"))
_ROW = select(trials, *_BESIDE).where(trials.c.id == bindparam("trial"))
_LOCKED_ROW = _ROW.with_for_update(key_share=True)  # on SQLite, the whole file is locked already
_UPDATE = update(trials).where(trials.c.id == bindparam("trial"))


def design_text(document: dict[str, Any]) -> str:
    return json.dumps(document)


def insert_trial(connection: Connection, trial: str, design: Design, seed: bytes) -> None:
    connection.execute(
        insert(trials).values(
            id=trial,
            name=design.name,
            mode=design.mode,
            created_at="",
            design=design_text(design.document()),
            seed=seed.hex(),
            **summary_of(State.start(design, ""), START),
        )
    )
    insert_sums(connection, trial, design)
    make_live(connection, trial)


def summary_of(state: State, head: Head) -> dict[str, Any]:
    summary = {name: getattr(state, name) for name in _SUMMARY}
    return summary | {"head_number": head.number, "head_hash": head.hash}


def save_state(connection: Connection, trial: str, state: State, head: Head) -> None:
    connection.execute(_UPDATE, summary_of(state, head) | {"trial": trial})


def save_design(connection: Connection, trial: str, document: dict[str, Any]) -> None:
    connection.execute(_UPDATE, {"trial": trial, "design": design_text(document)})


def set_created_at(connection: Connection, trial: str, at: str) -> None:
    connection.execute(_UPDATE, {"trial": trial, "created_at": at})


def read_trials(connection: Connection) -> list[Listed]:
    query = select(trials.c.id.label("trial"), *trials.c["name", "mode", "created_at"])
    rows = connection.execute(query.order_by(trials.c.created_at))
    return [Listed.model_validate(row._asdict()) for row in rows]


def latest_named(connection: Connection, name: str) -> str | None:
    """The id of the newest trial that has this name."""
    query = select(trials.c.id).where(trials.c.name == name)
    return connection.scalar(query.order_by(trials.c.created_at.desc()).limit(1))


def read_head_number(connection: Connection, trial: str) -> int:
    return connection.scalar(select(trials.c.head_number).where(trials.c.id == trial)) or 0


def read_row(connection: Connection, trial: str, lock: bool = False) -> TrialRow:
    row = connection.execute(_LOCKED_ROW if lock else _ROW, {"trial": trial}).first()
    if row is None:
        raise NotFound.at("trial", "no such trial", trial)
    return row


def seed_of(row: TrialRow) -> bytes:
    try:
        return bytes.fromhex(row.seed)
    except ValueError:
        raise Damaged from None


def state_of(connection: Connection, row: TrialRow) -> tuple[State, Model]:
    """The state with no participant or site in it yet, and the model of its design."""
    parsed = _PARSED.get(row.id)
    if parsed is None or parsed.text != row.design:
        parsed = _PARSED[row.id] = _parse(connection, row.id, row)
    summary = {name: getattr(row, name) for name in _SUMMARY}
    try:
        summary["blocks"] = _BLOCKS.validate_python(row.blocks)
    except ValidationError:
        raise Damaged from None
    return State(parsed.model.design, design_hash=parsed.design_hash, **summary), parsed.model


def _parse(connection: Connection, trial: str, row: TrialRow) -> _Parsed:
    """Nobody is allocated by a design that is not the one in the log."""
    document = stored_json(row.design)
    if row.head_number != START.number:  # or else the trial is being created
        logged = list(read_events(connection, trial, kinds=(Kind.CREATED, Kind.AMENDMENT)))
        latest = decode(logged[-1]).data if logged else None
        if not isinstance(latest, TrialCreated | Amended) or latest.design != document:
            raise Damaged
    try:
        return _Parsed(row.design, Model(parse_design(document)), fingerprint(document))
    except Invalid:
        raise Damaged from None
