"""From a tally of trials to a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rits.simulation.looks import Analysis, schedule
from rits.simulation.scenario import Scenario
from rits.simulation.summary import Accuracy, Curves, Dose, Figure, Result, mean, root_mean_square
from rits.simulation.tally import Tally
from rits.simulation.world import World

_QUANTILES = (10, 25, 50, 75, 90)
_MEASURES = ("utility", "efficacy", "safety")


def summarise(
    scenario: Scenario, world: World, analysis: Analysis, options: dict[str, float], tally: Tally
) -> Result:
    design, alpha = scenario.design, scenario.design.monitoring.alpha
    kept = {name: np.concatenate(parts) for name, parts in tally.trials.items()}
    effects = world.true_scores[:, 1:] - world.true_scores[:, :1]
    stop_n = kept["stop_n"]

    def any_dose(name: str) -> Figure | None:
        return mean(kept[name].any(axis=1)) if name in kept else None

    def dose(index: int) -> Dose:
        mine = {name: values[:, index] for name, values in kept.items() if values.ndim > 1}
        safety = design.safety
        return Dose(
            true_effect=effects[0, index] * design.efficacy.step,
            miscoverage=mean(mine["missed"]),
            winner=mean(mine["winner"]),
            leader_at_end=mean(mine["leader_at_end"]),
            at_stop=_accuracy(mine["error_at_stop"], mine["width_at_stop"]),
            at_end=_accuracy(mine["error_at_end"], mine["width_at_end"]),
            true_safety_effect=effects[1, index] * safety.step if safety else None,
            safety_miscoverage=mean(mine["safety_missed"]) if safety else None,
            harm_by_stop=mean(mine["harm_by_stop"]) if safety else None,
        )

    missed, safety_missed = mean(kept["missed"].any(axis=1)), any_dose("safety_missed")
    return Result(
        allocation=design.allocation.method,
        analysis=analysis,
        options=options,
        alpha=alpha,
        miscoverage_any=missed,
        safety_miscoverage_any=safety_missed,
        stopped_efficacy=mean(kept["efficacy"]),
        stopped_futility=mean(kept["futility"]),
        harm_by_stop=any_dose("harm_by_stop"),
        harm_by_end=any_dose("harm_by_end"),
        mean_stop_n=mean(stop_n),
        stop_n_sd=root_mean_square(stop_n - stop_n.mean()),
        stop_n_quantiles={f"p{p}": np.percentile(stop_n, p) for p in _QUANTILES},
        participants=dict(zip(design.arms, map(mean, kept["participants"].T), strict=True)),
        regret={m: mean(kept[f"regret_{m}"]) for m in _MEASURES if f"regret_{m}" in kept},
        doses={arm: dose(index) for index, arm in enumerate(design.arms[1:])},
        warnings=[
            *_verdict("Efficacy", missed, alpha),
            *_verdict("Safety", safety_missed, alpha),
            *_unseen(kept["width_at_end"]),
        ],
        curves=_curves(scenario, analysis, tally.totals, len(stop_n)),
    )


def _accuracy(error: Any, width: Any) -> Accuracy:
    return Accuracy(bias=mean(error), rmse=root_mean_square(error), width=mean(width))


def _verdict(endpoint: str, missed: Figure | None, alpha: float) -> Iterator[str]:
    if missed is None or missed.value is None or missed.value <= alpha:
        return
    clear = missed.se is not None and missed.value - 2 * missed.se > alpha
    advice = (
        "Do not rely on these intervals."
        if clear
        else "That is within Monte Carlo error; run more trials to tell."
    )
    yield f"{endpoint} miscoverage is {missed.text('.1%')}, above alpha ({alpha:.1%}). {advice}"


def _unseen(width: Any) -> Iterator[str]:
    if (share := np.isnan(width).any(axis=1).mean()) > 0.01:
        yield f"In {share:.0%} of trials some dose had no interval at the end, so could not miss."


def _curves(scenario: Scenario, analysis: Analysis, totals: dict[str, Any], trials: int) -> Curves:
    doses = scenario.design.arms[1:]
    with np.errstate(invalid="ignore"):
        width = (totals["width"] / totals["intervals"]).T.tolist()
    return Curves(
        n=schedule(scenario, analysis).tolist(),
        miscoverage=(totals["missed"] / trials).tolist(),
        stopped=(totals["stopped"] / trials).tolist(),
        leader=dict(zip(doses, (totals["leader"].T / trials).tolist(), strict=True)),
        width=dict(zip(doses, width, strict=True)),
        regret={
            m: (totals[f"regret_{m}"] / trials).tolist()
            for m in _MEASURES
            if f"regret_{m}" in totals
        },
    )
