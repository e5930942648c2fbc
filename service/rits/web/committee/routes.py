"""The unblinded pages: monitoring, decisions and reports."""

from typing import Annotated

from fastapi import Query, Response

from rits.api.responses import html_report
from rits.design.fields import Reason, Section, validate
from rits.errors import Invalid
from rits.report.committee import trial_reports
from rits.schemas import requests
from rits.schemas.terms import Action, Role
from rits.schemas.trials import Decided
from rits.trial.commands import decisions
from rits.trial.domain.roles import SEE_EVERYTHING
from rits.web.access import for_roles, page_router
from rits.web.committee import page
from rits.web.committee.decisions import DECISIONS, pending_results
from rits.web.paging import Search
from rits.web.screen import Screen, first_reply

router = page_router()
Statistician = Annotated[Screen, for_roles(Role.STATISTICIAN)]


class PageOptions(requests.AsOf, Search):
    pass


class Decision(Section):
    decision: str
    reason: Reason
    confirmed: bool = False
    confirmed_again: bool = False


@router.get("/page/monitoring")
def monitoring(
    screen: Annotated[Screen, for_roles(*SEE_EVERYTHING)], options: Annotated[PageOptions, Query()]
) -> Response:
    contents = page.contents(*screen.call, options.as_of, options.search, options.page)
    return screen.show("committee/page.html", **contents)


@router.post("/page/decide")
def decide(screen: Statistician) -> Response:
    form = validate(Decision, screen.form)
    action, arm = _chosen(form)
    if form.confirmed and (form.confirmed_again or action != "close"):
        first_reply(Decided, lambda: decisions.decide(*screen.call, action, form.reason, arm))
        return screen.go_to("/page/monitoring#decisions")
    return screen.carry(form, "/page/decide")


@router.get("/page/decide")
def confirmation(screen: Statistician) -> Response:
    form = screen.kept(Decision, or_else="/page/monitoring")
    action, arm = _chosen(form)
    pending = pending_results(*screen.call) if action == "close" else 0
    words = {"wording": DECISIONS[action], "arm": arm, "pending": pending}
    return screen.show("committee/confirm.html", asked=form, **words)


def _chosen(form: Decision) -> tuple[Action, str | None]:
    named, _, arm = form.decision.partition(":")
    action = next((each for each in DECISIONS if each == named), None)
    if action is None:
        raise Invalid.at("decision", "expected one of those that the page offers", form.decision)
    return action, arm or None


@router.get("/page/report")
def report(screen: Statistician, options: Annotated[requests.ReportOptions, Query()]) -> Response:
    return html_report(trial_reports.report(*screen.call, options.audience, options.as_of))
