"""The exhibits of a look's findings, each with the words that say how to read it."""

from collections.abc import Iterator, Sequence

from rits.design import Design, EndpointName
from rits.report.committee import curve_tables, history_plots, look_plots, look_tables, signal_table
from rits.report.drawing import abreast
from rits.report.exhibits import Exhibit, exact
from rits.report.units import Units
from rits.schemas.looks import Look
from rits.trial.domain.participant import Participant

_NOT_THROUGHOUT = (
    "A dose that was not open throughout is compared only with those who were randomized while it "
    "was, and only their results count towards its first look."
)


def has_estimates(look: Look) -> bool:
    contrasts = (c for measure in look.measures().values() for c in measure.contrasts)
    return any(contrast.estimate is not None for contrast in contrasts)


def signals(design: Design, look: Look) -> Iterator[Exhibit]:
    if look.signals:
        note = (
            f"Participants with each event{' at any visit' * design.has_visits}. A signal says "
            "that a dose has more than the other arms, beyond chance, but not how many more."
        )
        if design.comparators:
            note += " Comparators are in no test."
        yield Exhibit("", signal_table.signals(design, look), note)


def estimates(design: Design, look: Look) -> Iterator[Exhibit]:
    if test := look.efficacy.shapes:
        yield curve_tables.shapes_test(design, look, test)
    if has_estimates(look):
        forests = abreast(look_plots.forest(design, look, name) for name in design.endpoints)
        title = f"Each {'arm' if design.comparators else 'dose'} minus {design.arms[0]}"
        yield Exhibit(title, note=_forest_note(design, look), plot=forests)
    for name in design.endpoints:
        table = look_tables.endpoint(design, look, name)
        yield Exhibit(Units.of(design, name).title, table, _table_note(design, look, name))


def comparators(design: Design, look: Look) -> Iterator[Exhibit]:
    for name in design.endpoints:
        if (table := look_tables.against_comparators(design, look, name)).rows:
            units = Units.of(design, name)
            note = f"{units.direction} This is descriptive: no flag or recommendation rests on it."
            yield Exhibit(units.title, table, note)


def individuals(design: Design, look: Look, people: Sequence[Participant]) -> Iterator[Exhibit]:
    measures = look.measures()
    if names := [name for name in design.endpoints if measures[name].analysed]:
        plots = abreast(look_plots.individual_results(design, look, n, people) for n in names)
        marks = dict.fromkeys(look_plots.individual_key(design, name) for name in names)
        yield Exhibit("", note=" ".join(marks), plot=plots)


def _forest_note(design: Design, look: Look) -> str:
    notes = [
        f"An endpoint's intervals for the doses hold together with about "
        f"{100 - 100 * look.alpha:g}% confidence, however often you look ({look.method} method)."
    ]
    adjustments = {
        "the covariates": design.covariates,
        "adaptive allocation": design.allocation.method != "equal",
    }
    if made := [name for name, applies in adjustments.items() if applies]:
        notes.append(f"They allow for {' and for '.join(made)}.")
    shown = (Units.of(design, name).observed_heading.lower() for name in design.endpoints)
    notes.append(f"Under each arm is its {' or '.join(dict.fromkeys(shown))}.")
    if any(c.withheld for measure in look.measures().values() for c in measure.contrasts):
        notes.append("A hollow marker is an estimate with no interval: do not act on it.")
    return " ".join(notes)


def _table_note(design: Design, look: Look, name: EndpointName) -> str:
    measure, endpoint = look.measures()[name], design.endpoints[name]
    notes = [Units.of(design, name).direction]
    if endpoint.last_visit:
        notes.append(f"This is at {endpoint.last_visit}.")
    if len(endpoint.visits) > 1 and look.traits.uses_visits:
        notes.append("The estimates also use the earlier visits of anyone who lacks that one.")
    if any(each.n < measure.analysed for each in measure.contrasts if each.estimate is not None):
        notes.append(_NOT_THROUGHOUT)
    if measure.winsorized:
        notes.append("Only the estimates are winsorized; observed values are as recorded.")
    if imputed := sum(arm.imputed for arm in measure.observed):
        notes.append(f"{imputed} declared missing are counted as {exact(measure.missing_as or 0)}.")
    if look_tables.has_chances(look, name):
        goal = "past the margin" if endpoint.margin else "shown to work"
        notes.append(f"The chance of success is that of the dose itself being {goal} at the end.")
    if measure.trend and look_tables.has_trend(look):
        notes.append("The trend sets the higher doses against the lower.")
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
