"""Method `horizon`: intervals that may be read at any time up to the planned size.

A look goes from `follow_up` (each participant's completed result) to `leave_one_out` (the outcome
model), `estimates` and `inference`. The formulas are set out in docs/method.md.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rits.design import Design, EndpointName
from rits.schemas.looks import Measure
from rits.stats.arrays import Floats, runs
from rits.stats.intervals.horizon import leave_one_out
from rits.stats.intervals.horizon.estimates import Aipw
from rits.stats.intervals.horizon.follow_up import Results
from rits.stats.intervals.horizon.inference import Inference
from rits.stats.intervals.method import Method
from rits.stats.intervals.results import Analysis, Effects, Intervals, joined
from rits.stats.intervals.sample import LookData, Sample
from rits.stats.intervals.series import Series

_CELLS_AT_ONCE = 200_000  # trials × looks × participants × columns


class Horizon(Method):
    def look(self, design: Design, data: LookData) -> dict[Measure, Analysis]:
        results: dict[Measure, Results] = {
            name: Results.of(_one_look(data, name)) for name in data.samples
        }
        if len(results) == 2:
            results["utility"] = Results.utility(design, results["efficacy"], results["safety"])
        return {
            name: _analysis(Inference(design, name, aipw, data.closed, data.excluded))
            for name, aipw in _fit(design, results).items()
        }

    def fit_series(
        self, design: Design, series: Mapping[EndpointName, Series]
    ) -> dict[EndpointName, Effects]:
        def effects(trials: slice, looks: slice) -> list[Effects]:
            results: dict[Measure, Results] = {
                name: Results.of(each.part(trials, looks)) for name, each in series.items()
            }
            return [Inference(design, *each).effects() for each in _fit(design, results).items()]

        trials, looks = _parts(next(iter(series.values())))
        found = [[effects(some, run) for run in looks] for some in trials]
        return {
            name: joined([joined([part[index] for part in row], axis=1) for row in found], axis=0)
            for index, name in enumerate(series)
        }

    def utility(self, design: Design, efficacy: Series, safety: Series) -> Floats:
        both = Results.utility(design, Results.of(efficacy), Results.of(safety))
        arms = np.eye(len(design.arms))
        return _fit(design, {"utility": both})["utility"].estimates(arms[1:] - arms[0]).estimate

    def means(self, design: Design, name: EndpointName, series: Series) -> Intervals:
        """Each arm's own mean at every look, (trials, looks, K)."""
        return Inference(design, name, _fit(design, {name: Results.of(series)})[name]).means()[0]


def _fit(design: Design, results: Mapping[Measure, Results]) -> dict[Measure, Aipw]:
    """Measures that are known for the same participants share most of the model's work."""
    first, *others = results.values()
    if any((each.analysed != first.analysed).any() for each in others):
        return {name: _fit(design, {name: each})[name] for name, each in results.items()}
    scores = np.stack([each.score for each in results.values()])
    fits = leave_one_out.fit(first.sample, scores, first.analysed)
    return {
        name: Aipw(each, fit, is_rate=name != "utility" and design.endpoints[name].is_rate)
        for (name, each), fit in zip(results.items(), fits, strict=True)
    }


def _parts(series: Series) -> tuple[list[slice], list[slice]]:
    """Runs of trials and of looks, few enough at a time to keep the arrays small."""
    trials, n, arms = series.sample.q.shape
    looks = max(1, _CELLS_AT_ONCE // (n * (arms + series.sample.phi.shape[-1])))
    return runs(trials, looks // series.looks), runs(series.looks, looks)


def _one_look(data: LookData, name: EndpointName) -> Series:
    """A batch of one trial, with one look."""
    sample, missing = data.samples[name], data.missing[name]
    if not len(sample.arm):
        sample, missing = _nobody(sample), np.zeros(1, dtype=bool)
    series = Series(sample.trial(None), np.where(sample.known | missing, 0, 1)[None], looks=1)
    if sample.earlier is None:
        return series
    return replace(series, earlier_seen=np.zeros((1, *sample.earlier.shape), dtype=np.intp))


def _nobody(empty: Sample) -> Sample:
    """One participant without a result, which gives the same look as none."""
    phi, q = np.ones((1, empty.phi.shape[-1])), np.ones((1, empty.q.shape[-1]))
    return Sample(phi, np.zeros(1, np.intp), q / q.size, np.full(1, np.nan), np.ones(1, np.intp))


def _analysis(inference: Inference) -> Analysis:
    aipw, (means, variance) = inference.aipw, inference.means()
    analysed, against = aipw.results.analysed[0, 0], inference.against_comparators()
    g = np.where(aipw.propensities > 0, aipw.pseudo_outcomes, np.nan)
    return Analysis(
        inference.effects()[0, 0],
        means[0, 0],
        variance[0, 0],
        residuals=aipw.fit.residuals[0, 0, analysed],
        pseudo_outcomes=g[0, 0].T[analysed],
        against_comparators=against[0, 0] if against else None,
    )
