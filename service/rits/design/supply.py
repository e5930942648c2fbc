"""The design's `supply` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rits.design.fields import Section, Whole, opt_in
from rits.design.visits import VisitNames


class Resupply(Section):
    """Counts of usable kits, for each arm at each site."""

    below: Annotated[Whole, Field(ge=1)] = Field(2, description="Ship when an arm has fewer.")
    up_to: Annotated[Whole, Field(ge=1, le=1000)] = Field(4, description="Ship up to this many.")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.up_to < self.below:
            raise ValueError("up_to: expected at least as many as `below`")
        return self


class Supply(Section):
    kits: bool = Field(False, description="Whether `/randomize` hands out numbered kits.")
    min_days_to_expiry: Annotated[Whole, Field(le=3650)] = Field(
        0, description="A kit is not handed out with fewer days left than this."
    )
    resupply: Resupply = Resupply()
    visits: VisitNames = opt_in((), "A kit is given at these visits, as at randomization.")
    lead_days: Annotated[Whole, Field(le=365)] | None = opt_in(
        None, "How long a shipment takes to reach a site. Default: 7 in edition 2."
    )
