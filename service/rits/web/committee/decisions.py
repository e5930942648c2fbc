"""Recording a decision: choose it, read what it does, and confirm it."""

from typing import get_args

from fastapi import Response

from rits.design.fields import Reason, Section, validate
from rits.errors import Conflict, Invalid
from rits.schemas.terms import Action, ArmAction, OnTreatment
from rits.schemas.trials import Decided
from rits.trial.commands.decisions import decide
from rits.trial.commands.names import arm_named
from rits.trial.monitoring.cohort import in_follow_up
from rits.trial.persistence.snapshot import read_snapshot
from rits.web.access import Statistician, page_router
from rits.web.committee import choices
from rits.web.committee.choices import DECISIONS
from rits.web.screen import Screen, first_reply

router = page_router()
_LIST = "/page/monitoring?view=decisions"
_NOT_OFFERED = "expected one of those that the page offers"


class Decision(Section):
    decision: str
    reason: Reason
    on_treatment: str = ""
    confirmed: bool = False
    confirmed_again: bool = False

    def chosen(self) -> tuple[Action, str | None]:
        named, _, arm = self.decision.partition(":")
        action = next((each for each in DECISIONS if each == named), None)
        if action is None or bool(arm) != (action in get_args(ArmAction)):
            raise Invalid.at("decision", _NOT_OFFERED, self.decision)
        return action, arm or None

    def treatment(self) -> tuple[OnTreatment | None, str | None]:
        named, _, to = self.on_treatment.partition(":")
        way = next((each for each in get_args(OnTreatment) if each == named), None)
        if self.on_treatment and way is None:
            raise Invalid.at("on_treatment", _NOT_OFFERED, self.on_treatment)
        return way, to or None


@router.post("/page/decide")
def record_decision(screen: Statistician) -> Response:
    form = validate(Decision, screen.form)
    action, _ = form.chosen()
    if form.confirmed and (form.confirmed_again or action != "close"):
        done = first_reply(Decided, lambda: _decide(screen, form))
        return screen.go_to(_LIST, "The decision is recorded.", done.warnings)
    return screen.carry(form, "/page/decide")


@router.get("/page/decide")
def next_step(screen: Statistician) -> Response:
    form = screen.kept(Decision, or_else=_LIST)
    action, arm = form.chosen()
    state = read_snapshot(screen.database, screen.caller.trial).state
    arm = arm and arm_named(state.design, arm)
    shared = {"asked": form, "wording": choices.wording(state, action, arm), "cancel": _LIST}
    if not form.on_treatment and (treatments := choices.treatment_choices(state, action, arm)):
        return screen.show("committee/treatment.html", treatments=treatments, **shared)
    try:
        effect = _decide(screen, form, dry_run=True).effect
    except Conflict:  # as after Back, once it has been recorded
        return screen.go_to(_LIST, "That decision is already taken, or no longer possible.")
    waiting = in_follow_up(state) if action == "close" else 0
    return screen.show("committee/confirm.html", effect=effect, waiting=waiting, **shared)


def _decide(screen: Screen, form: Decision, dry_run: bool = False) -> Decided:
    (action, arm), (way, to) = form.chosen(), form.treatment()
    return decide(*screen.call, action, form.reason, arm, on_treatment=way, to=to, dry_run=dry_run)
