"""What the statistician reads and decides."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from rits.api.access import SeeingEverything, Statistician
from rits.api.guard import guarded_router
from rits.api.heavy_reads import HEAVY
from rits.api.problems import documented
from rits.api.responses import HTML, files, html_report, repeatable, reply
from rits.errors import Conflict, NotFound
from rits.methods import MonitoringMethod
from rits.report.committee import trial_reports
from rits.schemas import requests
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import History, Look
from rits.schemas.trials import Decided
from rits.trial.commands import decisions
from rits.trial.monitoring import looks

router = guarded_router("Monitoring")


class MonitorOptions(requests.AsOf):
    method: MonitoringMethod | None = Field(None, description="Default: the design's.")


class HistoryOptions(requests.AsOf):
    points: int = Field(looks.HISTORY_POINTS, ge=1, le=200)


@router.get("/monitor", response_model=Look, dependencies=[HEAVY])
def monitor(call: SeeingEverything, options: Annotated[MonitorOptions, Query()]) -> Response:
    """Observed data, intervals, flags, safety signals and warnings. Look as often as you like."""
    return reply(looks.monitor(*call, options.as_of, options.method))


@router.get(
    "/monitor/dose-response",
    response_model=DoseResponse,
    responses=documented(Conflict),
    dependencies=[HEAVY],
)
def dose_response(call: SeeingEverything, options: Annotated[MonitorOptions, Query()]) -> Response:
    """The efficacy curve and the target dose. The design must give `doses`.

    Unlike the intervals of `/monitor`, the bands hold for one look only.
    """
    return reply(looks.curve(*call, options.as_of, options.method))


@router.get("/monitor/history", response_model=History, dependencies=[HEAVY])
def history(call: SeeingEverything, options: Annotated[HistoryOptions, Query()]) -> Response:
    """The looks as they stood when results arrived, thinned to `points`."""
    return reply(looks.history(*call, options.as_of, options.points))


@router.get("/report", response_class=Response, responses=files(HTML), dependencies=[HEAVY])
def report(call: SeeingEverything, options: Annotated[requests.ReportOptions, Query()]) -> Response:
    """One self-contained HTML file. The same `as_of` gives the same report."""
    return html_report(trial_reports.report(*call, options.audience, options.as_of))


@router.post("/decisions", **repeatable(Decided, documented(NotFound, Conflict)))
def decide(call: Statistician, body: requests.Decide) -> Response:
    """Continue, pause, resume or stop enrolment; hold or resume dosing; open or close a dose;
    close or unlock the trial; or exclude a participant.

    `stop` and `close_arm` cannot be undone. Late results are accepted until `close`, and again
    after `unlock`, which never reopens enrolment.
    """
    done = decisions.decide(*call, **dict(body))
    return reply(done, created=not body.dry_run)
