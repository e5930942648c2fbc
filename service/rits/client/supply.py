"""The client's calls about sites, kits and shipments."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Literal

from rits.client.connection import Connection, as_pairs
from rits.schemas.accountability import Accountability, Recalls
from rits.schemas.imports import KitsImported
from rits.schemas.kits import (
    Extended,
    KitList,
    KitsGenerated,
    Marked,
    ShipmentReply,
    Shipments,
    StockReport,
)
from rits.schemas.participants import Corrected
from rits.schemas.sites import SiteReply, Sites
from rits.schemas.terms import KitMark, KitStatus

_MARKING: dict[KitMark, str] = {
    "quarantined": "/kits/quarantine",
    "released": "/kits/release",
    "damaged": "/kits/damaged",
    "lost": "/kits/lost",
    "found": "/kits/found",
    "returned": "/kits/returned",
    "destroyed": "/kits/destroyed",
    "sent_back": "/kits/send-back",
}


class SupplyCalls(Connection):
    def sites(self) -> Sites:
        return self._get(Sites, "/sites")

    def add_site(
        self,
        site: str,
        *,
        name: str | None = None,
        limit: int | None = None,
        idempotency_key: str | None = None,
    ) -> SiteReply:
        return self._post(SiteReply, "/sites", idempotency_key, site=site, name=name, limit=limit)

    def update_site(
        self,
        site: str,
        *,
        reason: str,
        name: str | None = None,
        limit: int | Literal[""] | None = None,
        idempotency_key: str | None = None,
    ) -> SiteReply:
        """What is not given stays as it is, and `""` clears it."""
        body = {"site": site, "reason": reason, "name": name, "limit": limit}
        return self._post(SiteReply, "/sites/update", idempotency_key, **body)

    def pause_site(
        self, site: str, *, reason: str, idempotency_key: str | None = None
    ) -> SiteReply:
        return self._post(SiteReply, "/sites/pause", idempotency_key, site=site, reason=reason)

    def resume_site(
        self, site: str, *, reason: str, idempotency_key: str | None = None
    ) -> SiteReply:
        return self._post(SiteReply, "/sites/resume", idempotency_key, site=site, reason=reason)

    def transfer(
        self, participant_id: str, site: str, *, reason: str, idempotency_key: str | None = None
    ) -> Corrected:
        body = {"participant_id": participant_id, "site": site, "reason": reason}
        return self._post(Corrected, "/transfer", idempotency_key, **body)

    def plan_transfer(
        self,
        participant_id: str,
        site: str | None,
        *,
        reason: str,
        idempotency_key: str | None = None,
    ) -> Corrected:
        """No site calls the transfer off."""
        body = {"participant_id": participant_id, "site": site or "", "reason": reason}
        return self._post(Corrected, "/transfer/plan", idempotency_key, **body)

    def kits(self, *, site: str | None = None, status: KitStatus | None = None) -> KitList:
        return self._get(KitList, "/kits", site=site, status=status)

    def stock(self, *, days: int | None = None) -> StockReport:
        return self._get(StockReport, "/stock", days=days)

    def import_kits(
        self,
        content: bytes,
        *,
        columns: Mapping[str, str] | None = None,
        where: Sequence[str] = (),
        dry_run: bool = False,
        encoding: str | None = None,
        sheet: str | None = None,
        dates: Literal["dmy", "mdy"] | None = None,
        hidden: Literal["read", "skip"] | None = None,
        idempotency_key: str | None = None,
    ) -> KitsImported:
        query: dict[str, Any] = {"map": as_pairs(columns), "encoding": encoding, "sheet": sheet}
        query |= {"dates": dates, "hidden": hidden, "where": where}
        query["dry_run"] = dry_run or None  # a server of 0.2 does not know it
        return self._upload(KitsImported, "/kits/import", idempotency_key, content, **query)

    def generate_kits(
        self,
        counts: int | Mapping[str, int],
        *,
        expires: str | date,
        lot: str | None = None,
        idempotency_key: str | None = None,
    ) -> KitsGenerated:
        """`counts` is one number for every arm, or a number by arm."""
        body = {"counts": counts, "expires": expires, "lot": lot}
        return self._post(KitsGenerated, "/kits/generate", idempotency_key, **body)

    def mark_kits(
        self,
        mark: KitMark,
        kits: Iterable[str] | None = None,
        *,
        reason: str | None = None,
        lot: str | None = None,
        idempotency_key: str | None = None,
    ) -> Marked:
        """A whole `lot` can be quarantined or released. Only `returned` needs no reason."""
        return self._post(
            Marked, _MARKING[mark], idempotency_key, kits=kits, lot=lot, reason=reason
        )

    def pull_shelf(self, site: str, *, reason: str, idempotency_key: str | None = None) -> Marked:
        return self._post(Marked, "/kits/pull", idempotency_key, site=site, reason=reason)

    def extend_expiry(
        self,
        expires: str | date,
        *,
        reason: str,
        lot: str | None = None,
        kits: Iterable[str] | None = None,
        idempotency_key: str | None = None,
    ) -> Extended:
        body = {"expires": expires, "lot": lot, "kits": kits, "reason": reason}
        return self._post(Extended, "/kits/extend", idempotency_key, **body)

    def recalls(self) -> Recalls:
        return self._get(Recalls, "/recalls")

    def accountability(self, *, site: str | None = None) -> Accountability:
        return self._get(Accountability, "/accountability", site=site)

    def accountability_csv(self, *, site: str | None = None) -> bytes:
        return self._download("/accountability", site=site, format="csv")

    def shipments(self) -> Shipments:
        return self._get(Shipments, "/shipments")

    def ship(
        self,
        site: str,
        *,
        kits: Iterable[str] | None = None,
        counts: Mapping[str, int] | None = None,
        idempotency_key: str | None = None,
    ) -> ShipmentReply:
        """These kits, or this many by arm, or else the suggested shipment."""
        body = {"site": site, "kits": kits, "counts": counts}
        return self._post(ShipmentReply, "/shipments", idempotency_key, **body)

    def receive(self, shipment: int, *, idempotency_key: str | None = None) -> ShipmentReply:
        return self._post(ShipmentReply, "/shipments/receive", idempotency_key, shipment=shipment)
