"""A search for the planned size, in words and tables."""

from rits.report.exhibits import Table
from rits.report.study.findings import SHOWS, choice, harm
from rits.report.study.tables import share, table_of
from rits.simulation.results.summary import Figure
from rits.simulation.sizing.summary import Sizing

_BAR = 40  # characters for full power


def conclusion(sizing: Sizing) -> list[str]:
    own, fresh, design = sizing.designs[0], sizing.confirmation, sizing.scenario["design"]
    aim = f"showing {SHOWS[own.primary]}"
    aim = aim if sizing.goal == "effect" else "recommending an acceptable dose"
    return [
        f"{sizing.scenario['name']} ({own.label})",
        harm(design, fresh),
        f"Plan for {own.size_text} participants, for a chance of {100 * sizing.target_power:g}% of "
        f"{aim}.",
        f"In {sizing.trials} fresh trials of {sizing.planned_size}, that chance was "
        f"{sizing.power.text('.1%')}. {choice(fresh) if sizing.goal == 'effect' else ''}".strip(),
        "Each ± is a Monte Carlo standard error; more --trials make it smaller.",
    ]


def tables(sizing: Sizing) -> dict[str, Table]:
    chosen = sizing.planned_size
    curve = [
        [str(point.planned_size), share(point.power), "█" * round(_BAR * (point.power.value or 0))]
        for point in sizing.curve
    ]
    designs = table_of(
        "Design",
        [(each.label, each) for each in sizing.designs],
        {
            "Tests for": lambda each: "one dose" if each.primary == "doses" else "a response",
            "Planned size": lambda each: each.size_text,
            "Harmful dose, %": lambda each: share(each.recommended_harmful),
            "Mean randomized": lambda each: _rough(each.randomized_at_stop),
            "Weeks": lambda each: _rough(each.weeks_to_last_result),
            "Regret": lambda each: _rough(each.regret),
            f"Power at {chosen}, %": lambda each: share(each.power_at_chosen_size),
        },
    )
    return {
        "Power by planned size, as fitted": Table(["Planned size", "Power, %", ""], curve),
        "Each design at the size that it needs; weeks run to the last result": designs,
    }


def _rough(figure: Figure | None) -> str:
    """With no standard error, which would hide the larger one that comes from the size."""
    if figure is None or figure.value is None:
        return "–"
    return f"{figure.value:.0f}" if figure.value >= 20 else f"{figure.value:.3g}"
