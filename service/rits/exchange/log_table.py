"""The allocation log and the trail as CSV."""

import json
from collections.abc import Sequence
from typing import Any

from rits.design import Design
from rits.exchange.participants.fields import event_heading, own_heading
from rits.exchange.safe_csv import write_csv
from rits.schemas.audit import LogItem, TrailItem
from rits.trial.domain.state import State

Columns = dict[str, list[Any]]


def log_csv(state: State, items: Sequence[LogItem]) -> bytes:
    design = state.design
    first = _fields(items, "participant_id", "sequence", "site", "arm")
    corrected: Columns = {}
    rest: Columns = {}
    for name in design.endpoints:
        rest |= _fields(items, name)
        rest[f"{name}_status"] = [item.results.get(name) for item in items]
        rest[f"{name}_observed_at"] = [item.observed_at.get(name) for item in items]
    for arm in design.arms:
        rest[f"propensity_{arm}"] = [item.propensities.get(arm) for item in items]
    for key in (covariate.name for covariate in design.covariates):
        corrected[key] = [item.covariates.get(key) for item in items]
        rest[f"{key}_as_randomized"] = [item.covariates_as_randomized.get(key) for item in items]
    rest |= _fields(items, "phase", "randomized_at", "disposition")
    rest |= {
        "excluded": [int(item.excluded) for item in items],
        "closed_arms": [json.dumps(state.closed_arms) if state.closed_arms else None] * len(items),
        "mode": [design.mode] * len(items),
        "receipt": [item.receipt for item in items],
    }
    rest |= _optional_columns(design, items)
    before, after = (
        {own_heading(design, name): cells for name, cells in own.items()} for own in (first, rest)
    )
    columns = before | corrected | after
    return write_csv([list(columns), *zip(*columns.values(), strict=True)])


def _fields(items: Sequence[LogItem], *names: str) -> Columns:
    return {name: [getattr(item, name) for item in items] for name in names}


def _optional_columns(design: Design, items: Sequence[LogItem]) -> Columns:
    """These come last, and only if the design has the key, so that no other column moves."""
    columns: Columns = {}
    for name, endpoint in design.endpoints.items():
        if endpoint.name:
            columns[f"{name}_name"] = [endpoint.name] * len(items)
    reported = [item.adverse_events for item in items]
    for event in design.adverse_events:
        columns[event_heading(design, event)] = [int(event in each) for each in reported]
        columns[event_heading(design, f"{event}_onset")] = [each.get(event) for each in reported]
    if design.has_kits:
        columns |= _fields(items, "kit")
    for each in design.assessments():
        if each.early_visit:
            heading = f"{each.endpoint}_{each.early_visit}"
            results = [v for item in items for v in item.visits if (v.endpoint, v.visit) == each]
            columns[heading] = [result.value for result in results]
            columns[f"{heading}_status"] = [result.status for result in results]
            columns[f"{heading}_observed_at"] = [result.observed_at for result in results]
    return columns


def trail_csv(items: Sequence[TrailItem]) -> bytes:
    heading = "number at kind key key_name role user participant_id reason data hash"
    rows: list[Sequence[object]] = [[*heading.split(), "person", "confirmed"]]
    for item in items:
        who = (item.actor.key, item.actor.name, item.actor.role, item.actor.user)
        what = (item.data.get("participant_id"), item.reason)
        verified = (item.actor.person, item.actor.confirmed or None)
        data = json.dumps(item.data, ensure_ascii=False)
        rows.append(
            (item.number, item.at, item.kind.value, *who, *what, data, item.hash, *verified)
        )
    return write_csv(rows)
