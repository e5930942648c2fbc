"""The exhibits of a look's findings, each with the words that say how to read it."""

from collections.abc import Iterator, Sequence

from rits.design import Design
from rits.report.committee import history_plots, look_plots, look_tables
from rits.report.drawing import abreast
from rits.report.exhibits import Exhibit, exact
from rits.report.units import Units
from rits.schemas.looks import Look, Measure
from rits.trial.domain.participant import Participant

_MARKS = {
    "continuous": "Each dot is one participant's result, and each bar an arm's mean.",
    "binary": "A dot is a participant with the event, and a stroke one without it.",
}


def has_estimates(look: Look) -> bool:
    contrasts = (c for measure in look.measures().values() for c in measure.contrasts)
    return any(contrast.estimate is not None for contrast in contrasts)


def signals(design: Design, look: Look) -> Iterator[Exhibit]:
    if look.signals:
        note = (
            "Participants with each event. A signal says that a dose has more of them than the "
            "other arms, beyond chance. It does not say how many more."
        )
        yield Exhibit("", look_tables.signals(design, look), note)


def estimates(design: Design, look: Look) -> Iterator[Exhibit]:
    if has_estimates(look):
        forests = abreast(look_plots.forest(design, look, name) for name in design.endpoints)
        yield Exhibit(f"Each dose minus {design.arms[0]}", note=_forest_note(look), plot=forests)
    for name in design.endpoints:
        table = look_tables.endpoint(design, look, name)
        yield Exhibit(Units.of(design, name).title, table, _table_note(look, name))


def individuals(design: Design, look: Look, people: Sequence[Participant]) -> Iterator[Exhibit]:
    measures = look.measures()
    if names := [name for name in design.endpoints if measures[name].analysed]:
        plots = abreast(look_plots.individual_results(design, look, n, people) for n in names)
        marks = dict.fromkeys(_MARKS[measures[name].type] for name in names)
        yield Exhibit("", note=" ".join(marks), plot=plots)


def _forest_note(look: Look) -> str:
    note = (
        f"Each endpoint's intervals hold together with about {100 - 100 * look.alpha:g}% "
        f"confidence, however often you look ({look.method} method). They are adjusted for "
        "any covariates and for adaptive allocation. Under each arm is what was observed on it: "
        "mean (sd), or events/n (%)."
    )
    if any(c.withheld for measure in look.measures().values() for c in measure.contrasts):
        note += " A hollow marker is an estimate with no interval: do not act on it."
    return note


def _table_note(look: Look, name: Measure) -> str:
    measure = look.measures()[name]
    notes = [f"{measure.better.title()} is better."]
    if measure.winsorized:
        notes.append("Only the estimates are winsorized; observed values are as recorded.")
    if imputed := sum(arm.imputed for arm in measure.observed):
        notes.append(f"{imputed} declared missing are counted as {exact(measure.missing_as or 0)}.")
    if look_tables.has_chances(look, name):
        notes.append("The chance of success is that of being past the margin at the planned size.")
    if measure.trend:
        notes.append("The trend sets the higher doses against the lower, with a margin of 0.")
    return " ".join(notes)


def over_time(design: Design, history: Sequence[Look]) -> Iterator[Exhibit]:
    for name, endpoint in design.endpoints.items():
        looks = [
            look
            for look in history
            if any(not contrast.withheld for contrast in look.measures()[name].contrasts)
        ]
        if looks:
            units = Units.of(design, name)
            margin = " The dashed line is the margin." if endpoint.margin else ""
            yield Exhibit(
                units.title,
                look_tables.history(design, looks, name),
                f"{units.minus(design.arms[0])}.{margin}",
                history_plots.sequences(design, looks, name),
            )
