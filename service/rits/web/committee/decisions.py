"""Recording a decision: those that the rules allow are offered, and each is confirmed."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, get_args

from fastapi import Response

from rits.design.fields import Reason, Section, validate
from rits.errors import Invalid, RitsError
from rits.report.committee.people_tables import in_follow_up
from rits.schemas.terms import Action, Role, TrialAction
from rits.schemas.trials import Decided
from rits.trial.commands.decisions import decide
from rits.trial.domain.events import ArmDecision, TrialDecision
from rits.trial.domain.rules import decisions as rules
from rits.trial.domain.state import State
from rits.trial.persistence.snapshot import read_snapshot
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply

router = page_router()
Statistician = Annotated[Screen, for_roles(Role.STATISTICIAN)]
_LIST = "/page/monitoring?view=decisions"


class Wording(NamedTuple):
    label: str
    consequence: str


DECISIONS: dict[Action, Wording] = {
    "continue": Wording("Continue the trial", "Nothing changes. The review is recorded."),
    "pause": Wording(
        "Pause enrolment", "Sites cannot randomize until you resume. Results still come in."
    ),
    "resume": Wording("Resume enrolment", "Sites can randomize again at once."),
    "stop": Wording("Stop enrolment", "This cannot be undone. Late results are still accepted."),
    "close": Wording(
        "Close (lock) the trial",
        "Enrolment ends for good, no more results are accepted, and bundles will include the "
        "seed. Unlocking lets results in again, but never reopens enrolment.",
    ),
    "unlock": Wording("Unlock the trial", "Results are accepted again. Enrolment stays stopped."),
    "close_arm": Wording(
        "Close the dose",
        "This cannot be undone. Nobody else is given it. Closing the last dose stops enrolment.",
    ),
    "open_arm": Wording(
        "Open the dose",
        "The next participant may be given it. With kits, every site needs one of this dose "
        "before it can randomize again.",
    ),
}


class Decision(Section):
    decision: str
    reason: Reason
    confirmed: bool = False
    confirmed_again: bool = False

    def chosen(self) -> tuple[Action, str | None]:
        named, _, arm = self.decision.partition(":")
        if (action := next((each for each in DECISIONS if each == named), None)) is None:
            message = "expected one of those that the page offers"
            raise Invalid.at("decision", message, self.decision)
        return action, arm or None


def choices(state: State) -> dict[str, str]:
    """Each option's value in the form, with its label."""
    offered = {}
    for data in _conceivable(state):
        try:
            rules.check(state, data)
        except RitsError:
            continue
        label = DECISIONS[data.action].label
        if isinstance(data, ArmDecision):
            offered[f"{data.action}:{data.arm}"] = f"{label} {data.arm}"
        else:
            offered[data.action] = label
    return offered


def _conceivable(state: State) -> Iterator[TrialDecision | ArmDecision]:
    for action in DECISIONS:
        if action in get_args(TrialAction):
            yield TrialDecision.model_validate({"action": action})
        else:
            for arm in state.design.arms:
                yield ArmDecision.model_validate({"action": action, "arm": arm})


@router.post("/page/decide")
def record_decision(screen: Statistician) -> Response:
    form = validate(Decision, screen.form)
    action, arm = form.chosen()
    if form.confirmed and (form.confirmed_again or action != "close"):
        done = first_reply(Decided, lambda: decide(*screen.call, action, form.reason, arm))
        warnings = (each.message for each in done.warnings)
        return screen.go_to(_LIST, " ".join(["The decision is recorded.", *warnings]))
    return screen.carry(form, "/page/decide")


@router.get("/page/decide")
def confirmation(screen: Statistician) -> Response:
    form = screen.kept(Decision, or_else=_LIST)
    action, arm = form.chosen()
    waiting = 0
    if action == "close":
        waiting = in_follow_up(read_snapshot(screen.database, screen.caller.trial).state)
    words = {"wording": DECISIONS[action], "arm": arm, "waiting": waiting, "cancel": _LIST}
    return screen.show("committee/confirm.html", asked=form, **words)
