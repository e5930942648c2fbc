"""The table of trials: one row each, with the design in force and a summary of the state."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection, insert, select, text, update

from rits.design import Design, parse_design
from rits.design.protocol import fingerprint
from rits.errors import Damaged, Invalid, NotFound
from rits.schemas.terms import Kind
from rits.schemas.trials import Listed
from rits.store.event_log import START
from rits.store.tables import stored_json, sums, trials
from rits.trial.allocation.posterior_sums import Model, PosteriorSums
from rits.trial.domain.events import Amended, Block, TrialCreated
from rits.trial.domain.formats import decode
from rits.trial.domain.state import State
from rits.trial.persistence.locked_rows import TrialRow
from rits.trial.persistence.log import read_events


class _Parsed(NamedTuple):
    text: str
    model: Model
    design_hash: str


# Parsing a design costs more than an allocation. The row is read every time, and its text decides.
_PARSED: dict[str, _Parsed] = {}
_BLOCKS = TypeAdapter(dict[str, Block])
_ROW = text(f"SELECT {', '.join(TrialRow._fields)} FROM trials WHERE id = :trial")


def design_text(document: dict[str, Any]) -> str:
    return json.dumps(document)


def insert_trial(connection: Connection, trial: str, design: Design, seed: bytes) -> None:
    state, empty = State.start(design, ""), PosteriorSums.empty(Model(design))
    connection.execute(
        insert(trials).values(
            id=trial,
            name=design.name,
            mode=design.mode,
            created_at="",
            design=design_text(design.document()),
            seed=seed.hex(),
            status=state.status,
            enrolled=0,
            closed_arms=state.closed_arms,
            unopened_arms=state.unopened_arms,
            head_number=START.number,
            head_hash=START.hash,
        )
    )
    rows = [{"trial_id": trial, "arm": arm, "latest": empty.stored(arm)[0]} for arm in design.arms]
    connection.execute(insert(sums), rows)


def set_created_at(connection: Connection, trial: str, at: str) -> None:
    connection.execute(update(trials).where(trials.c.id == trial).values(created_at=at))


def read_trials(connection: Connection) -> list[Listed]:
    query = select(trials.c.id.label("trial"), *trials.c["name", "mode", "created_at"])
    rows = connection.execute(query.order_by(trials.c.created_at))
    return [Listed.model_validate(row._asdict()) for row in rows]


def read_head_number(connection: Connection, trial: str) -> int:
    return connection.scalar(select(trials.c.head_number).where(trials.c.id == trial)) or 0


def read_row(connection: Connection, trial: str) -> TrialRow:
    if (row := connection.execute(_ROW, {"trial": trial}).first()) is None:
        raise NotFound.at("trial", "no such trial", trial)
    return TrialRow._make(row)


def state_of(connect: Callable[[], Connection], trial: str, row: TrialRow) -> tuple[State, Model]:
    """The state with no participant or site in it yet, and the model of its design."""
    parsed = _PARSED.get(trial)
    if parsed is None or parsed.text != row.design:
        parsed = _PARSED[trial] = _parse(connect(), trial, row)
    try:
        blocks = {} if row.blocks == "{}" else _BLOCKS.validate_json(row.blocks)
    except ValidationError:
        raise Damaged from None
    state = State(
        parsed.model.design,
        row.status,
        row.enrolled,
        closed_arms=stored_json(row.closed_arms),
        unopened_arms=stored_json(row.unopened_arms),
        blocks=blocks,
        design_hash=parsed.design_hash,
    )
    return state, parsed.model


def design_last_seen(trial: str) -> Design | None:
    """Only a guess, until the row has been read again."""
    return _PARSED[trial].model.design if trial in _PARSED else None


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
