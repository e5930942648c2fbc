"""Putting a new version of the design in force."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from rits.design import Design, parse_design
from rits.design.amendments import differences
from rits.design.protocol import fingerprint
from rits.design.warnings import design_warnings
from rits.errors import Conflict, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.terms import Kind
from rits.schemas.trials import Amendment, DesignChange
from rits.store.database import Database
from rits.trial.domain.events import Amended, TrialCreated
from rits.trial.domain.formats import decode
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.persistence.log import read_events
from rits.trial.persistence.transaction import Transaction, open_command


def amend(
    database: Database,
    caller: Caller,
    design: Design,
    reason: str,
    previous: str | None = None,
    dry_run: bool = False,
) -> Amendment:
    """`previous` is the hash of the version that was edited. The design in force is no change."""
    with open_command(database, caller, every_arm=True) as transaction:
        old, state = replace(transaction.state), transaction.state
        if design.seed and bytes.fromhex(design.seed) != transaction.seed:
            raise Invalid.at("seed", "cannot be amended: every draw is checked against it")
        warnings = list(_undoing(transaction, design))
        if changes := differences(old.design, design):
            _require_in_force(state, previous)
            transaction.load_everyone()
            document = design.document()
            data = Amended(
                design=document, design_hash=fingerprint(document), previous=old.design_hash
            )
            if dry_run:
                transaction.rehearse(data, reason)
                (state := replace(state)).amend(data)
            else:
                transaction.append(data, reason)
        amendment = Amendment(
            mode=old.design.mode,
            design_hash=state.design_hash,
            previous=old.design_hash,
            dry_run=dry_run,
            status=state.status,
            changes=[DesignChange(key=c.key, before=c.before, after=c.after) for c in changes],
            receipt=transaction.receipt,
            warnings=[
                *warnings,
                *_new_risks(old.design, design),
                *_beyond_limits(old.design, state),
            ],
        )
        return transaction.answer(amendment)


def _require_in_force(state: State, previous: str | None) -> None:
    if previous not in (None, state.design_hash):
        message = (
            f"the design in force is {state.design_hash}, which is not the one that was edited; "
            "make the change to that version, which is in the trail"
        )
        raise Conflict.at("previous", message, previous)


def _undoing(transaction: Transaction, new: Design) -> Iterator[ReplyWarning]:
    """An edit of an outdated copy puts back what the amendments since then have changed."""
    kinds = (Kind.CREATED, Kind.AMENDMENT)
    logged = map(decode, read_events(transaction.connection, transaction.trial, kinds=kinds))
    versions = [
        (event.number, parse_design(event.data.design))
        for event in logged
        if isinstance(event.data, TrialCreated | Amended)
    ]
    asked = [(each.key, each.after) for each in differences(transaction.design, new)]
    for (_, before), (number, after) in pairwise(versions):
        if undone := [c.key for c in differences(before, after) if (c.key, c.before) in asked]:
            message = (
                f"{', '.join(undone)}: this undoes the amendment in event {number}. "
                "Check that the version in force is the one that was edited."
            )
            yield ReplyWarning(code="undoes_amendment", message=message)


def _new_risks(old: Design, new: Design) -> list[ReplyWarning]:
    known = design_warnings(old)
    risks = (message for message in design_warnings(new) if message not in known)
    return [ReplyWarning(code="risky_design", message=message) for message in risks]


def _beyond_limits(old: Design, state: State) -> list[ReplyWarning]:
    warnings = []
    for name, endpoint in state.design.endpoints.items():
        if not endpoint.limits or endpoint.limits == old.endpoints[name].limits:
            continue
        (low, high), assessments = endpoint.limits, old.assessments(name)
        values = (p.value(*each) for p in state.participants.values() for each in assessments)
        if count := sum(value is not None and not low <= value <= high for value in values):
            message = (
                f"{name}.limits: they exclude results that are logged ({count}). Those stand, but "
                "a file or a call that repeats one will be refused."
            )
            warnings.append(ReplyWarning(code="logged_beyond_limits", message=message))
    return warnings
