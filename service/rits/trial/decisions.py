"""The statistician's decisions about the trial, a dose or a participant."""

from rits.design.values import match_label, suggest
from rits.errors import Invalid
from rits.store.database import Database
from rits.trial.ledger import open_ledger
from rits.trial.replies import TrialReply
from rits.trial.roles import Caller
from rits.trial.rules import Action
from rits.trial.state import Kind, Status


class Decided(TrialReply):
    action: Action
    status: Status
    closed_arms: list[str]
    receipt: str


def decide(
    database: Database,
    caller: Caller,
    action: Action,
    reason: str,
    arm: str | None = None,
    participant_id: str | None = None,
) -> Decided:
    # `close` with an arm is a slip for `close_arm`, and it would lock the trial for good.
    for field, value, actions in (
        ("arm", arm, ("close_arm",)),
        ("participant_id", participant_id, ("exclude", "include")),
    ):
        if (value is not None) != (action in actions):
            message = f"required by the action {' or '.join(actions)}, and refused by the others"
            raise Invalid.at(field, message, value)

    with open_ledger(database, caller, participant_id or "") as ledger:
        data: dict[str, str] = {"action": action}
        if arm is not None:
            if (named := match_label(arm, ledger.design.arms)) is None:
                raise Invalid.at("arm", f"unknown arm; {suggest(arm, ledger.design.arms)}", arm)
            data["arm"] = named
        if participant_id is not None:
            data["participant_id"] = ledger.participant(participant_id).participant_id
        event = ledger.append(Kind.DECISION, data, reason)
        return Decided(
            mode=ledger.design.mode,
            action=action,
            status=ledger.state.status,
            closed_arms=ledger.state.closed_arms,
            receipt=event.receipt,
        )
