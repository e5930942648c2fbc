"""Carrying a participant's results and adverse events to the trial."""

from functools import partial
from typing import Any

from rits.design.values import match_label
from rits.errors import Conflict, Invalid
from rits.exchange.redcap.api import Row
from rits.exchange.redcap.context import REASON, Context
from rits.exchange.redcap.mapping import AdverseEventField, Conditions, ResultSource
from rits.exchange.redcap.record import Record, only_value
from rits.exchange.redcap.values import read_date, read_result
from rits.schemas.participants import ParticipantView
from rits.schemas.terms import ResultStatus

_ONLY_IN_THE_TRIAL = "but entered in the trial; retract it if wrong"


def as_entered(
    source: ResultSource, known: ParticipantView | None
) -> tuple[ResultStatus, str | None]:
    """The result's status in the trial, and the receipt of its last event."""
    if known is None:
        return "pending", None
    for each in known.visits or ():
        if (each.endpoint, each.visit) == (source.endpoint, source.visit):
            return each.status, each.receipt
    receipts = known.result_receipts or {}
    return (known.results or {})[source.endpoint], receipts.get(source.endpoint)


def forward_result(
    context: Context, record: Record, source: ResultSource, known: ParticipantView | None
) -> None:
    name, (status, receipt) = source.name, as_entered(source, known)
    columns = [source.field, source.date] if source.date else [source.field]
    record.require_one_row(name, source.event, [*columns, *source.when])
    rows = record.rows(source.event, source.when, columns)
    if not (text := only_value(source.field, rows)):
        if status == "recorded":
            absent = "blank in REDCap" if rows else "no longer meets its `when` in REDCap"
            raise Conflict.at(name, f"{absent} {_ONLY_IN_THE_TRIAL}")
        return

    entry = _entry(context, source, text)
    dated = [row for row in rows if row[source.field]]
    entry["observed_at"] = _earliest(context, record, source.date, dated)
    if context.memory.results.get((record.name, name)) == (entry, receipt):
        return
    if status == "pending" and receipt and "missing" in entry:
        raise Conflict.at(name, "coded missing in REDCap but retracted in the trial")
    # A first result has no reason, so that a retracted one cannot come back unnoticed.
    reason = {} if status == "pending" else {"reason": REASON}
    reply = context.send(
        record,
        name,
        partial(context.client.outcome, record.name, visit=source.visit, **entry | reason),
    )
    if reply:
        context.memory.results[record.name, name] = (entry, reply.receipt)
    if status == "pending":
        context.outcome.new_results += 1
        context.outcome.add_change(record.name, f"record {name}")
    elif reply and receipt not in (None, reply.receipt):
        context.outcome.add_correction(record.name, f"correct {name}")


def _entry(context: Context, source: ResultSource, text: str) -> dict[str, Any]:
    name, field = source.endpoint, context.field(source.field)
    if code := match_label(text, context.trial.missing_codes):
        return {name: code}
    if text in field.missing_codes:
        return {"missing": [name], "reason": f"Coded {text} in REDCap"}
    try:
        return {name: read_result(text, field, context.trial, name)}
    except ValueError as error:
        raise Invalid.at(source.name, str(error)) from None


def forward_adverse_event(
    context: Context, record: Record, name: str, known: ParticipantView | None
) -> None:
    source, client, outcome = context.mapping.adverse_events[name], context.client, context.outcome
    reported = (known.adverse_events or {}) if known else {}
    if rows := _rows_meeting(record, name, source, source.when):
        onset = _earliest(context, record, source.date, rows)
        report = partial(client.adverse_event, record.name, name, onset=onset)
        if name not in reported:
            context.send(record, name, report)
            outcome.adverse_events += 1
            outcome.add_change(record.name, f"report {name}")
        elif onset not in (None, reported[name]):
            context.send(record, name, partial(report, reason=REASON))
            outcome.add_correction(record.name, f"correct the onset of {name}")
    elif name in reported:
        # It may have come by another way before anyone entered it, so absence retracts nothing.
        if not (source.retract_when and _rows_meeting(record, name, source, source.retract_when)):
            raise Conflict.at(name, f"not in REDCap {_ONLY_IN_THE_TRIAL}")
        retract = partial(client.retract_adverse_event, record.name, name, reason=REASON)
        context.send(record, name, retract)
        outcome.add_correction(record.name, f"retract {name}")


def _rows_meeting(
    record: Record, name: str, source: AdverseEventField, when: Conditions
) -> list[Row]:
    columns, rows = [source.date] if source.date else [], []
    for event in [source.event] if source.event else record.dictionary.events_with(list(when)):
        record.require_one_row(name, event, [*when, *columns])
        rows += record.rows(event, when, columns)
    return rows


def _earliest(context: Context, record: Record, column: str | None, rows: list[Row]) -> str | None:
    """A date that cannot be read is a problem, but holds back no result and no adverse event."""
    if column is None:
        return None
    dates = []
    for text in sorted({row[column] for row in rows}):
        try:
            dates.append(read_date(text, context.field(column), context.trial))
        except ValueError as error:
            context.outcome.add_problem(record.name, f"{column}: {error}")
    return min(filter(None, dates), default=None)
