"""Dispensing a kit, and recording the one that was really handed over."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import BaseModel

from rits.design.fields import validate
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.schemas.treatment import CorrectDispensing, Dispense, DispenseReply
from rits.trial.commands.dispense import check_dispensing, dispense
from rits.trial.commands.treatment import correct_dispensing
from rits.trial.persistence.replies import Repeated
from rits.web.access import Enrolling, page_router
from rits.web.screen import first_reply
from rits.web.site.hand_over import standing
from rits.web.site.participants import Subject, back_to_participant, show_form

router = page_router()
_NO_DOUBT = {"take_kit_back"}  # a reminder, which can wait for the page that names the kit


class Asked(Dispense):
    despite: str = ""  # the codes of the warnings that the person has read


class Queried(BaseModel):
    asked: Asked
    doubts: list[ReplyWarning]


class Dispensed(BaseModel):
    given: DispenseReply
    is_new: bool


@router.get("/page/dispense")
def unscheduled_form(screen: Enrolling, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/dispense.html", subject)


@router.get("/page/dispense/replace")
def replacement_form(screen: Enrolling, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/replace.html", subject)


@router.post("/page/dispense")
def dispense_kit(screen: Enrolling) -> Response:
    """No kit is taken until the person has read every doubt that there is now."""
    asked = validate(Asked, screen.form)
    request = (*screen.call, asked.participant_id, asked.visit, asked.replaces, asked.reason)
    doubts = [w for w in check_dispensing(*request) if w.code not in _NO_DOUBT]
    if any(each.code not in asked.despite.split() for each in doubts):
        return screen.carry(Queried(asked=asked, doubts=doubts), "/page/dispense/check")
    try:
        given, is_new = dispense(*request)
    except Repeated as repeated:
        given, is_new = repeated.read(DispenseReply), False
    return screen.carry(Dispensed(given=given, is_new=is_new), "/page/dispensed")


@router.get("/page/dispense/check")
def query(screen: Enrolling) -> Response:
    return screen.show("site/query.html", **dict(screen.kept(Queried, or_else="/")))


@router.get("/page/dispensed")
def confirmation(screen: Enrolling) -> Response:
    done = screen.kept(Dispensed, or_else="/page/participants")
    given, is_new = done.given, done.is_new and not screen.is_shown_again
    now = standing(screen, given.sequence, given.visit, given.kit)
    return screen.show("site/dispensed.html", given=given, is_new=is_new, now=now)


@router.get("/page/dispense/correct")
def correction_form(screen: Enrolling, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/correct.html", subject)


@router.post("/page/dispense/correct")
def correct_kit(screen: Enrolling) -> Response:
    body = validate(CorrectDispensing, screen.form)
    done = first_reply(Corrected, lambda: correct_dispensing(*screen.call, **dict(body)))
    return back_to_participant(screen, done, f"Kit {body.kit} is recorded for {body.visit}.")
