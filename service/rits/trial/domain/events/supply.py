"""Events about sites and kits."""

from typing import Annotated, get_args

from pydantic import Field

from rits.schemas.terms import FirstKitMark, Kind, KitMark
from rits.trial.domain.events.base import Count, Data, Day, Stored, Text

KitNumbers = Annotated[list[Text], Field(min_length=1)]


class SiteTerms(Stored):
    name: Text | None
    limit: Count | None
    paused: bool


class SiteAdded(Data):
    kind, reason_is, since_format = Kind.SITE_ADDED, "absent", 2

    site: Text
    name: Text | None
    limit: Count | None


class SiteChanged(Data):
    kind, reason_is, since_format = Kind.SITE_CHANGED, "required", 2

    site: Text
    terms: SiteTerms
    previous: SiteTerms


class LoadedKit(Stored):
    kit: Text
    arm: Text
    lot: Text | None
    expires: Day
    site: Text | None
    rank: Annotated[int, Field(ge=0, lt=2**53)]  # from the keyed hash; the lowest goes out first


class KitsLoaded(Data):
    kind, reason_is, since_format = Kind.KITS_LOADED, "absent", 2

    kits: Annotated[list[LoadedKit], Field(min_length=1)]
    source: Text  # the packing list's hash, or "generated"


class Shipped(Data):
    """The event's number is the shipment's."""

    kind, reason_is, since_format = Kind.SHIPPED, "absent", 2

    site: Text
    kits: KitNumbers


class Received(Data):
    kind, reason_is, since_format = Kind.RECEIVED, "absent", 2

    shipment: Count
    site: Text


class KitsMarked(Data):
    kind, reason_is = Kind.KITS_MARKED, "optional"

    mark: KitMark
    kits: KitNumbers

    @property
    def format(self) -> int:
        return 2 if self.mark in get_args(FirstKitMark) else 3


class ExpiryExtended(Data):
    kind, reason_is, since_format = Kind.EXPIRY_EXTENDED, "required", 3

    kits: KitNumbers
    expires: Day
