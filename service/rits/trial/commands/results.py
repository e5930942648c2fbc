"""Recording, correcting and retracting results."""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from rits.design import Design, EndpointName
from rits.design.entries import missing_code
from rits.design.values import Notation, format_time, is_blank
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.participants import Recorded
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.commands.draft import Draft
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction, open_transaction

Values = dict[EndpointName, float | None]  # None declares the result missing


class Entry(NamedTuple):
    """Clean results for one participant."""

    values: Values
    observed_at: str | None = None
    reason: str | None = None
    codes: tuple[str, ...] = ()  # the missing-data codes that were sent


def read_entry(
    design: Design, given: Mapping[EndpointName, object], notation: Notation | None = None
) -> Entry:
    """A blank says nothing, so it never erases. A missing-data code declares a result missing."""
    values: Values = {}
    codes, faults = [], []
    for name, value in given.items():
        if is_blank(value):
            continue
        try:
            if name not in design.endpoints:
                raise ValueError(f"the design has no {name} endpoint")
            if code := missing_code(design, value):
                values[name] = None
                codes.append(code)
            else:
                values[name] = design.endpoints[name].parse(value, notation or design.notation)
        except ValueError as error:
            faults.append(Fault(name, str(error), value))
    if faults:
        raise Invalid("", *faults)
    return Entry(values, codes=tuple(codes))


def past(design: Design, observed_at: str) -> str:
    """With a day's grace, as a site's date may be ahead of UTC's. A rehearsal may use any date."""
    if design.mode == "live" and observed_at > format_time(datetime.now(UTC) + timedelta(days=1)):
        raise Invalid.at("observed_at", "expected a time that is not in the future", observed_at)
    return observed_at


def diff_results(participant: Participant, entry: Entry) -> tuple[Values, Values]:
    """What the entry adds or changes, and of that, what it replaces. A change needs a reason."""
    fresh: Values = {}
    replaced: Values = {}
    for name, value in entry.values.items():
        old = participant.results.get(name)
        if old is None or (old["status"] == "retracted" and old["value"] != value):
            fresh[name] = value
            continue
        redated = entry.reason and entry.observed_at not in (None, old["observed_at"])
        if old["status"] == "retracted" or old["value"] != value or redated:
            if not entry.reason:
                # The stored value is not quoted: this caller may not be allowed to see it.
                raise Conflict.at(name, f"{_ALREADY[old['status']]}; give a `reason`", value)
            fresh[name], replaced[name] = value, old["value"]
    return fresh, replaced


_ALREADY = {
    "recorded": "another value is already recorded",
    "missing": "it was declared missing",
    "retracted": "this value was retracted",
}


def enter(
    transaction: Transaction | Draft, participant: Participant, entry: Entry, **provenance: str
) -> bool:
    """Append what is new in the entry, and say whether anything was."""
    fresh, replaced = diff_results(participant, entry)
    if not fresh:
        return False
    data: dict[str, Any] = {
        "participant_id": participant.participant_id,
        "results": fresh,
        "observed_at": entry.observed_at,
        **provenance,
    }
    if entry.codes:
        data["missing_codes"] = entry.codes
    if replaced:
        data["previous"] = replaced
    transaction.append(Kind.CORRECTION if replaced else Kind.RESULT, data, entry.reason)
    return True


def record_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    given: Mapping[EndpointName, object],
    missing: Collection[EndpointName] = (),
    reason: str | None = None,
    observed_at: str | None = None,
) -> tuple[Recorded, bool]:
    """The acknowledgement, and whether anything was new."""
    if missing and not reason:
        raise Invalid.at("reason", "required when a result is declared missing")
    with open_transaction(database, caller, participant_id) as transaction:
        observed_at = observed_at and past(transaction.design, observed_at)
        entry = read_entry(transaction.design, given)._replace(
            reason=reason, observed_at=observed_at
        )
        for name in missing:
            if name not in transaction.design.endpoints:
                raise Invalid.at("missing", f"the design has no {name} endpoint", name)
            if entry.values.setdefault(name, None) is not None:
                raise Invalid.at("missing", f"{name} is also given a value; send one of them", name)
        if not entry.values:
            raise Invalid.at("efficacy", "nothing to record; send efficacy, safety or missing")
        is_new = enter(transaction, transaction.participant(participant_id), entry)
        return _acknowledge(transaction, participant_id, entry.values), is_new


def retract_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    endpoints: Collection[EndpointName],
    reason: str,
) -> tuple[Recorded, bool]:
    """Take back what was entered for the wrong person. Their results are pending again."""
    with open_transaction(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        for name in endpoints:
            if name not in participant.results:
                raise Conflict.at("endpoints", "nothing has been entered to retract", name)
        entered = [name for name in endpoints if participant.status(name) != "pending"]
        if entered:
            values = {name: participant.value(name) for name in entered}
            data = {"participant_id": participant.participant_id, "results": values}
            transaction.append(Kind.RETRACTION, data, reason)
        return _acknowledge(transaction, participant_id, endpoints), bool(entered)


def _acknowledge(
    transaction: Transaction, participant_id: str, endpoints: Collection[EndpointName]
) -> Recorded:
    participant = transaction.participant(participant_id)
    receipts = (participant.results[name]["receipt"] for name in endpoints)
    return Recorded(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        results={name: participant.status(name) for name in endpoints},
        receipt=max(receipts, key=lambda receipt: int(receipt.partition(":")[0])),
    )
