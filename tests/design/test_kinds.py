"""Each kind is named in one place and listed in another, and the two must agree."""

from typing import get_args

import pytest

from rits.design import ENDPOINT_TYPES, EndpointType
from rits.methods import METHOD_TRAITS, MODEL_TRAITS, ModelName, MonitoringMethod
from rits.stats.allocation.models import MODELS
from rits.stats.intervals.methods import METHODS


@pytest.mark.parametrize(
    ("names", "table"),
    [
        (EndpointType, ENDPOINT_TYPES),
        (MonitoringMethod, METHODS),
        (MonitoringMethod, METHOD_TRAITS),
        (ModelName, MODELS),
        (ModelName, MODEL_TRAITS),
    ],
)
def test_every_name_that_a_design_may_give_is_listed(names, table):
    assert set(get_args(names)) == set(table)
