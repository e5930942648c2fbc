"""Tables about the participants: completeness, balance and the log."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rits.design import Assessment, Category, Design, Number
from rits.design.values import normalize_label
from rits.report.exhibits import Table, exact, number, percent, when
from rits.report.units import Units
from rits.trial.domain.deaths import has_died
from rits.trial.domain.participant import Participant

Groups = dict[str, list[Participant]]
_STATUSES = ("recorded", "pending", "missing")


def by_arm(design: Design, people: Sequence[Participant]) -> Groups:
    return {arm: [p for p in people if p.arm == arm] for arm in design.arms}


def by_site(people: Sequence[Participant]) -> Groups:
    sites = defaultdict(list)
    for participant in people:
        sites[normalize_label(participant.site or "")].append(participant)
    return {group[0].site or "No site given": group for _, group in sorted(sites.items())}


def completeness(design: Design, heading: str, groups: Groups) -> Table:
    header = [heading, "Randomized", "Died", "Withdrawn", "In error"]
    for name in design.endpoints:
        header += [f"{name.title()} {status}" for status in _STATUSES]

    def row(label: str, people: list[Participant]) -> list[str]:
        left = Counter[str](p.disposition for p in people)
        died = sum(map(has_died, people))
        counts = [len(people), died, left["withdrawn"], left["randomized_in_error"]]
        for name in design.endpoints:
            results = Counter(p.status(name) for p in people)
            counts += [results["recorded"], results["pending"], results["missing"]]
        return [label, *map(str, counts)]

    everyone = [participant for group in groups.values() for participant in group]
    return Table(header, [*(row(*group) for group in groups.items()), row("All", everyone)])


def completeness_by_visit(design: Design, people: Sequence[Participant]) -> Table:
    rows = []
    for each in design.assessments():
        counts = Counter(_status_at(p, each) for p in people)
        label = " at ".join(filter(None, (each.endpoint.title(), design.visit_of(each))))
        rows.append([label, *(str(counts[status]) for status in _STATUSES)])
    return Table(["Result", *map(str.title, _STATUSES)], rows)


def _status_at(participant: Participant, assessment: Assessment) -> str:
    """An early visit is no longer awaited once the last one is settled."""
    status = participant.status(*assessment)
    is_over = participant.status(assessment.endpoint) != "pending"
    return "missing" if status == "pending" and is_over else status


def baseline(design: Design, groups: Groups) -> Table:
    """Groups are rows, so that many arms with long names still fit."""
    columns = dict(_summaries(design))
    rows = [
        [label, str(len(people)), *(cell(people) if people else "–" for cell in columns.values())]
        for label, people in groups.items()
    ]
    return Table(["Group", "n", *columns], rows)


def _summaries(design: Design) -> Iterator[tuple[str, Callable[[list[Participant]], str]]]:
    def mean_and_sd(covariate: Number) -> Callable[[list[Participant]], str]:
        def cell(people: list[Participant]) -> str:
            values = np.array([p.covariates[covariate.name] for p in people])
            sd, scale = values.std(ddof=1) if len(values) > 1 else None, 10 * covariate.scale
            return f"{number(values.mean(), scale)} ({number(sd, scale)})"

        return cell

    def share(name: str, level: str) -> Callable[[list[Participant]], str]:
        return lambda people: percent(
            sum(p.covariates[name] == level for p in people) / len(people)
        )

    for covariate in design.covariates:
        if isinstance(covariate, Category):
            for level in covariate.levels:
                yield f"{covariate.name}: {level}", share(covariate.name, level)
        else:
            yield covariate.name, mean_and_sd(covariate)


def search(people: Sequence[Participant], text: str) -> list[Participant]:
    """Those whose id, site, arm or disposition holds the text, or whose number it is."""
    wanted = normalize_label(text)
    return [
        p
        for p in people
        if wanted == str(p.sequence)
        or any(
            wanted in normalize_label(each or "")
            for each in (p.participant_id, p.site, p.arm, _state(p))
        )
    ]


def _state(participant: Participant) -> str:
    return participant.disposition.replace("_", " ") + (", excluded" * participant.excluded)


def log(design: Design, people: Sequence[Participant]) -> Table:
    header = ["Participant", "No.", "Site", "Arm", "Propensity"]
    header += [Units.of(design, name).title for name in design.endpoints]
    rows = []
    for p in people:
        results = (
            p.status(name) if (value := p.value(name)) is None else exact(value)
            for name in design.endpoints
        )
        start = (p.participant_id, str(p.sequence), p.site or "", p.arm)
        propensity = "unknown" if p.is_recovered else percent(p.propensities[p.arm])
        rows.append([*start, propensity, *results, _state(p), when(p.randomized_at)])
    return Table([*header, "Status", "Randomized"], rows)
