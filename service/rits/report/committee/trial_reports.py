"""The closed and the open report. The same `as_of` always gives the same bytes."""

from typing import Literal

from rits.design.protocol import fingerprint
from rits.report.committee import allocation, listings, people_tables
from rits.report.committee.view import CommitteeView
from rits.report.exhibits import Exhibit
from rits.report.render import render
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.cohort import in_follow_up
from rits.trial.monitoring.incidents import UNBLINDINGS
from rits.trial.monitoring.looks import read_unblinded
from rits.trial.persistence.history import TrialHistory

Audience = Literal["closed", "open"]


def report(database: Database, caller: Caller, audience: Audience, as_of: int | None) -> str:
    trial = read_unblinded(database, caller, f"{audience} report", as_of, Kind.EXPORT, UNBLINDINGS)
    return closed_report(CommitteeView.of_trial(trial)) if audience == "closed" else _open(trial)


def closed_report(view: CommitteeView, mock_of: str = "") -> str:
    return render("committee/closed.html", view=view, look=view.look, mock_of=mock_of)


def mock_report(state: State, scenario: str) -> str:
    """The closed report of one trial that was simulated under the scenario with this name."""
    look = analyse(state, design_hash=fingerprint(state.design.document()))
    return closed_report(CommitteeView(state, look), mock_of=scenario)


def _open(trial: TrialHistory) -> str:
    """The template is given only pooled tables, so it cannot show an arm."""
    design, state = trial.design, trial.state
    people = list(state.participants.values())
    sites = people_tables.completeness(design, "Site", people_tables.by_site(people))
    exhibits = [Exhibit("Data completeness", sites)]
    if design.has_visits:
        exhibits.append(Exhibit("By visit", people_tables.completeness_by_visit(design, people)))
    if people:
        exhibits.insert(0, allocation.enrolment(design, people))
    if people and design.covariates:
        pooled = people_tables.baseline(design, {"All participants": people})
        exhibits.append(Exhibit("Baseline", pooled, "Mean (standard deviation), or share."))
    if (amended := listings.blinded_amendments(state, trial.events)).rows:
        exhibits.append(Exhibit("Amendments", amended))
    stamp = {
        "name": design.name,
        "mode": design.mode,
        "trial": trial.trial,
        "design_hash": trial.design_hash,
        "as_of": trial.last.number,
        "as_of_time": trial.last.at,
        "head": trial.last.receipt,
        "enrolled": state.enrolled,
        "in_follow_up": in_follow_up(state),
        "planned_size": design.planned_size,
    }
    return render(
        "committee/open.html", look=stamp, is_open=state.status == "enrolling", exhibits=exhibits
    )
