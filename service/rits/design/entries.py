"""What a caller enters for a participant, read against the design."""

from collections.abc import Mapping
from functools import lru_cache

from rits.design.covariates import Covariate, Covariates
from rits.design.endpoints import Assessment, EndpointName
from rits.design.fields import MOST_FAULTS
from rits.design.protocol import Design
from rits.design.values import Notation, is_blank, match_label, number_or_none, suggest
from rits.errors import Fault, Invalid


def missing_code(design: Design, value: object, notation: Notation | None = None) -> str | None:
    """The design's missing-data code that `value` spells or, once read as a number, equals."""
    if not design.missing_codes:
        return None
    if code := match_label(value, design.missing_codes):
        return code
    number = number_or_none(value, notation or design.notation)
    return None if number is None else _by_number(design.missing_codes, design.notation).get(number)


@lru_cache(maxsize=64)
def _by_number(codes: tuple[str, ...], notation: Notation) -> dict[float | None, str]:
    return {number_or_none(code, notation): code for code in reversed(codes)}


def read_assessment(design: Design, name: EndpointName, visit: object) -> Assessment:
    """The endpoint at the visit that a caller names. A blank means its last."""
    if is_blank(visit):
        return Assessment(name)
    visits = design.endpoints[name].visits if name in design.endpoints else ()
    if found := match_label(visit, visits):
        return Assessment(name, None if found == visits[-1] else found)
    if not visits:
        raise Invalid.at("visit", f"{name} is not entered by visit; send it without one", visit)
    raise Invalid.at("visit", f"not one of {name}'s visits; {suggest(visit, visits)}", visit)


def read_covariate(
    design: Design, covariate: Covariate, value: object, notation: Notation
) -> float | str:
    # A level may be spelt like a missing-data code: NA for North America.
    if covariate.type == "category" and (level := covariate.named_level(value)):
        return level
    if not is_blank(value) and missing_code(design, value, notation) is None:
        return covariate.parse(value, notation)
    if covariate.default is None:
        raise ValueError("required: it is absent, blank or coded missing, and has no default")
    return covariate.default


def read_covariates(
    design: Design, given: Mapping[str, object], current: Covariates | None = None
) -> Covariates:
    """Clean values for all covariates. With `current`, an absent or blank one keeps its value."""
    names = [covariate.name for covariate in design.covariates]
    named: dict[str, object] = {}
    faults = []
    for key, value in given.items():
        name = key if key in names else match_label(key, names)
        if name is None:
            faults.append(Fault(f"covariates.{key}", f"unknown; {suggest(key, names)}", value))
        elif name in named:
            faults.append(Fault(f"covariates.{key}", f"{name!r} is given twice", value))
        else:
            named[name] = value
        if len(faults) > MOST_FAULTS:
            break

    clean: Covariates = {}
    notation = design.notation
    for covariate in design.covariates:
        value = named.get(covariate.name)
        try:
            if current is not None and is_blank(value):
                clean[covariate.name] = current[covariate.name]
            else:
                clean[covariate.name] = read_covariate(design, covariate, value, notation)
        except ValueError as error:
            faults.append(Fault(f"covariates.{covariate.name}", str(error), value))
    if faults:
        raise Invalid("", *faults)
    return clean
