"""Randomizing from a form: fill it in, check it, confirm, and print the confirmation."""

from fastapi import Request, Response

from rits.api.access import Enrolling
from rits.design.fields import validate
from rits.schemas.participants import Allocation
from rits.schemas.requests import Randomize
from rits.trial.commands.randomize import randomize
from rits.trial.persistence.replies import Repeated
from rits.trial.queries.eligibility import check_candidate
from rits.trial.queries.sites import list_sites
from rits.web import browser
from rits.web.screen import Screen

router = browser.page_router()


def _form(screen: Screen) -> Response:
    must_choose = screen.about.site is None and screen.about.sites == "registered"
    sites = [each.site for each in list_sites(*screen.call).items] if must_choose else None
    return screen.show("site/randomize.html", typed=screen.form, sites=sites)


@router.get("/page/randomize")
def randomize_form(request: Request, call: Enrolling) -> Response:
    return _form(Screen(request, call))


@router.post("/page/randomize/change")
def change_answers(request: Request, call: Enrolling) -> Response:
    return _form(Screen(request, call))


@router.post("/page/randomize/check")
def check_answers(request: Request, call: Enrolling) -> Response:
    screen = Screen(request, call).if_refused(_form)
    body = validate(Randomize, screen.fields("covariates"))
    candidate = check_candidate(*call, body.participant_id, body.covariates, body.site)
    return screen.show("site/check.html", candidate=candidate, typed=screen.form)


@router.post("/page/randomize")
def confirm_randomization(request: Request, call: Enrolling) -> Response:
    screen = Screen(request, call).if_refused(_form)
    body = validate(Randomize, screen.fields("covariates"))
    try:
        allocation, is_new = randomize(*call, body.participant_id, body.covariates, body.site)
    except Repeated as repeated:
        allocation, is_new = repeated.read(Allocation), False
    typed = body.covariates
    return screen.show("site/randomized.html", allocation=allocation, is_new=is_new, typed=typed)
