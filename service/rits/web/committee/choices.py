"""The decisions that the rules allow now, and what the page says of each."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from rits.errors import RitsError
from rits.schemas.terms import Action, ArmAction
from rits.trial.domain.events import ArmDecision, TrialDecision
from rits.trial.domain.rules import decisions as rules
from rits.trial.domain.state import State


class Wording(NamedTuple):
    label: str
    consequence: str


DECISIONS: dict[Action, Wording] = {
    "continue": Wording("Continue the trial", "Nothing changes. The review is recorded."),
    "pause": Wording(
        "Pause enrolment", "Sites cannot randomize until you resume. Results still come in."
    ),
    "resume": Wording("Resume enrolment", "Sites can randomize again at once."),
    "hold_dosing": Wording(
        "Hold all dosing", "No site can randomize or dispense until you resume it."
    ),
    "resume_dosing": Wording("Resume dosing", "The hold ends at once, at every site."),
    "stop": Wording("Stop enrolment", "This cannot be undone. Late results are still accepted."),
    "close": Wording(
        "Close (lock) the trial",
        "Enrolment ends for good, no more results are accepted, and bundles will include the "
        "seed. Unlocking lets results in again, but never reopens enrolment.",
    ),
    "unlock": Wording("Unlock the trial", "Results are accepted again. Enrolment stays stopped."),
    "close_arm": Wording(
        "Close the dose",
        "This cannot be undone. Nobody else is randomized to it. Closing the last dose stops "
        "enrolment.",
    ),
    "open_arm": Wording(
        "Open the dose",
        "The next participant may be given it. With kits, every site needs one of this dose "
        "before it can randomize again.",
    ),
}
_ON_TREATMENT = {
    "continue": "They go on with their treatment",
    "discontinue": "They stop treatment, for good",
    "switch": "They switch to",
}


def choices(state: State) -> dict[str, str]:
    """Each option's value in the form, with its label."""
    offered = {}
    for action in DECISIONS:
        for arm in state.design.arms if action in get_args(ArmAction) else [None]:
            if any(_allowed(state, action, arm)):
                offered[_value(action, arm)] = wording(state, action, arm).label
    return offered


def wording(state: State, action: Action, arm: str | None) -> Wording:
    """Once enrolment or a dose has ended, the same action can still end its treatment."""
    ways = {each.on_treatment for each in _allowed(state, action, arm)}
    if ways and not ways & {None, "continue"}:
        return Wording(
            f"End treatment with {arm}" if arm else "End all treatment", "This cannot be undone."
        )
    label, consequence = DECISIONS[action]
    return Wording(f"{label} {arm}" if arm else label, consequence)


def treatment_choices(state: State, action: Action, arm: str | None) -> dict[str, str]:
    """What may happen to those on treatment. Most decisions do not ask."""
    offered = {}
    for each in _allowed(state, action, arm):
        if each.on_treatment:
            to = each.to if isinstance(each, ArmDecision) else None
            label = f"{_ON_TREATMENT[each.on_treatment]} {to or ''}".strip()
            offered[_value(each.on_treatment, to)] = label
    return offered


def _value(word: str, arm: str | None) -> str:
    return f"{word}:{arm}" if arm else word


def _allowed(
    state: State, action: Action, arm: str | None
) -> Iterator[TrialDecision | ArmDecision]:
    """Each way of taking this decision that the rules accept."""
    model = ArmDecision if arm else TrialDecision
    for on_treatment in rules.ON_TREATMENT.get(action, [None]):
        for to in state.design.arms if on_treatment == "switch" else [None]:
            fields = {"action": action, "arm": arm, "on_treatment": on_treatment, "to": to}
            data = model.model_validate({name: each for name, each in fields.items() if each})
            try:
                rules.check(state, data)
            except RitsError:
                continue
            yield data
