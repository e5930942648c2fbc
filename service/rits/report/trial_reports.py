"""The closed and the open report. The same `as_of` always gives the same bytes."""

from typing import Literal

from rits.design.document import write_yaml
from rits.errors import Forbidden
from rits.report import allocation, people_tables
from rits.report.exhibits import Exhibit
from rits.report.render import render
from rits.report.unblinded import Unblinded
from rits.schemas.terms import Kind, Role
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.persistence.history import TrialHistory

Audience = Literal["closed", "open"]


def report(database: Database, caller: Caller, audience: Audience, as_of: int | None) -> str:
    if caller.role not in (None, Role.STATISTICIAN):
        raise Forbidden("Reports are for the statistician.")
    timeline = read_unblinded(database, caller, f"{audience} report", as_of, Kind.EXPORT)
    return closed_report(Unblinded.of_trial(timeline)) if audience == "closed" else _open(timeline)


def closed_report(view: Unblinded) -> str:
    design = write_yaml(view.design.document())
    return render("closed.html", view=view, look=view.look, design=design)


def _open(timeline: TrialHistory) -> str:
    """The template is given only pooled tables, so it cannot show an arm."""
    design, state = timeline.design, timeline.state
    people = list(state.participants.values())
    sites = people_tables.completeness(design, "Site", people_tables.by_site(people))
    exhibits = [Exhibit("Data completeness", sites)]
    if people:
        exhibits.insert(0, allocation.enrolment(design, people))
    if people and design.covariates:
        pooled = people_tables.baseline(design, {"All participants": people})
        exhibits.append(Exhibit("Baseline", pooled, "Mean (standard deviation), or share."))
    stamp = {
        "name": design.name,
        "mode": design.mode,
        "trial": timeline.trial,
        "design_hash": timeline.design_hash,
        "as_of": timeline.last.number,
        "as_of_time": timeline.last.at,
        "head": timeline.last.receipt,
        "enrolled": state.enrolled,
        "planned_size": design.planned_size,
    }
    return render("open.html", look=stamp, is_open=state.status == "enrolling", exhibits=exhibits)
