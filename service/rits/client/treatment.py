"""The client's calls about what a participant is given."""

from rits.client.connection import Connection
from rits.schemas.participants import Corrected
from rits.schemas.treatment import DispenseReply, DueList, Unblinded


class TreatmentCalls(Connection):
    def due(self) -> DueList:
        return self._get(DueList, "/due")

    def dispense(
        self,
        participant_id: str,
        visit: str | None = None,
        *,
        replaces: str | None = None,
        reason: str | None = None,
        idempotency_key: str | None = None,
    ) -> DispenseReply:
        body = {"participant_id": participant_id, "visit": visit, "replaces": replaces}
        return self._post(DispenseReply, "/dispense", idempotency_key, **body, reason=reason)

    def correct_dispensing(
        self,
        participant_id: str,
        visit: str,
        kit: str,
        *,
        reason: str,
        in_place_of: str | None = None,
        idempotency_key: str | None = None,
    ) -> Corrected:
        """`kit` is the one that was really handed over."""
        body = {"participant_id": participant_id, "visit": visit, "kit": kit, "reason": reason}
        return self._post(
            Corrected, "/dispense/correct", idempotency_key, **body, in_place_of=in_place_of
        )

    def end_treatment(
        self,
        participant_id: str,
        *,
        reason: str,
        ended: bool = True,
        idempotency_key: str | None = None,
    ) -> Corrected:
        body = {"participant_id": participant_id, "ended": ended, "reason": reason}
        return self._post(Corrected, "/treatment/end", idempotency_key, **body)

    def unblind(
        self,
        participant_id: str | None = None,
        *,
        kit: str | None = None,
        reason: str,
        idempotency_key: str | None = None,
    ) -> Unblinded:
        body = {"participant_id": participant_id, "kit": kit, "reason": reason}
        return self._post(Unblinded, "/unblind", idempotency_key, **body)
