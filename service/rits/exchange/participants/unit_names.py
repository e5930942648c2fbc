"""What the name of a unit means, however it is spelt."""

import re
from typing import NamedTuple

from rits.design.values import normalize_label

_LONGEST = 24  # characters in a unit
_POWERS = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "μ": -6, "mc": -6, "n": -9, "p": -12}
_PREFIX = f"({'|'.join(_POWERS)})"
_MEASURE = re.compile(rf"{_PREFIX}(g|mol|i?u|kat|m|l)(/{_PREFIX}l)?")
_IMPERIAL = ("lb", "in")  # with no prefix, or `min` would be a length
_MULTIPLES = {"": 0, "k": 3, "thou": 3, "mill": 6, "gi": 9, "ti": 12}
_COUNT = re.compile(rf"(?:[x×]?10[e^*]*(\d\d?)|({'|'.join(_MULTIPLES)}))(?:cells)?/{_PREFIX}l")
# Each other spelling, and the one that is read.
_RESPELT = {
    r" per ": "/",
    r" |\.$": "",
    r"^lbs$": "lb",
    r"^(.+g|g(?!l)|.*mol)_?([dm]?l)$": r"\1/\2",  # mgdl
    r"/100ml$": "/dl",
    r"g%$": "g/dl",
    r"/mm3$": "/ul",
}
# Within a name: `Glucose, mg/dL`, or with no slash, as a variable's must be, `GLUC_MGDL`.
CONCENTRATION = re.compile(
    rf"(?<![a-z]){_PREFIX}(g|mol|i?u|kat)( ?/ ?| per )({_PREFIX}l|100 ?ml)(?![a-z])"
    r"|(?<=[_ ])(([munp]g|g(?!l)|[munp]?mol)_?[dm]?l|m?g%)(?![a-z])",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    """The same for U/L and IU/L, or for ng/mL and µg/L."""

    base: str
    per_litre: bool
    power: int


def known(name: str) -> Unit | None:
    if len(name) > _LONGEST or not any(map(str.isalpha, name)):
        return None
    if name == "G/L":  # grams, or thousands of millions of cells
        return None
    molar = re.sub("^([mµμunp])M$", r"\1mol/L", name)  # only its capital tells mM from mm
    text = normalize_label(molar)
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text)
    if text in _IMPERIAL:
        return Unit(text, False, 0)
    if match := _MEASURE.fullmatch(text):
        power = _POWERS[match[1]] - _POWERS[match[4] or ""]
        return Unit(match[2].replace("iu", "u"), bool(match[3]), power)
    if match := _COUNT.fullmatch(text):
        power = int(match[1]) if match[1] else _MULTIPLES[match[2]]
        return Unit("cells", True, power - _POWERS[match[3]])
    return None


def meaning(name: str) -> Unit | str:
    """Two names of one unit have the same."""
    return known(name) or normalize_label(name).replace(" ", "").removesuffix("s")


def is_concentration(name: str) -> bool:
    return (unit := known(name)) is not None and unit.per_litre


def looks_like_unit(name: str) -> bool:
    """As mmol/mol and mL/min do, though rits does not know them, and yes/no does not."""
    return any(map(known, (name, *name.split("/"))))
