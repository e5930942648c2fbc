"""The monitoring methods and allocation models by name, and what each of them can do.

Their formulas are in `stats/`. This module imports none of them, so that the design, the rules
and the command line's help can all read it.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

MonitoringMethod = Literal["guarded", "published", "horizon"]
ModelName = Literal["separate", "pooled"]


class MethodTraits(NamedTuple):
    bounded: bool = False  # it holds up to the planned size, and analyses any last look
    predicts: bool = False  # it gives the chance of success, which futility then follows
    tests_dose_response: bool = False  # it has the trend and the shapes test
    uses_visits: bool = False  # otherwise it takes only the final results
    uses_ridge: bool = False  # the design's `monitoring.ridge`
    allows_for_drift: bool = False  # so the order of the participants matters


class ModelTraits(NamedTuple):
    uses_priors: bool = False  # the design's `allocation.prior_sd` and `priors`


METHOD_TRAITS: Mapping[MonitoringMethod, MethodTraits] = {
    "guarded": MethodTraits(uses_ridge=True),
    "published": MethodTraits(uses_ridge=True),
    "horizon": MethodTraits(
        bounded=True,
        predicts=True,
        tests_dose_response=True,
        uses_visits=True,
        allows_for_drift=True,
    ),
}
MODEL_TRAITS: Mapping[ModelName, ModelTraits] = {
    "separate": ModelTraits(uses_priors=True),
    "pooled": ModelTraits(),
}
