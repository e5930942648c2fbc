"""Comparing a database's tables with what the trial's events give."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rits.errors import Damaged
from rits.schemas.base import ReplyWarning
from rits.stats.arrays import Floats
from rits.trial.persistence.rows import KITS, PARTICIPANTS, SITES, Projection, RecordT
from rits.trial.persistence.stored_tables import Rows, StoredTables
from rits.trial.persistence.trials import design_text
from rits.trial.verification.actors import is_well_after
from rits.trial.verification.discrepancy import Discrepancy, require
from rits.trial.verification.replay import Replay


def compare(replay: Replay, stored: StoredTables | None) -> list[ReplyWarning]:
    if stored is None:
        raise Discrepancy("a row of the table trials or participants is not valid JSON")
    _compare_trial(replay, stored.trials)
    _compare_records(PARTICIPANTS, stored.participants, replay.state.participants)
    _compare_records(SITES, stored.sites, replay.state.sites)
    _compare_records(KITS, stored.kits, replay.stock.kits)
    _compare_rows("keys", stored.keys, replay.actors.rows())
    _compare_sums(replay, stored.sums)
    return list(_check_admins(replay, stored.admin_keys))


def _compare_trial(replay: Replay, stored: Rows) -> None:
    state, head, row = replay.state, replay.head, stored[replay.trial]
    require(
        row["head_number"] == head.number,
        f"the log ends at event {head.number}, but the trial's row says {row['head_number']}",
        head.number + 1,
    )
    require(row["head_hash"] == head.hash, "the trial's row has another hash", head.number)
    summary = {
        "name": state.design.name,
        "mode": state.design.mode,
        "created_at": replay.created_at,
        "design": design_text(replay.design),
        "status": state.status,
        "enrolled": state.enrolled,
        "closed_arms": state.closed_arms,
        "unopened_arms": state.unopened_arms,
        "blocks": {stratum: dict(block) for stratum, block in state.blocks.items()},
    }
    _compare_rows("trials", stored, {replay.trial: summary})


def _compare_records(
    projection: Projection[RecordT], stored: Rows, records: Mapping[str, RecordT]
) -> None:
    due = {key: projection.expected(record) for key, record in records.items()}
    _compare_rows(projection.table.name, stored, due)


def _compare_rows(table: str, stored: Rows, due: Mapping[str, Mapping[str, Any]]) -> None:
    for key in stored.keys() - due.keys():
        raise Discrepancy(f"table {table}, row {key!r}: no event gives this row")
    for key, row in due.items():
        require(key in stored, f"table {table}, row {key!r}: it is missing")
        for column, value in row.items():
            if (found := stored[key][column]) != value:
                raise Discrepancy(
                    f"table {table}, row {key!r}: {column} is {found!r}; the events give {value!r}"
                )


def _compare_sums(replay: Replay, stored: Rows) -> None:
    _compare_rows("sums", stored, {arm: {} for arm in replay.state.design.arms})
    for arm, row in stored.items():
        for column, due in (("latest", replay.sums.latest), ("batch", replay.sums.batch)):
            require(
                _same_sums(replay, row[column], due.get(arm)),
                f"table sums, row {arm!r}: {column} is not the sum of the logged results",
            )


def _same_sums(replay: Replay, stored: Any, due: Floats | None) -> bool:
    if due is None:
        return stored is None
    try:
        found = replay.sums.model.unpack(stored)
    except Damaged:
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(found.sum(axis=0), due.sum(axis=0), rtol=1e-12, atol=1e-12))


def _check_admins(replay: Replay, admin_keys: Rows) -> Iterator[ReplyWarning]:
    """Only the clock orders an admin key's end and a trial's events, so that is a warning."""
    for event in replay.actors.by_admins:
        key = admin_keys.get(str(event.actor.key), {})
        is_known = key.get("name") == event.actor.name
        require(is_known, "its actor's admin key was never issued", event.number)
        ends = (key.get("revoked_at"), key.get("expires_at"))
        if any(end and is_well_after(event.at, end) for end in ends):
            message = f"Event {event.number} is timed after its admin key was revoked or expired."
            yield ReplyWarning(code="admin_key_had_ended", message=message)
