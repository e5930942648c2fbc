"""Entering one visit's results, correcting them, and taking them back."""

from typing import Annotated

from fastapi import Query, Response

from rits.design import EndpointName
from rits.design.fields import validate
from rits.errors import Invalid
from rits.schemas.participants import Recorded
from rits.schemas.requests import Outcome, Retract
from rits.trial.commands.results import record_results, retract_results
from rits.web.access import FollowingUp, page_router
from rits.web.screen import Screen, first_reply
from rits.web.site.participants import Subject, back_to_participant, show_form

router = page_router()


@router.get("/page/results")
def results_form(screen: FollowingUp, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/results.html", subject)


@router.post("/page/results")
def enter_results(screen: FollowingUp) -> Response:
    body = validate(Outcome, _with_ticked(screen, "missing"))
    given: dict[EndpointName, object] = {"efficacy": body.efficacy, "safety": body.safety}
    if not (body.missing or body.efficacy or body.safety):
        raise Invalid("Enter a result, or tick that it was not measured.")
    entry = (given, body.missing or (), body.reason, body.observed_at, body.visit)
    request = (*screen.call, body.participant_id, *entry)
    done = first_reply(Recorded, lambda: record_results(*request)[0])
    return back_to_participant(screen, done, "The results are recorded.")


@router.post("/page/results/retract")
def take_back_results(screen: FollowingUp) -> Response:
    body = validate(Retract, _with_ticked(screen, "endpoints"))
    done = first_reply(Recorded, lambda: retract_results(*screen.call, **dict(body))[0])
    return back_to_participant(screen, done, "The results are taken back.")


def _with_ticked(screen: Screen, group: str) -> dict[str, object]:
    """Each box is named like `missing.safety`, and the API takes a list of the endpoints."""
    fields = screen.fields(group)
    return fields | {group: list(fields[group])}
