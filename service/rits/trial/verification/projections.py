"""What a trial's events give for each table. `verify` compares it, and a rebuild stores it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python
from sqlalchemy import Table

from rits.errors import Damaged
from rits.schemas.base import ReplyWarning
from rits.store import tables
from rits.trial.allocation.posterior_sums import Model
from rits.trial.persistence.rows import PROJECTIONS, records_in
from rits.trial.persistence.stored_tables import Rows
from rits.trial.persistence.trials import design_text, summary_of
from rits.trial.verification.actors import is_well_after
from rits.trial.verification.discrepancy import Discrepancy, require
from rits.trial.verification.replay import Replay

FOLLOWING_THE_LOG = (tables.trials, *(each.table for each in PROJECTIONS), tables.keys, tables.sums)


def due_tables(replay: Replay) -> dict[Table, Rows]:
    state = replay.state
    trial = to_jsonable_python(summary_of(state, replay.head)) | {
        "name": state.design.name,
        "mode": state.design.mode,
        "created_at": replay.created_at,
        "design": design_text(replay.design),
    }
    records = {
        projection.table: {key: projection.expected(each) for key, each in held.items()}
        for projection, held in records_in(state, replay.stock).items()
    }
    sums = {
        arm: dict(zip(("latest", "batch"), replay.sums.stored(arm), strict=True))
        for arm in state.design.arms
    }
    others = {tables.keys: replay.actors.rows(), tables.sums: sums}
    return {tables.trials: {replay.trial: trial}} | records | others


def compare_tables(replay: Replay, stored: Mapping[Table, Rows | None]) -> None:
    for table, due in due_tables(replay).items():
        if (rows := stored[table]) is None:
            raise Discrepancy(f"a row of the table {table.name} is not valid JSON")
        if table is tables.trials:
            _compare_head(replay, rows[replay.trial])
        for key in rows.keys() - due.keys():
            raise Discrepancy(f"table {table.name}, row {key!r}: no event gives this row")
        for key, row in due.items():
            if key not in rows:
                problem: str | None = "it is missing"
            elif table is tables.sums:
                problem = _wrong_sum(replay.sums.model, rows[key], row)
            else:
                problem = _wrong_column(rows[key], row)
            require(problem is None, f"table {table.name}, row {key!r}: {problem}")


def _compare_head(replay: Replay, row: Mapping[str, Any]) -> None:
    head = replay.head
    require(
        row["head_number"] == head.number,
        f"the log ends at event {head.number}, but the trial's row says {row['head_number']}",
        head.number + 1,
    )
    require(row["head_hash"] == head.hash, "the trial's row has another hash", head.number)


def _wrong_column(stored: Mapping[str, Any], due: Mapping[str, Any]) -> str | None:
    for column, value in due.items():
        if stored[column] != value:
            return f"{column} is {stored[column]!r}; the events give {value!r}"
    return None


def _wrong_sum(model: Model, stored: Mapping[str, Any], due: Mapping[str, Any]) -> str | None:
    for column, value in due.items():
        if not _same_sums(model, stored[column], value):
            return f"{column} is not the sum of the logged results"
    return None


def _same_sums(model: Model, stored: Any, due: bytes | None) -> bool:
    """They are added up in another order, so they may differ by rounding."""
    if due is None:
        return stored is None
    try:
        found, expected = (model.unpack(each).sum(axis=0) for each in (stored, due))
    except Damaged:
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(found, expected, rtol=1e-12, atol=1e-12))


def check_admins(replay: Replay, admin_keys: Rows) -> Iterator[ReplyWarning]:
    """Only the clock orders an admin key's end and a trial's events, so that is a warning."""
    for event in replay.actors.by_admins:
        key = admin_keys.get(str(event.actor.key), {})
        is_known = key.get("name") == event.actor.name
        require(is_known, "its actor's admin key was never issued", event.number)
        ends = (key.get("revoked_at"), key.get("expires_at"))
        if any(end and is_well_after(event.at, end) for end in ends):
            message = f"Event {event.number} is timed after its admin key was revoked or expired."
            yield ReplyWarning(code="admin_key_had_ended", message=message)
