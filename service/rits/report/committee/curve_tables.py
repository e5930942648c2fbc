"""The test of a dose response, and the fitted curve, in tables and words."""

from rits.design import Design
from rits.report.committee.look_tables import WITHHELD, chance, has_chances
from rits.report.design_table import shape_name
from rits.report.exhibits import Exhibit, Table, exact, number, percent
from rits.report.units import Units
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import Look, ShapesTest
from rits.trial.monitoring.headline.efficacy import p_values

_MODELS = {
    "linear": "Linear",
    "quadratic": "Quadratic",
    "emax": "Emax",
    "sigmoid_emax": "Sigmoid Emax",
}
_QUESTION = "Is there a dose response?"


def shapes_test(design: Design, look: Look, test: ShapesTest) -> Exhibit:
    if test.withheld:
        return Exhibit(_QUESTION, note=f"There is no test: {WITHHELD[test.withheld]}.")
    to_come = has_chances(look, "efficacy") and not test.shown
    p, needed = p_values(test)
    cells = {
        "Test": "Multiple contrasts (MCP-Mod)",
        "One-sided p": p.removeprefix("= "),
        "This look needs": f"under {needed}",
        "Shown": "Yes" if test.shown else "Not yet" if to_come else "No",
    }
    if to_come:
        cells["Chance of being shown at the end"] = chance(test.chance)
    note = (
        f"The p-value allows for trying {len(test.statistics)} shapes. "
        * (len(test.statistics) > 1)
        + f"A trial with one look would need {exact(look.alpha / 2)}. Here the bar is stricter, "
        "which is the price of looking at any time."
    )
    doses = (design.arms[arm] for arm in design.dose_arms)
    if unnumbered := [dose for dose in doses if dose not in (design.doses or {})]:
        note += (
            f" The test and the curve leave out each arm with no number: {', '.join(unnumbered)}."
        )
    if look.primary != "shapes":
        note += f" This test is secondary: the flags follow the {look.primary}."
    return Exhibit(_QUESTION, Table(list(cells), [list(cells.values())], prose=True), note)


def shapes(design: Design, test: ShapesTest) -> Table:
    """Each candidate's statistic, and the share of its largest effect that it gives each dose."""
    doses = design.doses or {}
    rows = []
    for shape, statistic in zip(design.shapes, test.statistics, strict=True):
        heights = shape.at(list(doses.values()))
        shares = (f"{each:z.0%}" for each in heights / (abs(heights).max() or 1))
        rows.append([shape_name(shape), number(statistic.z, 10), *shares])
    return Table(["Shape", "z", *doses], rows)


def models(design: Design, response: DoseResponse) -> Table:
    """Each dose-response model's fit at the doses tried."""
    units = Units.of(design, "efficacy")
    rows = [
        [
            _MODELS[name],
            percent(fit.weight),
            *[_dose(fit.target_dose, "not reached")] * bool(response.target),
            *map(units.level, fit.fitted),
        ]
        for name, fit in response.models.items()
    ]
    return Table(
        ["Model", "Weight", *["Target dose"] * bool(response.target), *response.arms], rows
    )


def _dose(value: float | None, if_none: str = "") -> str:
    """To three figures, since the doses tried may span several powers of ten."""
    return if_none if value is None else number(value, 10 * value)


def target_dose(design: Design, response: DoseResponse) -> str:
    """In a sentence or two. With no target there is none, and the curve's warnings say so."""
    if not response.target:
        return ""
    gain = design.efficacy.amount(response.target, response.unit)
    without = percent(response.share_without_target or 0)
    draws = f"Of the bootstrap's draws, {without} have no target dose."
    if response.target_dose is None:
        return f"There is no target dose: no dose tried has a fitted gain of {gain}. {draws}"
    ends = (response.target_dose_lower, response.target_dose_upper)
    low, high = (_dose(end, "beyond the doses tried") for end in ends)
    top, arm = max((dose, arm) for arm, dose in (design.doses or {}).items())
    return (
        f"The target dose, the least whose fitted gain reaches {gain}, is "
        f"{_dose(response.target_dose)} ({response.level:.0%} band: {low} to {high}). "
        f"That is in the units of the design's doses, where “{arm}” counts as {exact(top)}. "
        f"{draws} The target dose takes no account of safety."
    )
