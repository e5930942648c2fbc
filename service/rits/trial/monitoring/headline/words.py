"""Arms and amounts as a sentence names them."""

from rits.design import ENDPOINT_TYPES
from rits.schemas.looks import Look, MeasureLook

_LONGEST_LIST, _LONGEST_CONTROL = 60, 20  # characters


def amount(measure: MeasureLook, difference: float) -> str:
    return "−" * (difference < 0) + ENDPOINT_TYPES[measure.type].amount(
        abs(difference), measure.unit
    )


def control(look: Look) -> str:
    control = look.arms[0].arm
    return control if len(control) <= _LONGEST_CONTROL else "the control"


def names(arms: list[str]) -> str:
    """Long lists are counted; the tables mark them."""
    if len(arms) <= 1:
        return arms[0] if arms else "a dose"
    names = f"{', '.join(arms[:-1])} and {arms[-1]}"
    return names if len(names) <= _LONGEST_LIST else f"{len(arms)} doses"


def are(arms: list[str]) -> str:
    return f"{names(arms)} {'are' if len(arms) > 1 else 'is'}"
