"""The dose-response section: the curve, or else the arms' means, and efficacy against safety."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design
from rits.report.committee import curve_tables, look_plots, look_tables
from rits.report.committee.results import has_estimates
from rits.report.drawing import INK, MARGIN, abreast, colour, legend, marks, plot
from rits.report.exhibits import Exhibit, sentence
from rits.report.panels import frame, padded, panel, scale, ticks
from rits.report.units import Units
from rits.schemas.dose_response import DoseResponse
from rits.schemas.looks import Look
from rits.trial.domain.state import State
from rits.trial.monitoring.dose_response import dose_response


def exhibits(state: State, look: Look) -> Iterator[Exhibit]:
    design, response = state.design, None
    if not has_estimates(look):
        return
    if design.doses:
        response = dose_response(state, look.method, design_hash=look.design_hash)
    arms = legend(look_tables.arm_labels(look))
    if response and response.curve:
        yield Exhibit(
            "The fitted curve",
            curve_tables.models(design, response),
            _curve_note(design, look, response),
            _curve(design, response),
            [each for arm, each in zip(design.arms, arms, strict=True) if arm in response.arms],
        )
    else:
        why = "too few arms have an interval" if response else "the design gives no numeric doses"
        yield Exhibit(
            "Adjusted mean on each arm",
            note=f"No curve is fitted, because {why}.",
            plot=abreast(look_plots.arm_means(design, look, name) for name in design.endpoints),
        )
    if (test := look.efficacy.shapes) and not test.withheld:
        yield Exhibit(
            "The shapes that are tested",
            curve_tables.shapes(design, test),
            "The test takes the shape with the largest z. Under each dose is the share of the "
            "full effect that the shape gives it.",
        )
    if look.safety:
        has_margins = any(endpoint.margin for endpoint in design.endpoints.values())
        yield Exhibit(
            "Efficacy against safety",
            note=f"Each arm minus {design.arms[0]}, in the units of the main results."
            + " A dashed line is a margin." * has_margins,
            plot=look_plots.trade_off(design, look),
            legend=arms,
        )
        yield Exhibit(
            Units.of(design, "utility").title,
            look_tables.endpoint(design, look, "utility"),
            _recommending(design),
        )


def _recommending(design: Design) -> str:
    needs = ["no safety flag rules out"]
    if design.has_target and design.target:
        needs.insert(0, "reach the target by their estimate")
    if design.has_target and design.safety and design.safety.margin:
        needs.insert(-1, "are within the safety margin by their estimate")
    return (
        "Once efficacy is shown, the dose with the best utility is recommended, among those that "
        f"{', and that '.join(needs)}."
    )


def _curve_note(design: Design, look: Look, response: DoseResponse) -> str:
    own = (
        sentence(warning.message.removeprefix("efficacy: "))
        for warning in response.warnings
        if warning not in look.warnings and warning.code != "no_margin"
    )
    key = "The line averages the models, and the markers are the arms' adjusted means."
    return " ".join((curve_tables.target_dose(design, response), key, response.note, *own)).strip()


@plot
def _curve(design: Design, response: DoseResponse) -> list[Axes]:
    units = Units.of(design, "efficacy")
    axes = panel(2.5, units.title, left=0.95, top=0.2)
    doses = [point.dose for point in response.curve]
    curve = units.levels([(p.estimate, p.lower, p.upper) for p in response.curve])
    axes.fill_between(doses, curve[:, 1], curve[:, 2], color=colour(0), alpha=0.15, linewidth=0)
    axes.plot(doses, curve[:, 0], color=INK, linewidth=2)
    means = units.levels(response.estimates)
    for arm, dose, mean in zip(response.arms, response.doses, means, strict=True):
        axes.plot(dose, mean, **marks(design.arms.index(arm)) | {"markersize": 8})
    if (target := response.target_dose) is not None:
        axes.axvline(target, **MARGIN)
        where = axes.get_xaxis_transform()
        axes.text(target, 1.01, "target dose", transform=where, ha="center", va="bottom", size=9)
    axes.set_ylim(units.towards_better(*padded(np.append(curve, means))))
    x, y = scale(axes.get_xlim(), gaps=5), ticks(units, axes.get_ylim(), levels=True)
    frame(axes, x=x, y=y, xlabel="Dose", ylabel="better →")
    return [axes]
