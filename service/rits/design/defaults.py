"""The defaults that depend on the edition or on other keys.

They are written into the design, so that a later version cannot change them.
"""

import math
from typing import Any

from rits.design.fields import Section
from rits.design.keys import DesignKeys
from rits.design.options import Blocks


def fill_in(design: DesignKeys) -> None:
    if design.edition == 2:
        _edition_2(design)
    _fill(design, "allocation", burn_in=6 * len(design.arms), floor=_dose_floor(design))
    if design.monitoring.traits.predicts:
        _fill(design, "monitoring", futility_chance=design.futility_chance)
    if design.supply and design.supply.visits:
        _fill(design, "supply", lead_days=7)


def first_look(planned_size: int) -> int:
    """In edition 2."""
    return math.ceil(planned_size / 2)


def _edition_2(design: DesignKeys) -> None:
    if "disclose_propensities" not in design.model_fields_set:
        object.__setattr__(design, "disclose_propensities", False)
    _fill(design, "efficacy", target=design.target)
    _allocation(design)
    _fill(design, "monitoring", method="horizon", first_look=first_look(design.planned_size))
    if design.monitoring.traits.tests_dose_response:
        has_curve = len(design.curve_arms) > 2 and design.efficacy.margin == 0
        _fill(design, "monitoring", primary="shapes" if has_curve else "doses")
        _fill(design, "monitoring", shapes=design.shapes)


def _allocation(design: DesignKeys) -> None:
    # Comparisons with one control are most precise when it has √doses times a dose's share.
    control, root = design.arms[0], math.sqrt(len(design.dose_arms))
    ratio = dict.fromkeys(design.arms, 1) | {control: max(1, round(root))}
    floor = dict.fromkeys(design.arms, _dose_floor(design)) | {control: min(0.4, 1 / (1 + root))}
    _fill(design, "allocation", model="pooled", ratio=ratio, floor=floor)
    block = sum(design.ratio)
    _fill(design, "allocation", burn_in=block * math.ceil(6 * len(design.arms) / block))
    if "blocks" not in design.allocation.model_fields_set:  # `blocks: null` turns them off
        _fill(design, "allocation", blocks=Blocks())


def _dose_floor(design: DesignKeys) -> float:
    return min(0.1, 0.5 / len(design.arms))


def _fill(design: DesignKeys, name: str, **defaults: Any) -> None:
    """Set those keys of a section that have no value yet. They still count as not given."""
    section: Section = getattr(design, name).model_copy()
    for key, value in defaults.items():
        untouched = getattr(section, key) == type(section).model_fields[key].default
        is_given = key in section.model_fields_set and getattr(section, key) not in (None, ())
        if untouched and not is_given:
            object.__setattr__(section, key, value)
    object.__setattr__(design, name, section)
