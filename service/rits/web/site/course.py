"""A participant's course, visit by visit, as their pages show it to one role."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from rits.design import Design, Endpoint, EndpointName
from rits.errors import NotFound, RitsError
from rits.schemas.participants import Dispensing, ParticipantView
from rits.schemas.terms import ResultStatus
from rits.trial.domain.deaths import reported_death
from rits.trial.domain.kit import Kit
from rits.trial.domain.participant import Participant
from rits.trial.domain.schedule import KitVisit, kit_visit, scheduled_visits
from rits.trial.domain.stock import FIRST_VISIT
from rits.trial.persistence.corrected_kits import unknown_visits
from rits.trial.persistence.transaction import Transaction, open_transaction
from rits.trial.queries.due import DueVisit, Recall, awaited_visits, recall_of
from rits.trial.queries.participants import show_participant
from rits.web.page import Answer
from rits.web.screen import Screen
from rits.web.site.offers import Status, Task, barred_tasks, possible_statuses


class Result(NamedTuple):
    name: EndpointName
    endpoint: Endpoint
    status: ResultStatus
    value: float | None  # only for those who may see it


class Step(NamedTuple):
    """A visit of the design's, or another at which a kit was given."""

    visit: str
    day: date
    window: KitVisit | None
    awaited: DueVisit | None
    gives_kit: bool
    kits: list[Dispensing]
    results: list[Result]


class Course(NamedTuple):
    who: ParticipantView
    steps: list[Step]
    other_results: list[Result]  # of endpoints that have no visits
    recall: Recall | None
    death: str | None  # an adverse event that reports it
    returnable: list[str]
    unknown_visits: list[str]  # whose kit went to someone else
    barred: dict[Task, RitsError]
    statuses: list[Status]

    def results_at(self, visit: str | None) -> list[Result]:
        at_visits = (each for step in self.steps if step.visit == visit for each in step.results)
        return list(at_visits) if visit else self.other_results


def course_of(screen: Screen, participant_id: str) -> Course:
    try:
        with open_transaction(*screen.call, participant_id) as transaction:
            return _course(transaction, participant_id)
    except NotFound as error:
        raise Answer(screen.refuse(error, back="/page/participant")) from None


def _course(transaction: Transaction, participant_id: str) -> Course:
    who = show_participant(transaction, participant_id)
    participant = transaction.participant(participant_id)
    kits = transaction.stock.given_to(who.participant_id)
    today = date.fromisoformat(transaction.at[:10])
    steps = _steps(transaction, who, participant, kits, today)
    return Course(
        who=who,
        steps=sorted(steps, key=lambda step: step.day),
        other_results=list(_results(transaction.design, who, None)),
        unknown_visits=unknown_visits(transaction, participant),
        recall=recall_of(transaction.state, participant, kits, today),
        death=reported_death(participant) if who.adverse_events else None,
        returnable=sorted(kit.kit for kit in kits if kit.can_be("returned")),
        barred=barred_tasks(transaction, participant),
        statuses=possible_statuses(transaction, participant),
    )


def _steps(
    transaction: Transaction,
    who: ParticipantView,
    participant: Participant,
    kits: Sequence[Kit],
    today: date,
) -> Iterator[Step]:
    design = transaction.design
    awaited = awaited_visits(transaction.state, participant, kits, today)
    given = who.dispensings or []
    first = [FIRST_VISIT] if design.has_kits else []  # its kit may prove to be someone else's
    for name in dict.fromkeys([*first, *(each.visit for each in given), *design.visits]):
        theirs = [each for each in given if each.visit == name]
        window = kit_visit(design, participant, name) if name in design.visits else None
        at = theirs[0].dispensed_at if theirs else who.randomized_at
        yield Step(
            visit=name,
            day=window.due if window else date.fromisoformat(at[:10]),
            window=window,
            awaited=next((each for each in awaited if each.window.visit == name), None),
            gives_kit=name in (FIRST_VISIT, *scheduled_visits(design)),
            kits=theirs,
            results=list(_results(design, who, name)),
        )


def _results(design: Design, who: ParticipantView, visit: str | None) -> Iterator[Result]:
    for each in who.visits or ():
        if each.visit == visit:
            yield Result(each.endpoint, design.endpoints[each.endpoint], each.status, each.value)
    for name, status in (who.results or {}).items():
        if visit is None and not design.endpoints[name].visits:
            yield Result(name, design.endpoints[name], status, getattr(who, name))
