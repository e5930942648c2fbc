"""From a tally of trials to a result."""

from typing import Any

import numpy as np

from rits.design import Design
from rits.simulation.engine.analyses import ANALYSES, AnalysisName
from rits.simulation.results.summary import (
    Accuracy,
    Curves,
    Dose,
    Figure,
    Result,
    mean,
    root_mean_square,
)
from rits.simulation.results.tally import Tally
from rits.simulation.results.warnings import warnings
from rits.simulation.scenario.answers import Answers
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.stats.arrays import Bools

_QUANTILES = (10, 25, 50, 75, 90)
_MEASURES = ("utility", "efficacy", "safety")


def summarise(
    scenario: Scenario,
    world: World,
    analysis: AnalysisName,
    options: dict[str, float],
    tally: Tally,
) -> Result:
    design, alpha = scenario.design, scenario.design.monitoring.alpha
    kept = {name: np.concatenate(parts) for name, parts in tally.trials.items()}
    answers, stop_n = Answers.of(design, world), kept["stop_n"]

    def any_of(name: str, doses: Bools = answers.is_dose) -> Figure:
        return mean(kept[name][:, doses].any(axis=1))

    def any_dose(name: str) -> Figure | None:
        return any_of(name) if name in kept else None

    result = Result(
        allocation=design.allocation.method,
        analysis=analysis,
        primary=ANALYSES[analysis].primary(design),
        options=options,
        alpha=alpha,
        miscoverage_any=any_of("missed"),
        safety_miscoverage_any=any_dose("safety_missed"),
        stopped_efficacy=mean(kept["efficacy"]),
        stopped_futility=mean(kept["futility"]),
        harm_by_stop=any_dose("harm_by_stop"),
        harm_by_end=any_dose("harm_by_end"),
        ever_efficacy=mean(kept["ever_efficacy"]),
        stopped_trend=mean(kept["trend"]) if "trend" in kept else None,
        ever_dose_response=mean(kept["dose_response"]) if "dose_response" in kept else None,
        safety_signal=any_dose("signal"),
        stopped_harm=mean(kept["harm"]) if scenario.close_on_harm else None,
        recommended_best=mean(kept["recommended_best"]),
        recommended_harmful=any_of("recommended", answers.harmful) if design.safety else None,
        recommended_acceptable=any_of("recommended", answers.acceptable),
        on_harmful_doses=mean(kept["on_harmful_doses"]) if design.safety else None,
        randomized_at_stop=mean(kept["randomized"]),
        weeks_to_stop=mean(kept["stop_time"]) if scenario.calendar else None,
        weeks_to_last_result=mean(kept["last_result"]) if scenario.calendar else None,
        allocated_after_results=mean(kept["after_results"]),
        mean_stop_n=mean(stop_n),
        stop_n_sd=root_mean_square(stop_n - stop_n.mean()),
        stop_n_quantiles={f"p{p}": np.percentile(stop_n, p) for p in _QUANTILES},
        participants=dict(zip(design.arms, map(mean, kept["participants"].T), strict=True)),
        regret={m: mean(kept[f"regret_{m}"]) for m in _MEASURES if f"regret_{m}" in kept},
        doses={arm: _dose(design, answers, kept, i) for i, arm in enumerate(design.arms[1:])},
        warnings=[],
        curves=_curves(design, tally.totals, len(stop_n)),
        examples=tally.examples,
    )
    return result.model_copy(update={"warnings": list(warnings(scenario, result, kept))})


def _dose(design: Design, answers: Answers, kept: dict[str, Any], index: int) -> Dose:
    mine = {name: values[:, index] for name, values in kept.items() if values.ndim > 1}

    def share(name: str) -> Figure | None:
        return mean(mine[name]) if name in mine else None

    truth = {name: answers.effects[name][index] * e.step for name, e in design.endpoints.items()}
    return Dose(
        true_effect=truth["efficacy"],
        miscoverage=mean(mine["missed"]),
        winner=mean(mine["winner"]),
        leader_at_end=mean(mine["leader_at_end"]),
        at_stop=_accuracy(mine["error_at_stop"], mine["width_at_stop"]),
        at_end=_accuracy(mine["error_at_end"], mine["width_at_end"]),
        true_safety_effect=truth.get("safety"),
        safety_miscoverage=share("safety_missed"),
        harm_by_stop=share("harm_by_stop"),
        safety_signal=share("signal"),
        closed_for_harm=share("closed"),
        recommended=mean(mine["recommended"]),
        works=bool(answers.works[index]),
        is_best=bool(answers.best[index]),
        is_harmful=bool(answers.harmful[index]),
        is_acceptable=bool(answers.acceptable[index]),
        is_comparator=not answers.is_dose[index],
    )


def _accuracy(error: Any, width: Any) -> Accuracy:
    return Accuracy(bias=mean(error), rmse=root_mean_square(error), width=mean(width))


def _curves(design: Design, totals: dict[str, Any], trials: int) -> Curves:
    doses = design.arms[1:]
    with np.errstate(invalid="ignore"):
        width = (totals["width"] / totals["intervals"]).T.tolist()
    return Curves(
        n=np.rint(totals["ended"] / trials).astype(int).tolist(),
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
