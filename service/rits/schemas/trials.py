"""Replies about a trial as a whole, and its keys."""

from pydantic import Field

from rits.design import Covariate, EndpointName
from rits.schemas.base import Reply, TrialReply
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


class Listed(TrialReply):
    trial: str
    name: str
    created_at: str


class Created(Listed):
    design_hash: str
    keys: dict[Role, str] = Field(description="The secrets. They are shown only now.")
    warnings: list[str]


class Decided(TrialReply):
    action: Action
    status: Status
    closed_arms: list[str]
    receipt: str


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
