"""Events about the trial as a whole: its design, and the statistician's decisions."""

from typing import Any, get_args

from rits.schemas.terms import (
    ArmAction,
    DosingAction,
    Kind,
    OnTreatment,
    ParticipantAction,
    TrialAction,
)
from rits.trial.domain.events.base import AboutParticipant, Data, Digest, Text, omitted

_KEYS_SINCE_FORMAT_2 = {
    "doses",
    "adverse_events",
    "sites",
    "participant_id_pattern",
    "supply",
    "allocation.ratio",
    "allocation.blocks",
    "allocation.closed_at_start",
    "monitoring.primary",
    "monitoring.futility_chance",  # a `horizon` design always has it
    "efficacy.name",
    "efficacy.missing_as",
    "safety.name",
    "safety.missing_as",
    "safety.alert",
}
# The other keys of format 3 come only with `edition`.
_KEYS_SINCE_FORMAT_3 = {"edition", "site_entry", "supply.lead_days"}


def _format_of(design: dict[str, Any]) -> int:
    sections = {name: keys for name, keys in design.items() if isinstance(keys, dict)}
    used = {*design, *(f"{name}.{key}" for name in sections for key in sections[name])}
    if used & _KEYS_SINCE_FORMAT_3:
        return 3
    return 2 if used & _KEYS_SINCE_FORMAT_2 else 1


class TrialCreated(Data):
    kind, reason_is = Kind.CREATED, "absent"

    design: dict[str, Any]
    design_hash: Digest
    seed_hash: Digest
    version: Text

    @property
    def format(self) -> int:
        return _format_of(self.design)


class Amended(Data):
    kind, reason_is = Kind.AMENDMENT, "required"

    design: dict[str, Any]
    design_hash: Digest
    previous: Digest  # the hash of the design that it replaces

    @property
    def format(self) -> int:
        return max(2, _format_of(self.design))


class TrialDecision(Data):
    kind, reason_is = Kind.DECISION, "required"

    action: TrialAction
    on_treatment: OnTreatment | None = omitted()

    @property
    def format(self) -> int:
        if self.on_treatment or self.action in get_args(DosingAction):
            return 3
        return 2 if self.action in ("continue", "unlock") else 1


class ArmDecision(Data):
    kind, reason_is = Kind.DECISION, "required"

    action: ArmAction
    arm: Text
    on_treatment: OnTreatment | None = omitted()
    to: Text | None = omitted()

    @property
    def format(self) -> int:
        return 3 if self.on_treatment else 2 if self.action == "open_arm" else 1


class ParticipantDecision(AboutParticipant):
    kind, reason_is = Kind.DECISION, "required"

    action: ParticipantAction
