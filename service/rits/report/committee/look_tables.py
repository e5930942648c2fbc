"""A look's numbers as tables, for the page, the reports and the terminal."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from rits.design import Design
from rits.report.exhibits import ABSENT, Flagged, Table, exact, number, out_of, percent, when
from rits.report.units import Units
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import Estimate, Look, Measure, Signal
from rits.trial.monitoring.headline import shown_to_work
from rits.trial.monitoring.wording import p_equals, p_value

WITHHELD = {
    "before_first_look": "before the first look",
    "too_few_results": "too few results",
    "no_variation": "no variation",
    "too_early": "too early",
    "past_planned_size": "past the planned size",
}
_MODELS = {
    "linear": "Linear",
    "quadratic": "Quadratic",
    "emax": "Emax",
    "sigmoid_emax": "Sigmoid Emax",
}


def arm_labels(look: Look) -> list[str]:
    return [
        arm.arm if arm.open else f"{arm.arm} ({'not yet open' if arm.unopened else 'closed'})"
        for arm in look.arms
    ]


def flags(look: Look, name: Measure, arm: str) -> str:
    """What to say beside one dose's estimate."""
    if name == "efficacy":
        return "beyond the margin" * (arm in shown_to_work(look))
    raised = {"harm": look.stop.harm, "safety signal": look.stop.signal}
    return ", ".join(flag for flag, arms in raised.items() if arm in arms)


def _interval(interval: Estimate, write: Callable[[float | None], str]) -> str:
    if interval.estimate is None:
        return ABSENT
    bounds = f"{write(interval.lower)} to {write(interval.upper)}"
    inside = WITHHELD[interval.withheld] if interval.withheld else bounds
    return f"{write(interval.estimate)} ({inside})"


def _chance(chance: float | None) -> str:
    return ABSENT if chance is None else percent(min(max(chance, 0.001), 0.999))


def has_chances(look: Look, name: Measure) -> bool:
    """Once no more results can come, there is nothing left to predict."""
    settled = sum(arm.analysed + arm.missing for arm in look.arms) >= look.planned_size
    given = any(each.chance is not None for each in look.measures()[name].contrasts)
    return given and not settled and look.status != "closed"


def endpoint(design: Design, look: Look, name: Measure) -> Table:
    """What was observed on each arm, beside what is estimated from it."""
    measure, units = look.measures()[name], Units.of(design, name)
    contrasts = [*measure.contrasts, *filter(None, [measure.trend])]
    columns: dict[str, list[str]] = {"Arm": arm_labels(look) + ["Trend"] * bool(measure.trend)}
    if not units.binary:
        columns["n"] = [str(arm.n) for arm in measure.observed]
    columns[units.observed_heading] = [units.observed(arm) for arm in measure.observed]
    columns["Adjusted (interval)"] = [_interval(mean, units.level) for mean in measure.means]
    differences = [_interval(contrast, units.difference) for contrast in contrasts]
    columns[f"{units.minus(design.arms[0])} (interval)"] = ["", *differences]
    if has_chances(look, name):
        columns["Chance of success"] = ["", *(_chance(each.chance) for each in contrasts)]
    raised = [flags(look, name, arm) for arm in design.arms]
    if any(raised):
        columns["Flag"] = [flag if name == "efficacy" else Flagged(flag) for flag in raised]
    return Table(list(columns), list(zip_longest(*columns.values(), fillvalue="")))


def signals(design: Design, look: Look) -> Table:
    """A row for each kind of event, with the arms' counts and the strongest evidence."""
    rows = []
    for kind in dict.fromkeys(signal.event for signal in look.signals):
        groups = [signal for signal in look.signals if signal.event == kind]
        label = _safety_event(design) if kind == "safety" else kind
        rows.append([label, *_events_by_arm(groups), _evidence(groups)])
    return Table(["Event", *arm_labels(look), "Signal"], rows)


def _safety_event(design: Design) -> str:
    safety = design.endpoints["safety"]
    name = safety.name or (safety.unit if safety.type == "binary" else None) or "Safety result"
    if safety.alert is None:
        return name if safety.better == "lower" else f"{name}: no"
    return f"{name} {'≥' if safety.better == 'lower' else '≤'} {exact(safety.alert)}"


def _events_by_arm(groups: Sequence[Signal]) -> list[str]:
    doses = [group for group in groups if len(group.arms) == 1]
    every_dose = max(groups, key=lambda group: len(group.arms))
    cells = [out_of(every_dose.other_events, every_dose.other_n)]
    return cells + [(Flagged if d.raised else str)(out_of(d.events, d.n)) for d in doses]


def _evidence(groups: Sequence[Signal]) -> str:
    """The reciprocal of the evidence is a p-value that holds at every look."""
    strongest = max(group.evidence for group in groups)
    if raised := [g.arms[0] if len(g.arms) == 1 else "all doses" for g in groups if g.raised]:
        return Flagged(f"Raised: {', '.join(raised)} ({p_equals(1 / strongest)})")
    if strongest <= 1:
        return "No: nothing points to an excess"
    return f"No: {p_equals(1 / strongest)}, and a signal needs {p_value(1 / groups[0].threshold)}"


def history(design: Design, looks: Sequence[Look], name: Measure) -> Table:
    units, rows = Units.of(design, name), []
    for look in looks:
        measure = look.measures()[name]
        stamp = f"Event {look.as_of}, {when(look.as_of_time)}" if look.as_of else str(look.enrolled)
        cells = (_interval(contrast, units.difference) for contrast in measure.contrasts)
        rows.append([stamp, str(measure.analysed), *cells])
    first = "Participants" if looks and looks[0].as_of is None else "Look"
    return Table([first, "Results", *design.arms[1:]], rows)


def models(design: Design, response: DoseResponse) -> Table:
    """Each dose-response model's fit at the doses tried."""
    units = Units.of(design, "efficacy")
    no_target = "not reached" if response.margin else "no margin"
    rows = [
        [
            _MODELS[name],
            percent(fit.weight),
            no_target if fit.target_dose is None else _dose(fit.target_dose),
            *map(units.level, fit.fitted),
        ]
        for name, fit in response.models.items()
    ]
    return Table(["Model", "Weight", "Target dose", *response.arms], rows)


def _dose(value: float) -> str:
    """To three figures, since the doses tried may span several powers of ten."""
    return number(value, 10 * value)


def target_dose(response: DoseResponse) -> str:
    """In a sentence or two. With no margin there is none, and the curve's warnings say so."""
    if not response.margin:
        return ""
    without = percent(response.share_without_target or 0)
    draws = f"Of the bootstrap's draws, {without} have no target dose."
    if response.target_dose is None:
        return f"There is no target dose: the curve does not reach the margin. {draws}"
    ends = (response.target_dose_lower, response.target_dose_upper)
    low, high = ("beyond the doses tried" if end is None else _dose(end) for end in ends)
    return (
        f"The target dose, the least whose fitted gain reaches the margin, is "
        f"{_dose(response.target_dose)} ({response.level:.0%} band: {low} to {high}). "
        f"{draws} The target dose takes no account of safety."
    )
