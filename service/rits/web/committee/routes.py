"""The unblinded pages: monitoring, decisions and reports."""

from typing import Annotated

from fastapi import Query, Request, Response

from rits.api.access import Call, Statistician
from rits.api.responses import html_report
from rits.design.fields import Reason, Section, validate
from rits.errors import Invalid
from rits.report.committee import trial_reports
from rits.schemas import requests
from rits.schemas.trials import Decided
from rits.trial.commands import decisions
from rits.web import browser
from rits.web.committee import page
from rits.web.committee.decisions import DECISIONS, pending_results
from rits.web.screen import Screen, Search, first_reply, go_to

router = browser.page_router()


class PageOptions(requests.AsOf, Search):
    pass


class Decision(Section):
    decision: str
    reason: Reason
    confirmed: bool = False
    confirmed_again: bool = False


def monitoring(request: Request, call: Call, options: PageOptions) -> Response:
    contents = page.contents(*call, options.as_of, options.search, options.page)
    return Screen(request, call).show("committee/page.html", **contents)


@router.post("/page/decide")
def decide(request: Request, call: Statistician) -> Response:
    form = validate(Decision, request.state.form)
    named, _, arm = form.decision.partition(":")
    action = next((each for each in DECISIONS if each == named), None)
    if action is None:
        raise Invalid.at("decision", "expected one of those that the page offers", form.decision)
    if form.confirmed and (form.confirmed_again or action != "close"):
        first_reply(Decided, lambda: decisions.decide(*call, action, form.reason, arm or None))
        return go_to("/#decisions")
    pending = pending_results(*call) if action == "close" else 0
    words = {"wording": DECISIONS[action], "arm": arm, "pending": pending}
    return Screen(request, call).show("committee/confirm.html", asked=form, **words)


@router.get("/page/report")
def report(call: Statistician, options: Annotated[requests.ReportOptions, Query()]) -> Response:
    return html_report(trial_reports.report(*call, options.audience, options.as_of))
