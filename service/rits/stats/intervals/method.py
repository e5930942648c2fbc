"""What a monitoring method is: one class, which the service, the reports and the simulator ask."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from rits.design import Design, EndpointName
from rits.stats.arrays import Floats
from rits.stats.intervals.results import Analysis, Effects, Measure
from rits.stats.intervals.sample import LookData
from rits.stats.intervals.series import Series


class Method(ABC):
    bounded: ClassVar[bool] = False  # it holds up to the planned size, and analyses any last look
    predicts: ClassVar[bool] = False  # it gives the chance of success, which futility then follows
    tests_dose_response: ClassVar[bool] = False  # it has the trend and the shapes test
    uses_visits: ClassVar[bool] = False  # otherwise it takes only the final results
    uses_ridge: ClassVar[bool] = False  # the design's `monitoring.ridge`
    allows_for_drift: ClassVar[bool] = False  # so the order of the participants matters

    @abstractmethod
    def look(self, design: Design, data: LookData) -> dict[Measure, Analysis]:
        """One look at one trial: each endpoint that is given and, with both, the utility."""

    @abstractmethod
    def fit_series(
        self, design: Design, series: Mapping[EndpointName, Series]
    ) -> dict[EndpointName, Effects]:
        """Every look at a batch of trials. The effects lead with (trials, looks)."""

    @abstractmethod
    def utility(self, design: Design, efficacy: Series, safety: Series) -> Floats:
        """The estimates of each arm's utility minus the control's, (trials, looks, K − 1)."""


def alpha_of_contrast(design: Design) -> float:
    """A dose has its share even before it opens. A comparator takes none from the doses."""
    return design.monitoring.alpha / len(design.dose_arms)


def alpha_of_mean(design: Design) -> float:
    return design.monitoring.alpha / (len(design.dose_arms) + 1)
