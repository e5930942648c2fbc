"""Rules for a new version of the design."""

from collections.abc import Iterator

from rits.design import Design, parse_design
from rits.design.amendments import refusals
from rits.design.protocol import fingerprint
from rits.design.values import number_or_none
from rits.errors import Conflict, Fault, Invalid
from rits.trial.domain.events import Amended
from rits.trial.domain.rules.base import require, require_unlocked
from rits.trial.domain.state import State


def check_amendment(state: State, data: Amended) -> None:
    """The state must hold every participant."""
    require_unlocked(state)
    require(data.previous == state.design_hash, "its `previous` is not the design in force")
    require(data.design_hash == fingerprint(data.design), "the design has another hash")
    require(data.design_hash != data.previous, "it changes nothing")
    new = parse_design(data.design)
    if faults := refusals(state.design, new):
        raise Invalid("", *faults)
    if faults := [*_size(state, new), *_kits(state, new), *_missing_codes(state, new)]:
        raise Conflict("", *faults)


def _size(state: State, new: Design) -> Iterator[Fault]:
    size = new.planned_size
    first_look = min(design.monitoring.first_look for design in (state.design, new))
    if size == state.design.planned_size:
        return
    if size <= state.enrolled:
        message = f"expected more than the {state.enrolled} enrolled; to end enrolment, stop it"
        yield Fault("planned_size", message, size)
    people = state.participants.values()
    # Retracted and excluded results count too: there may have been an interval while they stood.
    entered = max(sum(name in each.results for each in people) for name in new.endpoints)
    if not new.monitoring.traits.bounded:
        return
    fixed = f"the `{new.monitoring.method}` boundary depends on the size, so the size is fixed once"
    if entered >= first_look:
        why = f"{entered} results are in, and the first look is at {first_look}"
        yield Fault("planned_size", f"{fixed} there can have been an interval: {why}", size)
    elif new.has_final_look and _has_ended(state):
        yield Fault("planned_size", f"{fixed} the trial is stopped or complete", size)


def _has_ended(state: State) -> bool:
    """Such a trial can have been analysed, whatever its first look."""
    included = [each for each in state.participants.values() if not each.excluded]
    is_complete = state.enrolled >= state.design.planned_size and any(
        all(each.result(name) for each in included) for name in state.design.endpoints
    )
    return is_complete or state.status == "stopped"


def _kits(state: State, new: Design) -> Iterator[Fault]:
    if not new.has_kits and any(each.kit for each in state.participants.values()):
        message = "participants have been given kits, and a blinded site has nothing else to go by"
        yield Fault("supply.kits", f"cannot be turned off: {message}")


def _missing_codes(state: State, new: Design) -> Iterator[Fault]:
    people = state.participants.values()
    before, after = _numeric_codes(state.design), _numeric_codes(new)
    assessments = new.assessments()
    logged = {value for each in people for value in each.covariates.values()}
    logged |= {v for p in people for each in assessments if (v := p.value(*each)) is not None}
    for number, code in after.items():
        if number not in before and number in logged:
            message = "this is logged as a real value; correct those entries first"
            yield Fault("missing_codes", message, code)
    # A retracted one counts too: the file that declared it missing may be sent again.
    any_missing = any(r["value"] is None for each in people for r in each.results.values())
    for number, code in before.items():
        if number not in after and any_missing:
            message = "cannot be removed: a result that it declared missing would be read as real"
            yield Fault("missing_codes", message, code)


def _numeric_codes(design: Design) -> dict[float, str]:
    numbers = ((number_or_none(code, design.notation), code) for code in design.missing_codes)
    return {number: code for number, code in numbers if number is not None}
