"""Randomizing from a form: fill it in, check it, confirm, and print the confirmation."""

from fastapi import Response
from pydantic import BaseModel

from rits.design.fields import validate
from rits.schemas.participants import Allocation
from rits.schemas.requests import Randomize
from rits.trial.commands.randomize import randomize
from rits.trial.domain.stock import FIRST_VISIT
from rits.trial.persistence.replies import Repeated
from rits.trial.queries.eligibility import Candidate, check_candidate
from rits.trial.queries.participants import look_up
from rits.trial.queries.sites import list_sites
from rits.web.access import Enrolling, page_router
from rits.web.site.hand_over import standing

router = page_router()
_FORM = "/page/randomize"


class Checked(BaseModel):
    candidate: Candidate
    typed: dict[str, str]


class Randomized(BaseModel):
    allocation: Allocation
    is_new: bool
    typed: dict[str, str]


@router.get(_FORM)
def randomize_form(screen: Enrolling, kept: str = "") -> Response:
    must_choose = screen.about.site is None and screen.about.sites == "registered"
    sites = [each.site for each in list_sites(*screen.call).items] if must_choose else None
    earlier = screen.kept(Checked, or_else=_FORM).typed if kept else {}
    return screen.show("site/randomize.html", earlier=earlier, sites=sites)


@router.post("/page/randomize/check")
def check_answers(screen: Enrolling) -> Response:
    body = validate(Randomize, screen.fields("covariates"))
    candidate = check_candidate(*screen.call, body.participant_id, body.covariates, body.site)
    return screen.carry(Checked(candidate=candidate, typed=screen.form), "/page/randomize/check")


@router.get("/page/randomize/check")
def answers(screen: Enrolling, kept: str = "") -> Response:
    return screen.show("site/check.html", kept=kept, **dict(screen.kept(Checked, or_else=_FORM)))


@router.post(_FORM)
def confirm_randomization(screen: Enrolling) -> Response:
    body = validate(Randomize, screen.fields("covariates"))
    try:
        made, is_new = randomize(*screen.call, **dict(body))
    except Repeated as repeated:
        made, is_new = repeated.read(Allocation), False
    done = Randomized(allocation=made, is_new=is_new, typed=body.covariates)
    return screen.carry(done, "/page/randomized")


@router.get("/page/randomized")
def confirmation(screen: Enrolling) -> Response:
    done = screen.kept(Randomized, or_else="/page/participants")
    made, is_new = done.allocation, done.is_new and not screen.is_shown_again
    now, arm = standing(screen, made.sequence, FIRST_VISIT, made.kit), made.arm
    if arm and not is_new:
        arm = look_up(*screen.call, now.participant_id).treatment  # which logs that it is shown
    shown = {"allocation": made, "typed": done.typed, "is_new": is_new, "now": now, "arm": arm}
    return screen.show("site/randomized.html", **shown)
