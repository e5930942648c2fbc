"""The statistician's decisions about the trial, a dose or a participant."""

from datetime import date
from typing import get_args

from rits.errors import Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.terms import Action, ArmAction, OnTreatment, ParticipantAction
from rits.schemas.trials import Decided, Effect
from rits.store.database import Database
from rits.trial.commands.names import arm_named
from rits.trial.domain.events import ArmDecision, ParticipantDecision, Read, TrialDecision
from rits.trial.domain.events.access import PREVIEW
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.decisions import ON_TREATMENT
from rits.trial.domain.stock import least_expiry
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.effects import bears_on_treatment, effect_of

_Decision = TrialDecision | ArmDecision | ParticipantDecision
_CONTINUES = ReplyWarning(
    code="treatment_continues",
    message="Those on treatment go on being given it, since `on_treatment` was not sent. To stop "
    "that, send this decision again with it.",
)


def decide(
    database: Database,
    caller: Caller,
    action: Action,
    reason: str,
    arm: str | None = None,
    participant_id: str | None = None,
    on_treatment: OnTreatment | None = None,
    to: str | None = None,
    dry_run: bool = False,
) -> Decided:
    # `close` with an arm is a slip for `close_arm`, and it would end enrolment for good.
    for field, value, actions in (
        ("arm", arm, get_args(ArmAction)),
        ("participant_id", participant_id, get_args(ParticipantAction)),
    ):
        if (value is not None) != (action in actions):
            message = f"required by the action {' or '.join(actions)}, and refused by the others"
            raise Invalid.at(field, message, value)

    if to is not None and action != "close_arm":
        raise Invalid.at("to", "only `close_arm` takes it", to)
    if on_treatment is not None and participant_id is not None:
        raise Invalid.at("on_treatment", "not taken by this action", on_treatment)

    asking = caller._replace(request=None) if dry_run else caller
    with open_command(database, asking, participant_id or "") as transaction:
        design = transaction.design
        data: _Decision
        match action:
            case "close_arm" | "open_arm":
                arm, to = arm_named(design, arm), to and arm_named(design, to, "to")
                data = ArmDecision(action=action, arm=arm, on_treatment=on_treatment, to=to)
            case "exclude" | "include":
                whom = transaction.participant(participant_id or "").participant_id
                data = ParticipantDecision(action=action, participant_id=whom)
            case _:
                data = TrialDecision(action=action, on_treatment=on_treatment)
        return transaction.answer(_carry_out(transaction, data, reason, dry_run))


def _carry_out(transaction: Transaction, data: _Decision, reason: str, dry_run: bool) -> Decided:
    state, effect, receipt = transaction.state, _effect(transaction, data), None
    if dry_run:
        transaction.rehearse(data, reason)
        transaction.append(Read(what=PREVIEW))  # it counts an arm's participants
    else:
        receipt = transaction.append(data, reason).receipt
    return Decided(
        mode=transaction.design.mode,
        action=data.action,
        status=state.status,
        closed_arms=state.closed_arms,
        dosing_held=state.dosing_held,
        effect=effect,
        receipt=receipt,
        warnings=_warnings(transaction, data),
    )


def _effect(transaction: Transaction, data: _Decision) -> Effect | None:
    if isinstance(data, ParticipantDecision) or not bears_on_treatment(data):
        return None
    transaction.load_everyone()
    transaction.load_kits(status="dispensed")
    today = date.fromisoformat(transaction.at[:10])
    return effect_of(transaction.state, transaction.stock, data, today)


def _warnings(transaction: Transaction, data: _Decision) -> list[ReplyWarning]:
    if isinstance(data, ParticipantDecision):
        return []
    if data.action == "close":
        return _pending_results(transaction)
    if isinstance(data, ArmDecision) and data.action == "open_arm" and transaction.design.has_kits:
        return _sites_lacking(transaction, data.arm)
    return [_CONTINUES] if data.action in ON_TREATMENT and not data.on_treatment else []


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
