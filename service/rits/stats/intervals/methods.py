"""The monitoring methods. The service, `rits analyze` and the simulator all use this table."""

from collections.abc import Mapping
from typing import Protocol

from rits.design import Design
from rits.design.options import MonitoringMethod
from rits.stats.arrays import Bools
from rits.stats.intervals.cross_fitted.method import Guarded, Published
from rits.stats.intervals.horizon.method import Horizon
from rits.stats.intervals.moments import Sample
from rits.stats.intervals.results import Analysis, EffectsForSize, Measure
from rits.stats.intervals.series import Series


class Method(Protocol):
    @property
    def keeps_first_size(self) -> bool:
        """Whether it stays tuned to the first planned size when an amendment changes that."""

    def look(self, design: Design, sample: Sample, missing: Bools, measure: Measure) -> Analysis:
        """One look at one trial. `missing`, (n,), marks the results declared missing."""

    def fit_series(
        self, design: Design, series: Mapping[Measure, Series]
    ) -> dict[Measure, EffectsForSize]:
        """Every look at measures of one batch of trials. The effects are (trials, looks, …)."""


METHODS: Mapping[MonitoringMethod, Method] = {
    "horizon": Horizon(),
    "guarded": Guarded(),
    "published": Published(),
}
