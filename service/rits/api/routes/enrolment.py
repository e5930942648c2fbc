"""What an EDC or IRT system sends, or a site that has neither."""

from fastapi import Response

from rits.api.access import Enrolling, EnteringData, EnteringResults, FollowingUp
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.design import EndpointName
from rits.errors import Conflict, NotFound
from rits.schemas import requests
from rits.schemas.participants import Allocation, Corrected, Recorded
from rits.trial.commands import adverse_events, corrections, results
from rits.trial.commands.randomize import randomize as allocate

router = guarded_router("Enrolment")
_OF_A_PARTICIPANT = documented(NotFound, Conflict)


@router.post("/randomize", **repeatable(Allocation, documented(Conflict)))
def randomize(call: Enrolling, body: requests.Randomize) -> Response:
    """Draw an arm. If the reply is lost, send the same request again: it gets the same arm."""
    return reply(*allocate(*call, **dict(body)))


@router.post("/outcome", **repeatable(Recorded, _OF_A_PARTICIPANT))
def outcome(call: EnteringResults, body: requests.Outcome) -> Response:
    """Record results, or declare them missing. Changing what was entered needs a `reason`.

    Site staff may only if the design has `site_entry`.
    """
    given: dict[EndpointName, object] = {"efficacy": body.efficacy, "safety": body.safety}
    details = body.model_dump(include={"reason", "observed_at", "visit"})
    missing = body.missing or ()
    return reply(*results.record_results(*call, body.participant_id, given, missing, **details))


@router.post("/outcome/retract", **repeatable(Recorded, _OF_A_PARTICIPANT))
def retract(call: EnteringResults, body: requests.Retract) -> Response:
    """Take back results entered for the wrong person. They become pending again."""
    return reply(*results.retract_results(*call, **dict(body)))


@router.post("/adverse-events", **repeatable(Corrected, _OF_A_PARTICIPANT))
def report_adverse_event(call: FollowingUp, body: requests.ReportAdverseEvent) -> Response:
    """Report one of the design's `adverse_events`. A participant counts once for each kind."""
    return acknowledged(adverse_events.report_adverse_event(*call, **dict(body)))


@router.post("/adverse-events/retract", **repeatable(Corrected, _OF_A_PARTICIPANT))
def retract_adverse_event(call: FollowingUp, body: requests.RetractAdverseEvent) -> Response:
    """Take back a report that was a mistake. It no longer counts towards a signal."""
    return acknowledged(adverse_events.retract_adverse_event(*call, **dict(body)))


@router.post("/covariates", **repeatable(Corrected, _OF_A_PARTICIPANT))
def correct_covariates(call: EnteringData, body: requests.CorrectCovariates) -> Response:
    """Correct covariates. The allocation stands; later fits use the corrected values."""
    return acknowledged(corrections.correct_covariates(*call, **dict(body)))


@router.post("/disposition", **repeatable(Corrected, _OF_A_PARTICIPANT))
def set_disposition(call: FollowingUp, body: requests.SetDisposition) -> Response:
    """Mark a participant withdrawn, randomized in error or dead. They stay in the analysis."""
    return acknowledged(corrections.set_disposition(*call, **dict(body)))
