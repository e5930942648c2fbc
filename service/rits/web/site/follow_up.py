"""Recording how a participant fares: leaving, adverse events, and a wrong id."""

from typing import Annotated

from fastapi import Query, Response

from rits.design.fields import validate
from rits.schemas.participants import Corrected
from rits.schemas.requests import Explained, ReportAdverseEvent, RetractAdverseEvent
from rits.schemas.treatment import Rename
from rits.trial.commands.adverse_events import report_adverse_event, retract_adverse_event
from rits.trial.commands.corrections import rename, set_disposition
from rits.trial.commands.treatment import end_treatment
from rits.web.access import Enrolling, FollowingUp, page_router
from rits.web.screen import Screen, first_reply
from rits.web.site.offers import Status
from rits.web.site.participants import Subject, back_to_participant, show_form

router = page_router()


class SetStatus(Explained):
    status: Status


@router.get("/page/status")
def status_form(screen: FollowingUp, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/status.html", subject)


@router.post("/page/status")
def set_status(screen: FollowingUp) -> Response:
    body = validate(SetStatus, screen.form)
    done = first_reply(Corrected, lambda: _set_status(screen, body))
    return back_to_participant(screen, done, "The change is recorded.")


def _set_status(screen: Screen, body: SetStatus) -> Corrected:
    whom, status = body.participant_id, body.status
    if status == "treatment_ended" or status == "treatment_not_ended":
        return end_treatment(*screen.call, whom, body.reason, status == "treatment_ended")
    return set_disposition(*screen.call, whom, status, body.reason)


@router.get("/page/adverse-event")
def adverse_event_form(screen: FollowingUp, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/adverse_event.html", subject)


@router.post("/page/adverse-event")
def report_event(screen: FollowingUp) -> Response:
    body = validate(ReportAdverseEvent, screen.form)
    done = first_reply(Corrected, lambda: report_adverse_event(*screen.call, **dict(body)))
    notice = "The adverse event is recorded." if done.receipt else "That was reported already."
    return back_to_participant(screen, done, notice)


@router.post("/page/adverse-event/retract")
def retract_event(screen: FollowingUp) -> Response:
    body = validate(RetractAdverseEvent, screen.form)
    done = first_reply(Corrected, lambda: retract_adverse_event(*screen.call, **dict(body)))
    return back_to_participant(screen, done, "The report is taken back.")


@router.get("/page/rename")
def rename_form(screen: Enrolling, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/rename.html", subject)


@router.post("/page/rename")
def rename_participant(screen: Enrolling) -> Response:
    body = validate(Rename, screen.form)
    done = first_reply(Corrected, lambda: rename(*screen.call, **dict(body)))
    return back_to_participant(screen, done, f"Their id is now {done.participant_id}.")
