"""A monitoring method's formulas: one class, which the service and the simulator both run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from rits.design import Design, EndpointName
from rits.schemas.looks import Measure
from rits.stats.arrays import Floats
from rits.stats.intervals.results import Analysis, Effects
from rits.stats.intervals.sample import LookData
from rits.stats.intervals.series import Series


class Method(ABC):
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

    def final_radius(self, design: Design, alpha: float) -> float | None:
        """An interval's half-width at the planned size, in standard errors under equal allocation.

        A method that gives it is compared with `horizon` when a design is checked.
        """
        return None


def alpha_of_contrast(design: Design) -> float:
    """A dose has its share even before it opens. A comparator takes none from the doses."""
    return design.monitoring.alpha / len(design.dose_arms)


def alpha_of_mean(design: Design) -> float:
    return design.monitoring.alpha / (len(design.dose_arms) + 1)
