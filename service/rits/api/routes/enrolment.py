"""What an EDC or IRT system sends."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from rits.api import requests
from rits.api.access import Enrolling, EnteringData
from rits.api.guard import guarded_router
from rits.api.lanes import urgently
from rits.api.problems import documented
from rits.api.responses import repeated, reply
from rits.design import EndpointName
from rits.design.fields import Label, Reason, Section
from rits.design.values import DecimalMark
from rits.errors import Conflict, NotFound
from rits.exchange import importer
from rits.exchange.tables import Reading, parse_mapping
from rits.trial import amendments, results
from rits.trial.amendments import Amended
from rits.trial.randomize import randomize as allocate
from rits.trial.replies import Imported
from rits.trial.results import Recorded
from rits.trial.views import Allocation

router = guarded_router("Enrolment")
_OF_A_PARTICIPANT = documented(NotFound, Conflict)


@router.post(
    "/randomize",
    status_code=201,
    response_model=Allocation,
    responses=repeated(Allocation) | documented(Conflict),
)
async def randomize(call: Enrolling, body: requests.Randomize) -> Response:
    """Draw an arm. If the reply is lost, send the same request again: it gets the same arm."""
    work = partial(allocate, *call, body.participant_id, body.covariates, body.site)
    return reply(*await urgently(work))


@router.post(
    "/outcome",
    status_code=201,
    response_model=Recorded,
    responses=repeated(Recorded) | _OF_A_PARTICIPANT,
)
async def outcome(call: Enrolling, body: requests.Outcome) -> Response:
    """Record results, or declare them missing. Changing what was entered needs a `reason`."""
    given: dict[EndpointName, object] = {"efficacy": body.efficacy, "safety": body.safety}
    record = partial(results.record_results, *call, body.participant_id, given, body.missing or ())
    return reply(*await urgently(lambda: record(body.reason, body.observed_at)))


@router.post(
    "/outcome/retract",
    status_code=201,
    response_model=Recorded,
    responses=repeated(Recorded) | _OF_A_PARTICIPANT,
)
def retract(call: EnteringData, body: requests.Retract) -> Response:
    """Take back results entered for the wrong person. They become pending again."""
    return reply(*results.retract_results(*call, body.participant_id, body.endpoints, body.reason))


@router.post(
    "/covariates",
    status_code=201,
    response_model=Amended,
    responses=repeated(Amended) | _OF_A_PARTICIPANT,
)
def correct_covariates(call: EnteringData, body: requests.CorrectCovariates) -> Response:
    """Correct covariates. The allocation stands; later fits use the corrected values."""
    done = amendments.correct_covariates(*call, body.participant_id, body.covariates, body.reason)
    return reply(done, created=done.receipt is not None)


@router.post(
    "/disposition",
    status_code=201,
    response_model=Amended,
    responses=repeated(Amended) | _OF_A_PARTICIPANT,
)
def set_disposition(call: EnteringData, body: requests.SetDisposition) -> Response:
    """Mark a participant withdrawn or randomized in error. They stay in the analysis."""
    done = amendments.set_disposition(*call, body.participant_id, body.disposition, body.reason)
    return reply(done, created=done.receipt is not None)


class ImportOptions(Section):
    map: list[str] = Field([], description="FIELD=COLUMN, such as `efficacy=CHG`.")
    dry_run: bool = False
    reason: Reason | None = Field(None, description="Needed if the file changes a value.")
    encoding: Label | None = Field(None, description="For a file that is not Unicode.")
    sheet: Label | None = None
    decimal: DecimalMark | None = None


_FILE = {"schema": {"type": "string"}, "example": "id,efficacy,safety\n101-007,-31.5,-120\n"}


@router.post(
    "/import",
    response_model=Imported,
    responses=documented(Conflict),
    openapi_extra={"requestBody": {"required": True, "content": {"text/plain": _FILE}}},
)
async def import_results(
    call: EnteringData, request: Request, options: Annotated[ImportOptions, Query()]
) -> Response:
    """Load results from a CSV, TSV, Excel or SAS transport file, sent as the body itself.

    All or nothing: a refusal lists every bad row. What is already recorded is left alone.
    """
    reading = Reading(parse_mapping(options.map), options.encoding, options.sheet, options.decimal)
    data, reason, dry_run = await request.body(), options.reason, options.dry_run
    work = partial(importer.import_results, *call, data, reading, reason, dry_run)
    return reply(await run_in_threadpool(work))
