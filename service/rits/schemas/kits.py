"""Requests and replies about kits, stock and shipments."""

from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator
from pydantic.json_schema import SkipJsonSchema

from rits.design.fields import Expiry, Identifier, Label, Reason, Section, Whole
from rits.schemas.base import Acknowledgement, Reply, ReplyWarning, TrialReply, by_role
from rits.schemas.requests import Count, MayBeBlank, examples
from rits.schemas.terms import KitMark, KitState, KitStatus

KitNumbers = Annotated[list[Identifier], Field(min_length=1)]
Counts = Annotated[dict[Label, Whole], Field(min_length=1)]
_RECEIPT = Field(description="Null if it was already so, and nothing was logged.")


class GenerateKits(Section):
    model_config = examples({"counts": 50, "lot": "L-1", "expires": "2040-06-30"})
    counts: Annotated[
        Annotated[Whole, Tag("<one>")] | Annotated[Counts, Tag("<many>")],
        Discriminator(lambda given: "<many>" if isinstance(given, dict) else "<one>"),
    ] = Field(description="One number for every arm, or a number by arm.")
    expires: Expiry = Field(description="A date; or a month, which means its last day.")
    lot: Annotated[Label | None, MayBeBlank] = None


class Ship(Section):
    """With neither `kits` nor `counts`, it is the suggested shipment."""

    model_config = examples({"site": "101"})
    site: Label
    kits: KitNumbers | None = None
    counts: Counts | None = Field(None, description="By arm.")


class Receive(Section):
    model_config = examples({"shipment": 12})
    shipment: Annotated[Count, Field(ge=1)]


class ReportKits(Section):
    model_config = examples({"kits": ["482913"], "reason": "Crushed in transit"})
    kits: KitNumbers
    reason: Reason


class ReturnKits(Section):
    model_config = examples({"kits": ["482913"]})
    kits: KitNumbers
    reason: Annotated[Reason | None, MayBeBlank] = None


class PullShelf(Section):
    model_config = examples({"site": "101", "reason": "To cover the recall of L-1"})
    site: Label
    reason: Reason


class ChooseKits(Section):
    model_config = examples({"lot": "L-1", "reason": "Temperature excursion"})
    kits: KitNumbers | None = None
    lot: Label | None = Field(None, description="Every kit of this lot.")
    reason: Reason

    @model_validator(mode="after")
    def _names_one_choice(self) -> Self:
        if (self.kits is None) == (self.lot is None):
            raise ValueError("expected either kits or lot")
        return self


class ExtendExpiry(ChooseKits):
    model_config = examples({"lot": "L-1", "expires": "2041-06", "reason": "New stability data"})
    expires: Expiry = Field(description="A date; or a month, which means its last day.")


class KitView(Reply):
    kit: str
    arm: str
    lot: str | None
    expires: str
    site: str | None
    status: KitStatus
    state: KitState | None = Field(None, description="The status; or `returned` or `destroyed`.")
    quarantined: bool
    shipment: int | None


class KitList(TrialReply):
    items: list[KitView]


class KitsAdded(Acknowledgement):
    added: int
    unchanged: int
    receipt: str | None = _RECEIPT


class KitsGenerated(Acknowledgement):
    kits: list[KitView] = Field(description="The packing list, for the packager alone.")
    receipt: str
    # Only a part of a long list has it, and no part is ever sent.
    to_come: SkipJsonSchema[int | None] = by_role("How many kits are still to be made.")


class Marked(Acknowledgement):
    mark: KitMark
    kits: list[str] = Field(description="Those that were not so already.")
    recalled: list[str] | None = by_role("In a quarantine, the kits that participants have had.")
    receipt: str | None = _RECEIPT


class Extended(Acknowledgement):
    expires: str
    kits: list[str] = Field(description="Those that did not have this date already.")
    receipt: str | None = _RECEIPT


class Shipment(Reply):
    shipment: int = Field(description="The number of the event that sent it.")
    site: str
    shipped_at: str
    in_transit: bool
    kits: list[str]


class ShipmentReply(Shipment, Acknowledgement):
    receipt: str | None = _RECEIPT


class Shipments(TrialReply):
    items: list[Shipment]


class ArmStock(Reply):
    arm: str
    usable: int
    in_transit: int
    expiring: int = Field(description="Of the usable, those that will soon be too near expiry.")
    next_expiry: str | None
    quarantined: int
    expired: int = Field(description="Past their expiry, or too near it to hand out.")
    needed: int | None = by_role("At a site: for exchanges, and visits within the lead time.")


class SiteStock(Reply):
    site: str
    at_site: int = Field(description="Unused kits on the shelf, usable or not.")
    usable: int | None = Field(
        None, description="Null while the kits that cannot be used would show an arm if listed."
    )
    to_pull: list[str] = Field([], description="To send back or destroy. No cause is given.")
    in_transit: int
    arms: list[ArmStock] | None = by_role("Not shown to blinded roles.")
    suggested: dict[str, int] | None = by_role("What to ship, by arm; empty if nothing is low.")
    arriving: int | None = by_role("Participants whose transfer to this site is planned.")


class StockReport(TrialReply):
    sites: list[SiteStock]
    depot: list[ArmStock] | None = by_role("Not shown to blinded roles.")
    warnings: list[ReplyWarning] | None = by_role("What needs supply's attention.")
