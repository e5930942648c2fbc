"""What an EDC or IRT system sends."""

from functools import partial

from fastapi import Response

from rits.api.access import Enrolling, EnteringData
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import repeated, reply
from rits.api.trial_queues import urgently
from rits.design import EndpointName
from rits.errors import Conflict, NotFound
from rits.schemas import requests
from rits.schemas.participants import Allocation, Corrected, Recorded
from rits.trial.commands import corrections, results
from rits.trial.commands.randomize import randomize as allocate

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
    response_model=Corrected,
    responses=repeated(Corrected) | _OF_A_PARTICIPANT,
)
def correct_covariates(call: EnteringData, body: requests.CorrectCovariates) -> Response:
    """Correct covariates. The allocation stands; later fits use the corrected values."""
    done = corrections.correct_covariates(*call, body.participant_id, body.covariates, body.reason)
    return reply(done, created=done.receipt is not None)


@router.post(
    "/disposition",
    status_code=201,
    response_model=Corrected,
    responses=repeated(Corrected) | _OF_A_PARTICIPANT,
)
def set_disposition(call: EnteringData, body: requests.SetDisposition) -> Response:
    """Mark a participant withdrawn or randomized in error. They stay in the analysis."""
    done = corrections.set_disposition(*call, body.participant_id, body.disposition, body.reason)
    return reply(done, created=done.receipt is not None)
