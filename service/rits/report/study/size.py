"""A search for the planned size, in words and tables."""

from rits.report.exhibits import Table, number
from rits.report.study.tables import count, share, table_of
from rits.simulation.results.summary import Figure
from rits.simulation.sizing.summary import Candidate, Sizing

_BAR = 40  # characters for full power


def conclusion(sizing: Sizing) -> list[str]:
    own, fresh = sizing.designs[0], sizing.confirmation
    weeks = f", after {count(fresh.weeks_to_stop)} weeks" if fresh.weeks_to_stop else ""
    return [
        f"{sizing.scenario['name']} ({own.label}): plan for {_size(own)} participants for "
        f"{100 * sizing.target_power:g}% power.",
        f"In {sizing.trials} fresh trials of {sizing.planned_size}, power was "
        f"{sizing.power.text('.1%')}, and {count(fresh.randomized_at_stop)} were randomized by the "
        f"stop{weeks}.",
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
            "Planned size": _size,
            "Randomized at the stop": lambda each: count(each.randomized_at_stop),
            "Weeks": lambda each: count(each.weeks_to_stop),
            "Regret": lambda each: _regret(each.regret),
            f"Power at {chosen}, %": lambda each: share(each.power_at_chosen_size),
            f"Regret at {chosen}": lambda each: _regret(each.regret_at_chosen_size),
        },
    )
    return {
        "Power by planned size": Table(["Planned size", "Power, %", ""], curve),
        "Each design at the size that it needs (regret is summed over participants)": designs,
    }


def _regret(figure: Figure | None) -> str:
    """With no standard error, which would hide the larger one that comes from the size."""
    return number(figure.value, 10 * (figure.value or 0)) if figure else "–"


def _size(candidate: Candidate) -> str:
    if candidate.planned_size is None:
        return "over --max-size"
    se = round(candidate.planned_size_se or 0)
    return f"{candidate.planned_size} ± {se}" if se else str(candidate.planned_size)
