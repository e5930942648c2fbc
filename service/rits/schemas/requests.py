"""What callers send. Values are read against the design later, by the domain."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, WithJsonSchema

from rits.design import Design, EndpointName
from rits.design.fields import Identifier, Keyword, Label, PartialTime, Reason, Section, Time
from rits.design.values import is_blank, normalize_label
from rits.schemas.terms import Action, Disposition, OnTreatment, Role

# Forms and templates send "" for a field that nobody filled in.
MayBeBlank = BeforeValidator(lambda value: None if is_blank(value) else value)

Value = Annotated[Any, WithJsonSchema({"type": ["number", "string", "boolean", "null"]})]
Endpoints = Annotated[list[Annotated[EndpointName, Keyword]], Field(max_length=2)]
AtVisit = Annotated[
    Label | None, MayBeBlank, Field(description="One of the endpoint's visits. Default: its last.")
]
Count = Annotated[int, Field(lt=2**31)]
Page = Annotated[int, Field(ge=1, le=10_000)]
PAGE = 1000
EXAMPLE_DESIGN = {
    "name": "AA-201",
    "mode": "test",
    "planned_size": 200,
    "arms": ["placebo", "10 mg", "30 mg", "50 mg"],
    "covariates": [
        {"name": "age", "type": "number", "center": 45, "scale": 14, "limits": [18, 100]},
        {"name": "region", "type": "category", "levels": ["EU", "US", "JP"]},
    ],
    "efficacy": {"better": "lower", "range": [-80, 20], "noise_sd": 18, "margin": 5, "unit": "%"},
    "safety": {"better": "higher", "range": [-900, 600], "noise_sd": 260, "margin": 100},
}


def examples(*bodies: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


def _died(value: object) -> object:
    is_synonym = isinstance(value, str) and normalize_label(value) in ("death", "dead", "deceased")
    return "died" if is_synonym else value


class Randomize(Section):
    model_config = examples(
        {"participant_id": "101-007", "covariates": {"age": 52, "region": "EU"}, "site": "101"}
    )
    participant_id: Identifier
    covariates: dict[str, Value] = Field(default_factory=dict)
    site: Annotated[Label | None, MayBeBlank] = None
    another_person: bool = Field(
        False, description="This is not the participant who had this id until they were renamed."
    )


class Outcome(Section):
    model_config = examples(
        {
            "participant_id": "101-007",
            "efficacy": -31.5,
            "safety": "-120",
            "observed_at": "2026-04-03",
        },
        {"participant_id": "101-007", "efficacy": -13.5, "reason": "Digits were transposed"},
        {"participant_id": "101-007", "missing": ["safety"], "reason": "The sample was lost"},
    )
    participant_id: Identifier
    visit: AtVisit = None
    efficacy: Value = None
    safety: Value = None
    missing: Annotated[Endpoints | None, MayBeBlank] = None
    reason: Annotated[Reason | None, MayBeBlank] = None
    observed_at: Annotated[Time | None, MayBeBlank] = None


class Explained(Section):
    participant_id: Identifier
    reason: Reason


class Retract(Explained):
    model_config = examples(
        {"participant_id": "101-007", "endpoints": ["efficacy"], "reason": "Belongs to 101-001"}
    )
    endpoints: Endpoints = Field(min_length=1)
    visit: AtVisit = None


class ReportAdverseEvent(Section):
    model_config = examples(
        {"participant_id": "101-007", "event": "serious AE", "onset": "2026-04-03"}
    )
    participant_id: Identifier
    event: Label
    onset: Annotated[PartialTime | None, MayBeBlank] = Field(
        None, description="A date or time; or, if no more is known, a month (2026-03) or a year."
    )
    reason: Annotated[Reason | None, MayBeBlank] = Field(
        None, description="Needed to change the onset of an event that is already reported."
    )


class RetractAdverseEvent(Explained):
    model_config = examples(
        {"participant_id": "101-007", "event": "serious AE", "reason": "Belongs to 101-001"}
    )
    event: Label
    onset: Annotated[PartialTime | None, MayBeBlank] = None


class CorrectCovariates(Explained):
    model_config = examples(
        {"participant_id": "101-007", "covariates": {"age": 25}, "reason": "Source says 25"}
    )
    covariates: dict[str, Value]


class SetDisposition(Explained):
    model_config = examples(
        {"participant_id": "101-007", "disposition": "withdrawn", "reason": "Withdrew consent"}
    )
    disposition: Annotated[Disposition, Keyword, BeforeValidator(_died)]


class Decide(Section):
    model_config = examples(
        {"action": "pause", "reason": "Safety review"},
        {
            "action": "close_arm",
            "arm": "50 mg",
            "on_treatment": "switch",
            "to": "30 mg",
            "reason": "Committee meeting of 3 April",
        },
    )
    action: Annotated[Action, Keyword]
    reason: Reason
    arm: Label | None = None
    participant_id: Identifier | None = None
    on_treatment: Annotated[Annotated[OnTreatment, Keyword] | None, MayBeBlank] = Field(
        None, description="With `close_arm` and `stop`. Edition 2 requires it."
    )
    to: Annotated[Label | None, MayBeBlank] = Field(None, description="The arm of a `switch`.")
    dry_run: bool = Field(False, description="Check it and give its `effect`, but decide nothing.")


class Amend(Section):
    model_config = examples(
        {"design": EXAMPLE_DESIGN | {"planned_size": 260}, "reason": "Protocol 2"}
    )
    design: Design = Field(description="The whole new design.")
    reason: Reason
    previous: str | None = Field(
        None,
        pattern="^[0-9a-f]{64}$",
        description="The `design_hash` of the version that was edited. If another has been put "
        "in force since, the amendment is refused.",
    )
    dry_run: bool = Field(False, description="Check it and list its changes, but log nothing.")


class Verify(Section):
    model_config = examples({"receipts": []})
    receipts: list[str] = Field(default_factory=list, description="Receipts and earlier heads.")


class IssueKey(Section):
    model_config = examples({"role": "pharmacist", "name": "Site 101 pharmacy", "site": "101"})
    role: Annotated[Role, Keyword]
    name: Label | None = None
    site: Label | None = None
    expires_at: Time | None = None
    reason: Reason | None = None


class RevokeKey(Section):
    model_config = examples({"reason": "Rotated"})
    reason: Reason


class AsOf(Section):
    as_of: Count | None = Field(None, ge=1, description="An event number. Default: the latest.")


class ReportOptions(AsOf):
    audience: Literal["closed", "open"] = Field(
        description="`closed` is unblinded, for the committee; `open` is pooled, for the sponsor."
    )
