"""The one file that sets the bridge up. Secrets stay in the environment."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from rits.design import EndpointName
from rits.design.document import read_bytes, read_document
from rits.design.fields import Label, Section, Whole, validate
from rits.errors import Invalid

Url = Annotated[str, Field(pattern=r"^https?://[^\s/]\S*$")]
Conditions = dict[Label, Label]

_EVENT = "A unique event name, such as baseline_arm_1. Leave it out in a classic project."


class Place(NamedTuple):
    """A field that the mapping names. `key` is where the mapping names it."""

    key: str
    field: str
    event: str | None


class Redcap(Section):
    url: Url = Field(description="The API's address, which usually ends in /api/.")
    project_id: Label | None = Field(
        None, description="The project's id (PID). Another project's token or trigger is refused."
    )
    record_id: Label | None = Field(
        None, description="The field that names a record. Default: the project's first field."
    )
    token_env: Label = Field("REDCAP_TOKEN", description="The variable that holds the API token.")
    trigger_secret_env: Label = Field(
        "REDCAP_TRIGGER_SECRET", description="The variable that holds the secret of the triggers."
    )
    requests_per_minute: Annotated[Whole, Field(ge=1, lt=600)] = Field(
        300, description="REDCap bans an address that passes 600, and others may share this one."
    )
    batch_size: Annotated[Whole, Field(ge=1, le=500)] = Field(
        200, description="How many records each export asks for."
    )
    timeout: Annotated[Whole, Field(ge=1, le=3600)] = Field(
        60, description="How many seconds to wait for each reply."
    )


class Service(Section):
    url: Url = Field(description="The rits server's address.")
    trial: Label | None = Field(None, description="The trial's id. Another trial's key is refused.")
    key_env: Label = Field("RITS_KEY", description="The variable that holds the edc or irt key.")


class Source(Section):
    """A field of another event than its section's."""

    field: Label = Field(description="The field's name.")
    event: Label = Field(description="Its unique event name.")


class Enrolment(Section):
    event: Label | None = Field(None, description=_EVENT)
    when: Conditions = Field(
        min_length=1,
        description="A record is randomized when each of these fields has its raw value. "
        "A checkbox is name___code.",
    )
    covariates: dict[Label, Label | Source] = Field(
        {}, description="The field for each of the design's covariates."
    )
    site: Label | None = Field(None, description="A field, or redcap_data_access_group.")

    def covariate_places(self) -> dict[str, Place]:
        return {
            name: Place(f"enrolment.covariates.{name}", to.field, to.event)
            if isinstance(to, Source)
            else Place(f"enrolment.covariates.{name}", to, self.event)
            for name, to in self.covariates.items()
        }


class WriteBack(Section):
    event: Label | None = Field(None, description="Default: the enrolment's event.")
    number: Label = Field(description="The field for the randomization number.")
    receipt: Label | None = Field(None, description="The field for the allocation's receipt.")
    kit: Label | None = Field(None, description="The field for the kit given at randomization.")
    arm: Label | None = Field(
        None, description="The field for the arm. Anyone who can read it is unblinded."
    )
    arm_codes: dict[Label, Label] = Field({}, description="REDCap's choice code for each arm.")


class VisitField(Section):
    """Whatever it leaves out is the endpoint's."""

    event: Label | None = Field(None, description="The visit's unique event name.")
    field: Label | None = Field(None, description="The field that holds this visit's result.")
    when: Conditions | None = Field(None, description="In place of the endpoint's.")
    date: Label | None = Field(None, description="In place of the endpoint's.")


class ResultSource(NamedTuple):
    """Where one result is. `key` is where the mapping says so."""

    key: str
    endpoint: EndpointName
    visit: str | None  # None is the endpoint's last
    field: str
    event: str | None
    when: Conditions
    date: str | None

    @property
    def name(self) -> str:
        return f"{self.endpoint} at {self.visit}" if self.visit else self.endpoint


class ResultField(Section):
    field: Label = Field(description="The field that holds the result.")
    event: Label | None = Field(None, description=_EVENT)
    when: Conditions = Field({}, description="The result is sent when each field has its value.")
    date: Label | None = Field(None, description="The field for the date of the observation.")
    visits: dict[Label, Label | VisitField] = Field(
        {}, description="The event for each of the endpoint's visits. Without it, only the last."
    )

    def sources(self, endpoint: EndpointName) -> Iterator[ResultSource]:
        key = f"results.{endpoint}"
        shared = ResultSource(key, endpoint, None, self.field, self.event, self.when, self.date)
        if not self.visits:
            yield shared
        for visit, to in self.visits.items():
            own: dict[str, Any] = (
                to.model_dump(exclude_none=True) if isinstance(to, VisitField) else {"event": to}
            )
            yield shared._replace(key=f"{key}.visits.{visit}", visit=visit, **own)


class AdverseEventField(Section):
    event: Label | None = Field(None, description="Default: every event that has these fields.")
    when: Conditions = Field(
        min_length=1, description="The adverse event is reported when any row has these values."
    )
    date: Label | None = Field(None, description="The field for the onset. The earliest counts.")
    retract_when: Conditions = Field(
        {}, description="It is retracted when a row has these values and no row meets `when`."
    )


class Mapping(Section):
    """Which of a REDCap project's fields mean what to a trial."""

    redcap: Redcap = Field(description="The REDCap project.")
    rits: Service = Field(description="The trial.")
    enrolment: Enrolment = Field(description="Who is randomized, and with which covariates.")
    write_back: WriteBack = Field(description="Where the allocation goes. Make these read-only.")
    results: dict[EndpointName, ResultField] = Field({}, description="Where each result is.")
    adverse_events: dict[Label, AdverseEventField] = Field(
        {}, description="Where each of the design's adverse events is."
    )

    @property
    def write_event(self) -> str | None:
        return self.write_back.event or self.enrolment.event

    def result_sources(self) -> list[ResultSource]:
        return [each for name, result in self.results.items() for each in result.sources(name)]

    def written(self) -> dict[str, Place]:
        """The fields that the bridge fills in, by what they hold."""
        fields = self.write_back.model_dump(include={"number", "receipt", "kit", "arm"})
        return {
            name: Place(f"write_back.{name}", field, self.write_event)
            for name, field in fields.items()
            if field
        }

    def conditions(self) -> Iterator[tuple[Place, str]]:
        """Every field that is tested, with the value that it must have."""
        groups = [("enrolment.when", self.enrolment.when, self.enrolment.event)]
        groups += [(f"{each.key}.when", each.when, each.event) for each in self.result_sources()]
        for name, source in self.adverse_events.items():
            groups.append((f"adverse_events.{name}.when", source.when, source.event))
            groups.append(
                (f"adverse_events.{name}.retract_when", source.retract_when, source.event)
            )
        for key, conditions, event in groups:
            for field, wanted in conditions.items():
                yield Place(f"{key}.{field}", field, event), wanted

    def read(self) -> Iterator[Place]:
        """Every field that people fill in and the bridge reads."""
        yield from (place for place, _ in self.conditions())
        yield from self.enrolment.covariate_places().values()
        if self.enrolment.site:
            yield Place("enrolment.site", self.enrolment.site, self.enrolment.event)
        for result in self.result_sources():
            yield Place(f"{result.key}.field", result.field, result.event)
        yield from self.dates()

    def dates(self) -> Iterator[Place]:
        for result in self.result_sources():
            if result.date:
                yield Place(f"{result.key}.date", result.date, result.event)
        for name, source in self.adverse_events.items():
            if source.date:
                yield Place(f"adverse_events.{name}.date", source.date, source.event)

    def places(self) -> list[Place]:
        return [*self.read(), *self.written().values()]


def load_mapping(path: Path) -> Mapping:
    return validate(Mapping, read_document(read_bytes(path)))


def secret(variable: str) -> str:
    if not (value := os.environ.get(variable, "").strip()):
        raise Invalid.at(variable, "set this environment variable")
    return value
