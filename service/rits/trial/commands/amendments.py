"""Putting a new version of the design in force."""

from rits.design import Design
from rits.design.amendments import differences
from rits.design.protocol import fingerprint
from rits.design.warnings import design_warnings
from rits.errors import Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.trials import Amendment, DesignChange
from rits.store.database import Database
from rits.trial.domain.events import Amended
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.persistence.transaction import open_command


def amend(database: Database, caller: Caller, design: Design, reason: str) -> Amendment:
    """Sending the design that is already in force changes nothing."""
    with open_command(database, caller, every_arm=True) as transaction:
        state, old, document = transaction.state, transaction.design, design.document()
        if design.seed and bytes.fromhex(design.seed) != transaction.seed:
            raise Invalid.at("seed", "cannot be amended: every draw is checked against it")
        receipt = None
        if changes := differences(old, design):
            transaction.load_everyone()
            data = Amended(
                design=document, design_hash=fingerprint(document), previous=state.design_hash
            )
            receipt = transaction.append(data, reason).receipt
        known = design_warnings(old)
        amendment = Amendment(
            mode=old.mode,
            design_hash=state.design_hash,
            status=state.status,
            changes=[DesignChange(key=c.key, before=c.before, after=c.after) for c in changes],
            receipt=receipt,
            warnings=[
                ReplyWarning(code="risky_design", message=message)
                for message in design_warnings(state.design)
                if message not in known
            ]
            + _beyond_limits(old, state),
        )
        return transaction.answer(amendment)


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
