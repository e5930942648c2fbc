"""One kit, as the events so far leave it."""

from typing import NamedTuple, assert_never

from rits.schemas.terms import KitMark, KitState, KitStatus


class Batch(NamedTuple):
    """What a label says beside the number. It could tell a site that kits are alike."""

    expires: str
    lot: str


class Kit(NamedTuple):
    kit: str
    arm: str
    lot: str | None
    expires: str
    rank: int
    status: KitStatus
    site: str | None
    quarantined: bool = False
    shipment: int | None = None
    shipped_at: str | None = None
    participant_id: str | None = None
    visit: str | None = None
    replaces: str | None = None
    dispensed_at: str | None = None
    receipt: str | None = None  # of its dispensing
    reported: bool = False  # a site said afterwards that it was handed over
    mistaken: bool = False  # and it was not the one that was assigned, so it may be of any arm
    set_aside: bool = False  # quarantined for good, since the site knows something of its arm
    returned: bool = False  # by its participant
    destroyed: bool = False
    recalled: bool = False  # its lot was quarantined while it was out of stock
    pulled: bool = False  # listed to its site with all the others there, so that none stands out
    came_from: str | None = None  # the site that last sent it back

    @property
    def batch(self) -> Batch:
        return Batch(self.expires, self.lot or "")

    @property
    def state(self) -> KitState:
        """`status` keeps to the values that released clients can read."""
        return "destroyed" if self.destroyed else "returned" if self.returned else self.status

    @property
    def is_unused(self) -> bool:
        return self.status in ("at_depot", "in_transit", "at_site")

    @property
    def is_at_home(self) -> bool:
        return self.state == "dispensed"

    @property
    def is_called_back(self) -> bool:
        """From a participant: with its lot, so that those of a lot do not stand out, or as the
        wrong box. That goes back even if its arm was right, or the site could tell when it was.
        """
        return self.recalled or self.pulled or self.mistaken

    @property
    def is_suspect(self) -> bool:
        """Whether it was recalled, or was handed over by mistake while in quarantine."""
        return self.recalled or (self.quarantined and not (self.set_aside or self.pulled))

    def is_fit(self, least_expiry: str) -> bool:
        return not self.quarantined and self.expires >= least_expiry

    def can_be(self, mark: KitMark) -> bool:
        match mark:
            case "quarantined" | "released" | "damaged" | "lost":
                return self.is_unused
            case "recalled" | "cleared":
                return self.status in ("dispensed", "replaced", "lost")
            case "found":
                return self.state == "lost"
            case "returned":
                return self.state in ("dispensed", "replaced")
            case "destroyed":
                return self.state in ("at_depot", "at_site", "damaged", "returned")
            case "sent_back":
                return self.state in ("in_transit", "at_site")
            case "pulled":
                return self.status in ("in_transit", "at_site", "dispensed", "replaced")
            case _:
                assert_never(mark)

    def marked(self, mark: KitMark) -> "Kit":
        stays_out_of_use = self.set_aside or self.pulled
        match mark:
            case "quarantined" | "released":
                return self._replace(quarantined=mark == "quarantined" or stays_out_of_use)
            case "damaged" | "lost":
                return self._replace(status=mark)
            case "recalled":
                return self._replace(recalled=True)
            case "cleared":
                return self._replace(
                    recalled=False, quarantined=self.quarantined and stays_out_of_use
                )
            case "found":
                found = self._replace(recalled=False, quarantined=self.quarantined or self.recalled)
                return found._replace(status="at_site" if self.site else "at_depot")
            case "returned":
                return self._replace(returned=True)
            case "destroyed":
                status = "damaged" if self.is_unused else self.status
                return self._replace(status=status, destroyed=True)
            case "sent_back":
                # In quarantine, until supply has seen it arrive and knows how it was stored.
                moved = self._replace(
                    site=None, came_from=self.site, shipment=None, shipped_at=None
                )
                return moved._replace(status="at_depot", quarantined=True, pulled=False)
            case "pulled":
                return self._replace(pulled=True, quarantined=self.quarantined or self.is_unused)
            case _:
                assert_never(mark)
