"""The statistician's decisions about the trial, a dose or a participant."""

from typing import get_args

from rits.design import Design
from rits.design.values import match_label, suggest
from rits.errors import Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.terms import Action, ArmAction, OnTreatment, ParticipantAction
from rits.schemas.trials import Decided
from rits.store.database import Database
from rits.trial.domain.events import ArmDecision, ParticipantDecision, TrialDecision
from rits.trial.domain.roles import Caller
from rits.trial.domain.stock import least_expiry
from rits.trial.persistence.transaction import Transaction, open_command


def decide(
    database: Database,
    caller: Caller,
    action: Action,
    reason: str,
    arm: str | None = None,
    participant_id: str | None = None,
    on_treatment: OnTreatment | None = None,
    to: str | None = None,
) -> Decided:
    # `close` with an arm is a slip for `close_arm`, and it would end enrolment for good.
    for field, value, actions in (
        ("arm", arm, get_args(ArmAction)),
        ("participant_id", participant_id, get_args(ParticipantAction)),
    ):
        if (value is not None) != (action in actions):
            message = f"required by the action {' or '.join(actions)}, and refused by the others"
            raise Invalid.at(field, message, value)

    with open_command(database, caller, participant_id or "") as transaction:
        warnings = _pending_results(transaction) if action == "close" else []
        data: TrialDecision | ArmDecision | ParticipantDecision
        match action:
            case "close_arm" | "open_arm":
                data = ArmDecision(
                    action=action,
                    arm=arm_named(transaction.design, arm),
                    on_treatment=on_treatment,
                    to=to and arm_named(transaction.design, to, "to"),
                )
            case "exclude" | "include":
                whom = transaction.participant(participant_id or "").participant_id
                data = ParticipantDecision(action=action, participant_id=whom)
            case _:
                data = TrialDecision(action=action, on_treatment=on_treatment)
        event = transaction.append(data, reason)
        if action == "open_arm" and transaction.design.has_kits:
            warnings = _sites_lacking(transaction, arm_named(transaction.design, arm))
        decided = Decided(
            mode=transaction.design.mode,
            action=action,
            status=transaction.state.status,
            closed_arms=transaction.state.closed_arms,
            receipt=event.receipt,
            warnings=warnings,
        )
        return transaction.answer(decided)


def arm_named(design: Design, given: str | None, field: str = "arm") -> str:
    if (arm := match_label(given, design.arms)) is None:
        raise Invalid.at(field, f"unknown arm; {suggest(given, design.arms)}", given)
    return arm


def _pending_results(transaction: Transaction) -> list[ReplyWarning]:
    transaction.load_everyone()
    people, endpoints = transaction.state.participants.values(), transaction.design.endpoints
    pending = sum(
        each.status(name) == "pending" for each in people if not each.excluded for name in endpoints
    )
    message = (
        f"The trial is closed with results still pending ({pending}), and they will be refused. "
        "To take them, record the decision `unlock`. Enrolment cannot be opened again."
    )
    return [ReplyWarning(code="pending_results", message=message)] if pending else []


def _sites_lacking(transaction: Transaction, arm: str) -> list[ReplyWarning]:
    transaction.load_sites()
    least, lacking = least_expiry(transaction.state, transaction.at), []
    for site in sorted(each.site for each in transaction.state.sites.values()):
        transaction.load_next_kits(site, [arm])
        if transaction.stock.next_kit(site, arm, least) is None:
            lacking.append(site)
    message = f"These sites cannot randomize until they have a kit of {arm}: {', '.join(lacking)}."
    return [ReplyWarning(code="sites_lack_arm", message=message)] if lacking else []
