"""Reading the arms as a protocol lists them. Each function raises ValueError with the remedy."""

import re
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from rits.cli.init import answers
from rits.design.fields import require_distinct
from rits.design.keys import MAX_ARMS
from rits.design.values import normalize_label

CONTROL = "placebo"

# An amount, then perhaps a unit and a regimen: 10, 10 mg, 10 mg QD. Not 200/50 mg.
_AMOUNT = re.compile(r"(\d*\.?\d+) *(?:((?:[^\W\d]|%)\S*)(?: +(.+))?)?")

Doses = dict[str, float | None]  # by arm, the control first; None is off the dose-response curve


class _Dose(NamedTuple):
    name: str
    amount: float | None = None
    unit: str = ""
    regimen: str = ""
    is_stated: bool = False  # as in `200/50 mg = 75`


def doses(text: str) -> Doses:
    """`10, 30 mg` and `0, 10 mg, 30 mg` are the same. A number is never guessed: a name, a second
    regimen or 200/50 mg has none, unless it is stated.
    """
    found = [_dose(item) for item in _with_units(answers.items(text))]
    if found[0].amount == 0 or normalize_label(found[0].name) == CONTROL:
        found = found[1:]
    if not 1 <= len(found) < MAX_ARMS:
        raise ValueError(f"expected 1 to {MAX_ARMS - 1} doses besides the control")
    numbered = _of_one_regimen([d for d in found if d.amount is not None and not d.is_stated])
    require_distinct([CONTROL, *(each.name for each in found)])
    return {CONTROL: 0.0} | {
        each.name: each.amount if each.is_stated or each in numbered else None for each in found
    }


def _with_units(items: list[str]) -> list[str]:
    """In `10, 30 mg QD` the 10 shares what follows the 30."""
    matches = [_AMOUNT.fullmatch(item) if "=" not in item else None for item in items]
    endings = [(i, m.string[m.start(2) :]) for i, m in enumerate(matches) if m and m[2]]
    for index, match in enumerate(matches):
        if match and endings:
            ending = next((text for i, text in endings if i >= index), endings[-1][1])
            items[index] = f"{match[1]} {ending}"
    return items


def _dose(item: str) -> _Dose:
    name, equals, stated = item.partition("=")
    name = answers.label(name)
    if equals:
        return _Dose(name, answers.number(stated, low=1e-9), is_stated=True)
    if not (match := _AMOUNT.fullmatch(name)):
        return _Dose(name)
    amount, unit, regimen = match.groups("")
    return _Dose(name if unit else f"dose {amount}", float(amount), unit, normalize_label(regimen))


def _of_one_regimen(found: list[_Dose]) -> list[_Dose]:
    """The commonest: 10 mg twice a day is not on the same curve as 10 mg once a day."""
    if len({normalize_label(each.unit) for each in found}) > 1:
        raise ValueError("expected one unit for all the doses, or numbers as in `1 g = 1000`")
    kept = [each for each in found if each.regimen == mode(dose.regimen for dose in found)]
    if any(low >= high for low, high in pairwise([0, *(each.amount or 0 for each in kept)])):
        raise ValueError("expected the doses in rising order, each once")
    return kept


def comparators(doses: Doses, text: str) -> list[str]:
    names = [] if answers.is_none(text) else [answers.label(each) for each in text.split(",")]
    require_distinct([*doses, *names])
    if len(doses) + len(names) > MAX_ARMS:
        raise ValueError(f"expected at most {MAX_ARMS} arms in all")
    return names
