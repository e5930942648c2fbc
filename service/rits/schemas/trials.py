"""Replies about a trial as a whole, and its keys."""

import json
from typing import Any, Literal

from pydantic import Field

from rits.design import Covariate, EndpointName, EndpointType, Visit
from rits.design.values import DecimalMark
from rits.schemas.base import Acknowledgement, Reply, ReplyWarning, TrialReply
from rits.schemas.terms import Action, Role, Status


class About(TrialReply):
    """What a caller needs in order to send data. It names no arm."""

    trial: str
    name: str
    role: Role | None
    site: str | None
    enrolment_open: bool
    covariates: tuple[Covariate, ...]
    endpoints: list[EndpointName]
    missing_codes: tuple[str, ...]
    endpoint_types: dict[EndpointName, EndpointType] = {}
    decimal: DecimalMark | None = None
    adverse_events: tuple[str, ...] = ()
    participant_id_pattern: str | None = None
    sites: Literal["any", "registered"] = "any"
    kits: bool = False
    visits: dict[str, Visit] = {}
    endpoint_visits: dict[EndpointName, tuple[str, ...]] = {}
    kit_visits: tuple[str, ...] = ()
    site_entry: bool = False
    dosing_held: bool = False
    restore_unconfirmed: bool = Field(
        False, description="True in a restored backup, until its operator confirms it."
    )


class Listed(TrialReply):
    trial: str
    name: str
    created_at: str


class Created(Listed):
    design_hash: str
    keys: dict[Role, str] = Field(description="The secrets. They are shown only now.")
    warnings: list[str]


class KitAtHome(Reply):
    participant_id: str
    site: str | None
    kit: str


class Effect(Reply):
    """What a decision does to those on treatment."""

    affected: int = Field(description="How many are on the treatment that it is about.")
    kits_at_home: list[KitAtHome] = Field(description="Theirs, if the decision recalls them.")
    exchanges: int = Field(description="How many participants, of all arms, must exchange a kit.")
    consequence: str
    reveals: str = Field(description="What a blinded person may learn from it.")


class Decided(Acknowledgement):
    action: Action
    status: Status
    closed_arms: list[str]
    dosing_held: bool = False
    effect: Effect | None = None
    receipt: str | None = Field(description="Null in a dry run.")


class DesignChange(Reply):
    key: str
    before: Any
    after: Any

    def row(self) -> list[str]:
        """For a table."""
        values = (self.before, self.after)
        spelt = ("not set" if v is None else json.dumps(v, ensure_ascii=False) for v in values)
        return [self.key, *spelt]


class Amendment(Acknowledgement):
    design_hash: str
    status: Status
    changes: list[DesignChange]
    receipt: str | None = Field(description="Null in a dry run, or if it was already so.")
    previous: str | None = Field(None, description="The hash of the design that it replaces.")
    dry_run: bool = False


class Key(Reply):
    id: str
    trial: str | None
    role: Role
    name: str
    site: str | None
    expires_at: str | None
    created_at: str
    revoked_at: str | None = None


class NewKey(Key):
    key: str = Field(description="The secret. It is shown only now.")
    warnings: list[ReplyWarning] = []


class Trials(Reply):
    items: list[Listed]


class Keys(Reply):
    items: list[Key]
