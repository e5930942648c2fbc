"""The dose-response section: the curve, or else the arms' means, and efficacy against safety."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design
from rits.report.committee import look_plots, look_tables
from rits.report.committee.results import has_estimates
from rits.report.drawing import INK, MARGIN, abreast, colour, legend, marks, plot
from rits.report.exhibits import Exhibit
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
            look_tables.models(design, response),
            _curve_note(look, response),
            _curve(design, response),
            arms,
        )
    else:
        why = "too few arms have an interval" if response else "the design gives no numeric doses"
        yield Exhibit(
            "Adjusted mean on each arm",
            note=f"No curve is fitted, because {why}.",
            plot=abreast(look_plots.arm_means(design, look, name) for name in design.endpoints),
        )
    if look.safety:
        yield Exhibit(
            "Efficacy against safety",
            note=f"Each dose minus {design.arms[0]}. The dashed lines are the margins.",
            plot=look_plots.trade_off(design, look),
            legend=arms,
        )
        yield Exhibit(
            Units.of(design, "utility").title,
            look_tables.endpoint(design, look, "utility"),
            "Of the doses that are shown to work and that no safety flag rules out, the one "
            "with the best utility is recommended.",
        )


def _curve_note(look: Look, response: DoseResponse) -> str:
    own = (warning.message for warning in response.warnings if warning not in look.warnings)
    key = "The line averages the models, and the markers are the arms' adjusted means."
    return " ".join((look_tables.target_dose(response), key, response.note, *own)).strip()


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
        axes.text(target, 1.01, "target", transform=where, ha="center", va="bottom", size=9)
    axes.set_ylim(units.towards_better(*padded(np.append(curve, means))))
    x, y = scale(axes.get_xlim(), gaps=5), ticks(units, axes.get_ylim(), levels=True)
    frame(axes, x=x, y=y, xlabel="Dose", ylabel="better →")
    return [axes]
