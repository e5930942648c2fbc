"""The allocation log and the trail as CSV."""

import json
from collections.abc import Callable, Sequence

from rits.design import Assessment, Design, EndpointName
from rits.exchange.participants.fields import event_heading, own_heading
from rits.exchange.safe_csv import write_csv
from rits.schemas.audit import LogItem, TrailItem
from rits.trial.domain.state import State

Columns = dict[str, Callable[[LogItem], object]]


def log_csv(state: State, items: Sequence[LogItem]) -> bytes:
    design = state.design
    first: Columns = {
        "participant_id": lambda item: item.participant_id,
        "sequence": lambda item: item.sequence,
        "site": lambda item: item.site,
        "arm": lambda item: item.arm,
    }
    corrected: Columns = {}
    rest: Columns = {}
    for name in design.endpoints:
        rest |= _endpoint_columns(name)
    for arm in design.arms:
        rest[f"propensity_{arm}"] = _entry("propensities", arm)
    for covariate in design.covariates:
        corrected[covariate.name] = _entry("covariates", covariate.name)
        rest[f"{covariate.name}_as_randomized"] = _entry("covariates_as_randomized", covariate.name)
    rest |= {
        "phase": lambda item: item.phase,
        "randomized_at": lambda item: item.randomized_at,
        "disposition": lambda item: item.disposition,
        "excluded": lambda item: int(item.excluded),
        "closed_arms": lambda _: json.dumps(state.closed_arms) if state.closed_arms else None,
        "mode": lambda _: design.mode,
        "receipt": lambda item: item.receipt,
    }
    rest |= _optional_columns(design)
    before, after = (
        {own_heading(design, name): cell for name, cell in own.items()} for own in (first, rest)
    )
    columns = before | corrected | after
    return write_csv([list(columns), *([cell(i) for cell in columns.values()] for i in items)])


def _optional_columns(design: Design) -> Columns:
    """These come last, and only if the design has the key, so that no other column moves."""
    columns: Columns = {}
    for name, endpoint in design.endpoints.items():
        if endpoint.name:
            columns[f"{name}_name"] = _constant(endpoint.name)
    for event in design.adverse_events:
        columns[event_heading(design, event)] = _reported(event)
        columns[event_heading(design, f"{event}_onset")] = _entry("adverse_events", event)
    if design.has_kits:
        columns["kit"] = lambda item: item.kit
    for each in design.assessments():
        if each.early_visit:
            for ending, field in (
                ("", "value"),
                ("_status", "status"),
                ("_observed_at", "observed_at"),
            ):
                columns[f"{each.endpoint}_{each.early_visit}{ending}"] = _at_visit(each, field)
    return columns


def _at_visit(assessment: Assessment, field: str) -> Callable[[LogItem], object]:
    return lambda item: next(
        getattr(each, field) for each in item.visits if (each.endpoint, each.visit) == assessment
    )


def _constant(text: str) -> Callable[[LogItem], object]:
    return lambda _: text


def _reported(event: str) -> Callable[[LogItem], object]:
    return lambda item: int(event in item.adverse_events)


def _entry(field: str, key: str) -> Callable[[LogItem], object]:
    return lambda item: getattr(item, field).get(key)


def _endpoint_columns(name: EndpointName) -> Columns:
    return {
        name: lambda item: getattr(item, name),
        f"{name}_status": _entry("results", name),
        f"{name}_observed_at": _entry("observed_at", name),
    }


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
