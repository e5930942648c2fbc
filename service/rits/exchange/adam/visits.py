"""A long data set in the style of ADaM's Basic Data Structure, as a mixed model takes it.

It has a row for each participant, endpoint and visit, whether or not the result is in.
"""

from collections.abc import Iterator, Sequence

from rits.design import Assessment, Design
from rits.exchange.adam.variables import (
    DATE,
    Variable,
    covariates,
    identifiers,
    population,
    sas_day,
)
from rits.trial.domain.participant import Participant


def bds(design: Design, participants: Sequence[Participant]) -> list[Variable]:
    assessments = design.assessments()
    people = [person for person in participants for _ in assessments]
    rows = assessments * len(participants)
    variables = [
        *identifiers(design, people),
        *_treatment(design, people),
        *population(people),
        *_parameters(design, rows),
        *_results(list(zip(people, rows, strict=True))),
    ]
    return [*variables, *covariates(design, people, {variable.name for variable in variables})]


def _treatment(design: Design, people: Sequence[Participant]) -> Iterator[Variable]:
    arms = [person.arm for person in people]
    yield Variable("TRTP", "Planned Treatment", arms)
    yield Variable("TRTPN", "Planned Treatment (N)", list(map(design.arms.index, arms)), True)
    if design.doses:
        yield Variable("DOSEP", "Planned Treatment Dose", list(map(design.doses.get, arms)), True)


def _parameters(design: Design, rows: Sequence[Assessment]) -> Iterator[Variable]:
    titles = {
        name: (endpoint.name or name.title()) + (f" ({endpoint.unit})" if endpoint.unit else "")
        for name, endpoint in design.endpoints.items()
    }
    yield Variable("PARAMCD", "Parameter Code", [row.endpoint.upper() for row in rows])
    yield Variable("PARAM", "Parameter", [titles[row.endpoint] for row in rows])
    visits = [design.visit_of(row) or "" for row in rows]
    yield Variable("AVISIT", "Analysis Visit", visits)
    # The planned day orders the visits, and stays the same when an amendment adds one.
    days = [design.visits[visit].day if visit else None for visit in visits]
    yield Variable("AVISITN", "Analysis Visit (N)", days, True)


def _results(rows: Sequence[tuple[Participant, Assessment]]) -> Iterator[Variable]:
    stored = (person.result(*each) for person, each in rows)
    dates = [sas_day(result["observed_at"]) if result else None for result in stored]
    yield Variable("ADT", "Analysis Date", dates, True, DATE)
    yield Variable("AVAL", "Analysis Value", [person.value(*each) for person, each in rows], True)
    statuses = [person.status(*each).upper() for person, each in rows]
    yield Variable("AVALSTAT", "Result Status", statuses)
