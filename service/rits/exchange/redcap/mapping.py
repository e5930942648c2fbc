"""The one file that sets the bridge up. Secrets stay in the environment."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field

from rits.design import EndpointName
from rits.design.document import read_bytes, read_document
from rits.design.fields import Label, Section, Whole, validate
from rits.errors import Invalid

Url = Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")]


class Place(NamedTuple):
    field: str
    event: str | None


class Redcap(Section):
    url: Url
    project_id: Label | None = None
    record_id: Label = "record_id"
    token_env: Label = "REDCAP_TOKEN"
    trigger_secret_env: Label = "REDCAP_TRIGGER_SECRET"
    # REDCap bans an address that passes 600, and other programs may share this one.
    requests_per_minute: Annotated[Whole, Field(ge=1, lt=600)] = 300


class Service(Section):
    url: Url
    key_env: Label = "RITS_KEY"


class Source(Section):
    """A field of another event than its section's."""

    field: Label
    event: Label


class Enrolment(Section):
    event: Label | None = None
    when: dict[Label, Label] = Field(min_length=1)
    covariates: dict[Label, Label | Source] = {}
    site: Label | None = None

    def places(self) -> dict[str, Place]:
        return {
            name: Place(to.field, to.event) if isinstance(to, Source) else Place(to, self.event)
            for name, to in self.covariates.items()
        }


class WriteBack(Section):
    event: Label | None = None
    number: Label
    receipt: Label | None = None
    arm: Label | None = None
    arm_codes: dict[Label, Label] = {}


class ResultField(Section):
    field: Label
    event: Label | None = None
    when: dict[Label, Label] = {}
    date: Label | None = None


class Mapping(Section):
    redcap: Redcap
    rits: Service
    enrolment: Enrolment
    write_back: WriteBack
    results: dict[EndpointName, ResultField] = {}

    @property
    def write_event(self) -> str | None:
        return self.write_back.event or self.enrolment.event

    def places(self) -> Iterator[Place]:
        """Every field that the bridge reads."""
        enrolment, back = self.enrolment, self.write_back
        yield from enrolment.places().values()
        groups = [
            ([*enrolment.when, enrolment.site], enrolment.event),
            ([back.number, back.receipt, back.arm], self.write_event),
            *(([r.field, r.date, *r.when], r.event) for r in self.results.values()),
        ]
        for fields, event in groups:
            yield from (Place(field, event) for field in fields if field)


def load_mapping(path: Path) -> Mapping:
    return validate(Mapping, read_document(read_bytes(path)))


def secret(variable: str) -> str:
    if not (value := os.environ.get(variable, "").strip()):
        raise Invalid.at(variable, "set this environment variable")
    return value
