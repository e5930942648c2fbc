"""The statistician's decisions about the trial, a dose or a participant."""

from rits.design.values import match_label, suggest
from rits.errors import Invalid
from rits.schemas.terms import Action, Kind
from rits.schemas.trials import Decided
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_transaction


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

    with open_transaction(database, caller, participant_id or "") as transaction:
        data: dict[str, str] = {"action": action}
        if arm is not None:
            if (named := match_label(arm, transaction.design.arms)) is None:
                raise Invalid.at(
                    "arm", f"unknown arm; {suggest(arm, transaction.design.arms)}", arm
                )
            data["arm"] = named
        if participant_id is not None:
            data["participant_id"] = transaction.participant(participant_id).participant_id
        event = transaction.append(Kind.DECISION, data, reason)
        return Decided(
            mode=transaction.design.mode,
            action=action,
            status=transaction.state.status,
            closed_arms=transaction.state.closed_arms,
            receipt=event.receipt,
        )
