"""The allocation models, by the name that a design gives."""

from collections.abc import Mapping

from rits.design import Design
from rits.methods import ModelName
from rits.stats.allocation.model import AllocationModel
from rits.stats.allocation.pooled import Pooled
from rits.stats.allocation.separate import Separate

MODELS: Mapping[ModelName, type[AllocationModel]] = {"separate": Separate, "pooled": Pooled}


def model_for(design: Design) -> AllocationModel:
    return MODELS[design.allocation.model](design)
