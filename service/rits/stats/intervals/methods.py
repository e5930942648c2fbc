"""The monitoring methods, by the name that a design gives."""

from collections.abc import Mapping

from rits.methods import MonitoringMethod
from rits.stats.intervals.cross_fitted.method import Guarded, Published
from rits.stats.intervals.horizon.method import Horizon
from rits.stats.intervals.method import Method

METHODS: Mapping[MonitoringMethod, Method] = {
    "horizon": Horizon(),
    "guarded": Guarded(),
    "published": Published(),
}
