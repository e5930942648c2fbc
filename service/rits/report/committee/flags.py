"""The row of flags under the headline, harm first."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from rits.schemas.looks import Look
from rits.trial.monitoring.headline import unassessed


class Flag(NamedTuple):
    text: str
    tone: Literal["", "raised", "harm"] = ""


def flags(look: Look, deaths: int) -> Iterator[Flag]:
    stop = look.stop
    if stop.signal:
        yield Flag("Safety signal: raised", "harm")
    elif look.signals:
        yield Flag("Safety signal: not raised")
    if stop.harm:
        yield Flag("Harm: raised", "harm")
    elif look.safety and not stop.signal:  # beside a signal, "not raised" would falsely reassure
        yield Flag(f"Harm: {'not yet assessed' if unassessed(look, 'safety') else 'not raised'}")
    if deaths:
        yield Flag(f"Deaths: {deaths}", "harm")
    if look.primary == "shapes":
        unshown = "not shown" if look.final else "not yet shown"
        yield (
            Flag("Dose response: shown", "raised")
            if stop.efficacy
            else Flag(f"Dose response: {unshown}")
        )
    else:
        yield _flag("Efficacy", stop.efficacy)
    yield _flag("Futility", stop.futility)
    if (dose := stop.recommended) is None:
        yield Flag("No dose is recommended")
    else:
        caveat = ", despite its signal" if dose in stop.signal else ""
        yield Flag(f"Recommended dose: {dose}{caveat}", "raised")


def _flag(name: str, is_raised: bool) -> Flag:
    return Flag(f"{name}: raised", "raised") if is_raised else Flag(f"{name}: not raised")
