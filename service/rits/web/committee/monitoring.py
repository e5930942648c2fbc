"""A look, in views that each fit a sitting, and the reports."""

from typing import Annotated, Any, Literal, NamedTuple

from fastapi import Query, Response

from rits.api.responses import html_report
from rits.report.committee import people_tables, trial_reports
from rits.report.committee.view import CommitteeView
from rits.schemas import requests
from rits.trial.monitoring.incidents import UNBLINDINGS
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.verification.verify import verify_again
from rits.web.access import SeeingEverything, page_router
from rits.web.committee.choices import choices
from rits.web.page import address
from rits.web.paging import Search, paged

router = page_router()
ViewName = Literal[
    "summary", "harm", "dose", "visits", "individuals", "history", "conduct", "decisions"
]


class View(NamedTuple):
    label: str
    sections: tuple[str, ...]  # of the closed report


VIEWS: dict[ViewName, View] = {
    "summary": View("Summary", ("signals", "results", "incidents")),
    "harm": View("Harm", ("signals", "incidents", "reasons", "treatment")),
    "dose": View("Dose response", ("dose-response", "comparators")),
    "visits": View("Visits", ("visits",)),
    "individuals": View("Individual results", ("individuals",)),
    "history": View("Earlier looks", ("over-time",)),
    "conduct": View("Conduct", ("allocation", "completeness", "amendments", "design")),
    "decisions": View("Decisions", ("decisions", "treatment")),
}


class Options(requests.AsOf, Search):
    view: ViewName = "summary"


@router.get("/page/monitoring")
def monitoring(screen: SeeingEverything, options: Annotated[Options, Query()]) -> Response:
    as_of = options.as_of
    view = CommitteeView.of_trial(read_unblinded(*screen.call, "page", as_of, also=UNBLINDINGS))
    tabs = {
        name: (each.label, address("/page/monitoring", view=name, as_of=as_of))
        for name, each in VIEWS.items()
        if name != "visits" or view.design.has_visits
    }
    may_decide = screen.may("POST /page/decide") and as_of is None
    return screen.show(
        "committee/monitoring.html",
        view=view,
        look=view.look,
        options=options,
        tabs=tabs,
        sections=view.sections(*VIEWS[options.view].sections),
        verification=verify_again(screen.database, screen.caller.trial),
        choices=choices(view.state) if may_decide else {},
        **_allocation_log(view, options) if options.view == "individuals" else {},
    )


def _allocation_log(view: CommitteeView, options: Search) -> dict[str, Any]:
    found = people_tables.search(view.people[::-1], options.search)
    shown = paged(found, options.page)
    return {"paged": shown, "log": people_tables.log(view.design, shown.items)}


@router.get("/page/report")
def report(
    screen: SeeingEverything, options: Annotated[requests.ReportOptions, Query()]
) -> Response:
    return html_report(trial_reports.report(*screen.call, options.audience, options.as_of))
