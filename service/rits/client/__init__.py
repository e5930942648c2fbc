"""A typed client for the HTTP API. A refusal raises the matching class from `rits.errors`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Literal, SupportsFloat

from rits.client.admin import AdminCalls
from rits.client.audit import AuditCalls
from rits.client.connection import as_pairs, in_path
from rits.client.supply import SupplyCalls
from rits.client.treatment import TreatmentCalls
from rits.design import Design, EndpointName
from rits.methods import MonitoringMethod
from rits.schemas.dose_response import DoseResponse
from rits.schemas.imports import Imported
from rits.schemas.looks import History, Look
from rits.schemas.participants import (
    Allocation,
    Corrected,
    Overdue,
    ParticipantView,
    Recorded,
    Roster,
)
from rits.schemas.terms import Action, Disposition, OnTreatment
from rits.schemas.trials import About, Amendment, Decided

__all__ = ["Client"]

Value = SupportsFloat | str | None


class Client(TreatmentCalls, SupplyCalls, AuditCalls, AdminCalls):
    """One key's connection to a server. `user` names the person on whose behalf it calls.

    After a lost reply, a 429, a 502, a 503 or a 504, a call is sent again up to `retries` times.
    Each call that changes the trial has one `Idempotency-Key` for all its tries, so it is done
    once. To repeat a call safely later, as from a queue, give it your own `idempotency_key`.

    `receipt` is the latest that this client has been given, and each call sends it. A server whose
    log lacks it has been restored from a backup, and the call raises `LogBehind`. Keep the receipt
    between runs, and pass it to the next client.
    """

    def trial(self) -> About:
        return self._get(About, "/trial")

    def randomize(
        self,
        participant_id: str,
        covariates: Mapping[str, Value] | None = None,
        *,
        site: str | None = None,
        another_person: bool = False,
        idempotency_key: str | None = None,
    ) -> Allocation:
        body = {"participant_id": participant_id, "covariates": dict(covariates or {})}
        more = {"site": site, "another_person": another_person or None}  # 0.2 refuses the field
        return self._post(Allocation, "/randomize", idempotency_key, **body, **more)

    def outcome(
        self,
        participant_id: str,
        *,
        visit: str | None = None,
        efficacy: Value = None,
        safety: Value = None,
        missing: Iterable[EndpointName] = (),
        reason: str | None = None,
        observed_at: str | date | None = None,
        idempotency_key: str | None = None,
    ) -> Recorded:
        body = {"participant_id": participant_id, "reason": reason, "observed_at": observed_at}
        results = {"efficacy": efficacy, "safety": safety, "missing": list(missing)}
        return self._post(Recorded, "/outcome", idempotency_key, **body, **results, visit=visit)

    def retract(
        self,
        participant_id: str,
        endpoints: Iterable[EndpointName],
        *,
        visit: str | None = None,
        reason: str,
        idempotency_key: str | None = None,
    ) -> Recorded:
        body = {"participant_id": participant_id, "endpoints": list(endpoints), "reason": reason}
        return self._post(Recorded, "/outcome/retract", idempotency_key, **body, visit=visit)

    def adverse_event(
        self,
        participant_id: str,
        event: str,
        *,
        onset: str | date | None = None,
        reason: str | None = None,
        idempotency_key: str | None = None,
    ) -> Corrected:
        body = {"participant_id": participant_id, "event": event, "onset": onset, "reason": reason}
        return self._post(Corrected, "/adverse-events", idempotency_key, **body)

    def retract_adverse_event(
        self,
        participant_id: str,
        event: str,
        *,
        reason: str,
        onset: str | date | None = None,
        idempotency_key: str | None = None,
    ) -> Corrected:
        body = {"participant_id": participant_id, "event": event, "onset": onset, "reason": reason}
        return self._post(Corrected, "/adverse-events/retract", idempotency_key, **body)

    def correct_covariates(
        self,
        participant_id: str,
        covariates: Mapping[str, Value],
        *,
        reason: str,
        idempotency_key: str | None = None,
    ) -> Corrected:
        body = {"participant_id": participant_id, "covariates": dict(covariates), "reason": reason}
        return self._post(Corrected, "/covariates", idempotency_key, **body)

    def set_disposition(
        self,
        participant_id: str,
        disposition: Disposition,
        *,
        reason: str,
        idempotency_key: str | None = None,
    ) -> Corrected:
        body = {"participant_id": participant_id, "disposition": disposition, "reason": reason}
        return self._post(Corrected, "/disposition", idempotency_key, **body)

    def rename(
        self, participant_id: str, new_id: str, *, reason: str, idempotency_key: str | None = None
    ) -> Corrected:
        body = {"participant_id": participant_id, "new_id": new_id, "reason": reason}
        return self._post(Corrected, "/participants/rename", idempotency_key, **body)

    def import_results(
        self,
        content: bytes,
        *,
        columns: Mapping[str, str] | None = None,
        where: Sequence[str] = (),
        reason: str | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
        sheet: str | None = None,
        decimal: Literal[".", ","] | None = None,
        dates: Literal["dmy", "mdy"] | None = None,
        hidden: Literal["read", "skip"] | None = None,
        idempotency_key: str | None = None,
    ) -> Imported:
        """`where` keeps only some rows, as in `["PARAMCD=ALT", "AVISIT=Week 24"]`."""
        query: dict[str, Any] = {"map": as_pairs(columns), "where": where}
        query |= {"reason": reason, "dry_run": dry_run, "encoding": encoding, "sheet": sheet}
        query |= {"decimal": decimal, "dates": dates, "hidden": hidden}
        return self._upload(Imported, "/import", idempotency_key, content, **query)

    def participant(self, participant_id: str) -> ParticipantView:
        return self._get(ParticipantView, f"/participants/{in_path(participant_id)}")

    def participants(self) -> Iterator[ParticipantView]:
        after: int | None = 0
        while after is not None:
            page = self._get(Roster, "/participants", after=after)
            yield from page.items
            after = page.next

    def overdue(self, *, at: str | date | None = None) -> Overdue:
        return self._get(Overdue, "/overdue", at=at)

    def monitor(self, *, as_of: int | None = None, method: MonitoringMethod | None = None) -> Look:
        return self._get(Look, "/monitor", as_of=as_of, method=method)

    def history(self, *, points: int | None = None) -> History:
        return self._get(History, "/monitor/history", points=points)

    def dose_response(
        self, *, as_of: int | None = None, method: MonitoringMethod | None = None
    ) -> DoseResponse:
        return self._get(DoseResponse, "/monitor/dose-response", as_of=as_of, method=method)

    def decide(
        self,
        action: Action,
        *,
        reason: str,
        arm: str | None = None,
        participant_id: str | None = None,
        on_treatment: OnTreatment | None = None,
        to: str | None = None,
        dry_run: bool = False,
        idempotency_key: str | None = None,
    ) -> Decided:
        body = {"action": action, "reason": reason, "arm": arm, "participant_id": participant_id}
        more = {"on_treatment": on_treatment, "to": to, "dry_run": dry_run or None}
        return self._post(Decided, "/decisions", idempotency_key, **body, **more)

    def amend(
        self,
        design: Design | Mapping[str, Any],
        *,
        reason: str,
        previous: str | None = None,
        dry_run: bool = False,
        idempotency_key: str | None = None,
    ) -> Amendment:
        """`design` is the whole new one, and `previous` the hash of the one that was edited."""
        document = design.document() if isinstance(design, Design) else design
        body: dict[str, Any] = {"design": document, "reason": reason, "previous": previous}
        body["dry_run"] = dry_run or None  # version 0.2 refuses the field
        return self._post(Amendment, "/amendments", idempotency_key, **body)

    def report(self, audience: Literal["closed", "open"], *, as_of: int | None = None) -> str:
        """One self-contained HTML file."""
        return self._download("/report", audience=audience, as_of=as_of).decode()
