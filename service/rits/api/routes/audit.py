"""The log, the trail, the bundle and their verification."""

from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from rits.api.access import Auditor, SeeingEverything
from rits.api.guard import guarded_router
from rits.api.heavy_reads import HEAVY
from rits.api.responses import BUNDLE, CSV, TRANSPORT, download, files, reply
from rits.exchange.exports import export_log
from rits.exchange.log_table import trail_csv
from rits.schemas import requests
from rits.schemas.audit import LogPage, TrailPage, Verification
from rits.schemas.terms import Kind
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.queries.allocation_log import log_page
from rits.trial.queries.audit_trail import TrailFilter
from rits.trial.queries.audit_trail import trail as read_trail
from rits.trial.verification.bundle import export_bundle
from rits.trial.verification.verify import parse_receipt, verify_and_note

router = guarded_router("Audit")
_LIMIT = Field(None, description=f"Default: {requests.PAGE} for JSON, and everything for a file.")


class LogOptions(requests.AsOf):
    after: requests.Count = Field(0, ge=0, description="A sequence number.")
    limit: requests.Page | None = _LIMIT
    format: Literal["json", "csv", "xpt"] = "json"
    by_visit: bool = Field(
        False, description="For a file: a row for each participant, endpoint and visit, as in ADaM."
    )


class TrailOptions(TrailFilter):
    limit: requests.Page | None = _LIMIT
    format: Literal["json", "csv"] = "json"


@router.get("/log", response_model=LogPage, responses=files(CSV, TRANSPORT), dependencies=[HEAVY])
def log(call: SeeingEverything, options: Annotated[LogOptions, Query()]) -> Response:
    """The allocation log: one item for each participant. `xpt` is an ADaM-style data set."""
    if options.format == "json":
        history = read_unblinded(*call, "log", options.as_of)
        return reply(log_page(history, options.after, options.limit or requests.PAGE))
    content = export_log(*call, **dict(options))
    if options.format == "xpt":
        return download(content, TRANSPORT, "advisit.xpt" if options.by_visit else "adsl.xpt")
    return download(
        content, CSV, f"{call.caller.trial}-{'visits' if options.by_visit else 'log'}.csv"
    )


@router.get("/trail", response_model=TrailPage, responses=files(CSV), dependencies=[HEAVY])
def trail(call: SeeingEverything, options: Annotated[TrailOptions, Query()]) -> Response:
    """Every event, with who, when and why: changes, unblinded reads, refusals, keys, exports."""
    if options.format == "json":
        return reply(read_trail(*call, options, options.limit or requests.PAGE))
    page = read_trail(*call, options, options.limit, Kind.EXPORT)
    return download(trail_csv(page.items), CSV, f"{call.caller.trial}-trail.csv")


@router.get("/export", response_class=Response, responses=files(BUNDLE), dependencies=[HEAVY])
def export(call: SeeingEverything) -> Response:
    """A bundle that verifies with no database. It holds the seed once the trial is closed."""
    return download(export_bundle(*call), BUNDLE, f"{call.caller.trial}-bundle.jsonl")


@router.get("/verify", response_model=Verification, dependencies=[HEAVY])
def verify(call: Auditor) -> Response:
    """Replay the log, and name the first bad event. The verdict is in `ok`, not in the status."""
    return reply(verify_and_note(*call))


@router.post("/verify", response_model=Verification, dependencies=[HEAVY])
def verify_with_receipts(call: Auditor, body: requests.Verify) -> Response:
    """Likewise, and with receipts, also detect a log that was cut short or rewritten."""
    return reply(verify_and_note(*call, [parse_receipt(text) for text in body.receipts]))
