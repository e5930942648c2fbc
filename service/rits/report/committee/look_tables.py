"""A look's numbers as tables, for the page, the reports and the terminal."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from rits.design import Design
from rits.report.exhibits import ABSENT, Flagged, Table, percent, when
from rits.report.units import Units
from rits.schemas.looks import Estimate, Look, Measure
from rits.trial.monitoring.headline import shown_to_work

WITHHELD = {
    "before_first_look": "before the first look",
    "too_few_results": "too few results",
    "no_variation": "no variation",
    "too_early": "too early",
    "past_planned_size": "past the planned size",
}


def progress(look: Look) -> str:
    """How far the trial has come."""
    result = "a final efficacy result" if look.efficacy.by_visit else "an efficacy result"
    text = f"{look.enrolled} of {look.planned_size} randomized, "
    text += f"{sum(arm.analysed for arm in look.arms)} with {result}"
    text += f", {look.in_follow_up} in follow-up." if look.in_follow_up else "."
    if (information := look.efficacy.information) is None:
        return text
    which = "The final look" if look.final else "This look"
    return f"{text} {which} has {percent(information)} of the planned information."


def arm_labels(look: Look) -> list[str]:
    labels = []
    for arm in look.arms:
        shut = "not yet open" if arm.unopened else "closed"
        notes = ", ".join(filter(None, ("comparator" * arm.comparator, shut * (not arm.open))))
        labels.append(f"{arm.arm} ({notes})" if notes else arm.arm)
    return labels


def flags(look: Look, name: Measure, arm: str) -> str:
    """What to say beside one dose's estimate."""
    if name == "efficacy":
        text = "beyond the margin" if look.efficacy.margin else "shown to work"
        return text * (arm in shown_to_work(look))
    raised = {"harm": look.stop.harm, "safety signal": look.stop.signal}
    return ", ".join(flag for flag, arms in raised.items() if arm in arms)


def _interval(interval: Estimate, write: Callable[[float | None], str]) -> str:
    if interval.estimate is None:
        return ABSENT
    bounds = f"{write(interval.lower)} to {write(interval.upper)}"
    inside = WITHHELD[interval.withheld] if interval.withheld else bounds
    return f"{write(interval.estimate)} ({inside})"


def chance(share: float | None) -> str:
    return ABSENT if share is None else percent(min(max(share, 0.001), 0.999))


def has_chances(look: Look, name: Measure) -> bool:
    """Once no more results can come, there is nothing left to predict."""
    settled = sum(arm.analysed + arm.missing for arm in look.arms) >= look.planned_size
    given = any(each.chance is not None for each in look.measures()[name].contrasts)
    return given and not settled and not look.final


def has_trend(look: Look) -> bool:
    """Beside the shapes test, a second test of the same question would only confuse."""
    return look.primary == "trend" or look.efficacy.shapes is None


def endpoint(design: Design, look: Look, name: Measure) -> Table:
    """What was observed on each arm, beside what is estimated from it."""
    measure, units = look.measures()[name], Units.of(design, name)
    trend = [measure.trend] if measure.trend and has_trend(look) else []
    contrasts = [*measure.contrasts, *trend]
    columns: dict[str, list[str]] = {"Arm": arm_labels(look) + ["Trend"] * len(trend)}
    if not units.shows_n:
        columns["n"] = [str(arm.n) for arm in measure.observed]
    columns[units.observed_heading] = [units.observed(arm) for arm in measure.observed]
    columns["Adjusted (interval)"] = [_interval(mean, units.level) for mean in measure.means]
    differences = [_interval(contrast, units.difference) for contrast in contrasts]
    columns[f"{units.minus(design.arms[0])} (interval)"] = ["", *differences]
    if has_chances(look, name):
        chances = ["", *(chance(each.chance) for each in contrasts)]
        columns["Chance of success"] = [
            "" if arm in design.comparator_arms else text for arm, text in enumerate(chances)
        ]
    raised = [flags(look, name, arm) for arm in design.arms]
    if any(raised):
        columns["Flag"] = [flag if name == "efficacy" else Flagged(flag) for flag in raised]
    return Table(list(columns), list(zip_longest(*columns.values(), fillvalue="")))


def against_comparators(design: Design, look: Look, name: Measure) -> Table:
    """A row for each dose, and a column for each comparator."""
    units, rows = Units.of(design, name), dict[str, list[str]]()
    found = look.measures()[name].against_comparators
    for each in found:
        rows.setdefault(each.arm, [each.arm]).append(_interval(each, units.difference))
    comparators = dict.fromkeys(each.comparator for each in found)
    return Table(["Dose", *(f"{units.minus(c)} (interval)" for c in comparators)], [*rows.values()])


def history(design: Design, looks: Sequence[Look], name: Measure) -> Table:
    units, rows = Units.of(design, name), []
    for look in looks:
        measure = look.measures()[name]
        stamp = f"Event {look.as_of}, {when(look.as_of_time)}" if look.as_of else str(look.enrolled)
        cells = (_interval(contrast, units.difference) for contrast in measure.contrasts)
        rows.append([stamp, str(measure.analysed), *cells])
    first = "Participants" if looks and looks[0].as_of is None else "Look"
    return Table([first, "Results", *design.arms[1:]], rows)
