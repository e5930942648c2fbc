"""Whom the kits in corrections were recorded for. A kit's row keeps only its present holder."""

import json

from sqlalchemy import Connection

from rits.schemas.terms import Kind
from rits.trial.domain import events
from rits.trial.domain.formats import decode
from rits.trial.domain.participant import Participant
from rits.trial.domain.renames import under_present_ids
from rits.trial.domain.stock import FIRST_VISIT
from rits.trial.domain.treatment import KitRecord, visits_with_unknown_kit
from rits.trial.persistence.log import read_events
from rits.trial.persistence.transaction import Transaction

_FirstKit = events.Randomized | events.AllocationRecovered
_LaterKit = events.Dispensed | events.DispensingRecovered | events.DispensingCorrected
_KINDS = (
    Kind.RANDOMIZED,
    Kind.ALLOCATION_RECOVERED,
    Kind.DISPENSED,
    Kind.DISPENSING_RECOVERED,
    Kind.DISPENSING_CORRECTION,
    Kind.RENAME,
)


def corrected_kits(connection: Connection, trial: str) -> list[KitRecord]:
    """Every record there has been of a kit that a correction names, oldest first."""
    numbers = set[str]()
    for event in map(decode, read_events(connection, trial, kinds=[Kind.DISPENSING_CORRECTION])):
        assert isinstance(event.data, events.DispensingCorrected)
        numbers.update(filter(None, (event.data.kit, event.data.previous)))
    if not numbers:
        return []
    quoted = [json.dumps(number) for number in numbers]
    log = (  # few are about these kits, and decoding is slow
        decode(each)
        for each in read_events(connection, trial, kinds=_KINDS)
        if each.kind == Kind.RENAME or any(number in each.body for number in quoted)
    )
    return [
        KitRecord(
            data.participant_id,
            FIRST_VISIT if isinstance(data, _FirstKit) else data.visit,
            data.kit,
            assigned=not isinstance(data, events.DispensingCorrected),
        )
        for event in under_present_ids(log)
        if isinstance(data := event.data, _FirstKit | _LaterKit) and data.kit in numbers
    ]


def unknown_visits(transaction: Transaction, participant: Participant) -> list[str]:
    """Those whose kit went to someone else. Their own kits must be loaded."""
    kits = transaction.stock.given_to(participant.participant_id)
    records = corrected_kits(transaction.connection, transaction.trial)
    return visits_with_unknown_kit(participant, kits, records)
