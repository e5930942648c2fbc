"""Comparing the stored projections with what the events give."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from rits.errors import Damaged
from rits.store.tables import keys, participants, sums, trials
from rits.trial.verification.replay import Audit, Discrepancy, require

Rows = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Projections:
    trial: dict[str, Any]
    participants: Rows
    sums: Rows
    keys: Rows


def read_projections(connection: Connection, trial: str) -> Projections | None:
    """None if a row is too damaged to read."""

    def rows(table: Any, key: str) -> Rows:
        found = connection.execute(select(table).where(table.c.trial_id == trial))
        return {row[key]: dict(row) for row in found.mappings()}

    try:
        summary = connection.execute(select(trials).where(trials.c.id == trial)).one()._asdict()
        people = rows(participants, "folded_id")
        return Projections(summary, people, rows(sums, "arm"), rows(keys, "id"))
    except Damaged:
        return None


def compare(audit: Audit, stored: Projections | None) -> None:
    if stored is None:
        raise Discrepancy("a row of the table trials or participants is not valid JSON")
    state, head = audit.state, audit.head
    claimed = stored.trial["head_number"]
    require(
        claimed == head.number,
        f"the log ends at event {head.number}, but the trial's row says {claimed}",
        head.number + 1,
    )
    require(stored.trial["head_hash"] == head.hash, "the trial's row has another hash", head.number)
    summary = {
        "name": state.design.name,
        "mode": state.design.mode,
        "created_at": audit.created.at,
        "design": json.dumps(audit.created.data["design"]),
        "status": state.status,
        "enrolled": state.enrolled,
        "closed_arms": state.closed_arms,
    }
    _compare_rows("trials", {audit.trial: stored.trial}, {audit.trial: summary})
    people = {folded: person._asdict() for folded, person in state.participants.items()}
    _compare_rows("participants", stored.participants, people)
    _compare_rows("keys", stored.keys, audit.keys)
    _compare_rows("sums", stored.sums, {arm: {} for arm in state.design.arms})
    for arm, row in stored.sums.items():
        for column, due in (("latest", audit.sampler.latest), ("batch", audit.sampler.batch)):
            require(
                _same_sums(audit, row[column], due.get(arm)),
                f"table sums, row {arm!r}: {column} is not the sum of the logged results",
            )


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


def _same_sums(audit: Audit, stored: bytes | None, due: Any) -> bool:
    if stored is None or due is None:
        return stored is None and due is None
    try:
        found = audit.sampler.model.unpack(stored)
    except Damaged:
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(found.sum(axis=0), due.sum(axis=0), rtol=1e-12, atol=1e-12))
