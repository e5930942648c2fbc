"""The scenario document: a design, and a truth to try it against."""

from typing import Any, Self

from pydantic import model_validator

from rits.design import parse_design
from rits.design.fields import validate
from rits.errors import Invalid
from rits.simulation.scenario import consistency
from rits.simulation.scenario.keys import ScenarioKeys


class Scenario(ScenarioKeys):
    @model_validator(mode="after")
    def _fits_the_design(self) -> Self:
        if faults := consistency.faults(self):
            raise Invalid("", *faults)
        return self

    def changed(self, **keys: Any) -> "Scenario":
        """A copy with these keys replaced, checked as a file would be."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return validate(Scenario, given | keys)

    def looking_every(self, results: int) -> "Scenario":
        calendar = self.calendar and self.calendar.model_copy(update={"look_every_weeks": None})
        return self.changed(look_every=results, calendar=calendar)

    def null(self) -> "Scenario":
        """The same trial, in which no dose differs from the control."""
        return self.changed(name=f"{self.name[:80]} with no effect", no_effect=True)

    def with_design(self, document: dict[str, Any]) -> "Scenario":
        """The same scenario for a design that differs only in its options."""
        return self.model_copy(update={"design": parse_design(document)})

    def document(self) -> dict[str, Any]:
        """With every default filled in."""
        document = self.model_dump(mode="json", exclude_none=True)
        document["design"] = self.design.document()
        if self.calendar:
            del document["delay"]
        if self.look_every_weeks:
            del document["look_every"]
        return document

    def as_written(self) -> dict[str, Any]:
        """To be edited: the design has only the keys that were given, so its defaults follow."""
        return self.document() | {"design": self.design.as_written()}
