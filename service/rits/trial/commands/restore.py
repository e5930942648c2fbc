"""Letting a restored trial enrol again, once what its backup lacks has been entered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rits.design import Covariates
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.base import ReplyWarning
from rits.store.database import Database
from rits.trial.commands.dispense import visit_meant
from rits.trial.domain.events import AllocationRecovered, DispensingRecovered, RestoreConfirmed
from rits.trial.domain.roles import Caller
from rits.trial.domain.stock import Kit, Stock
from rits.trial.persistence.restores import make_live
from rits.trial.persistence.transaction import Transaction


class LostAllocation(NamedTuple):
    line: int
    participant_id: str
    sequence: int
    site: str | None
    covariates: Covariates
    arm: str | None  # a kit's number implies it
    kit: str | None
    given_at: str | None


class LostDispensing(NamedTuple):
    line: int
    participant_id: str
    visit: str
    kit: str
    given_at: str | None


LostRecord = LostAllocation | LostDispensing


class Confirmation(NamedTuple):
    allocations: int  # recovered
    dispensings: int
    next_sequence: int
    warnings: list[ReplyWarning]
    receipt: str | None  # none in a dry run


def confirm_restore(
    database: Database,
    caller: Caller,
    reason: str,
    lost: Sequence[LostRecord] = (),
    last_sequence: int | None = None,
    dry_run: bool = False,
) -> Confirmation:
    """All of it, or none. Records that the database has already are passed over, so this can be
    run again when more come to light.
    """
    allocations = sorted(
        (each for each in lost if isinstance(each, LostAllocation)), key=lambda each: each.sequence
    )
    with database.write(caller.trial) as connection:
        transaction = Transaction(connection, caller)
        transaction.load("", every_arm=True)
        transaction.load_everyone()
        transaction.load_sites()
        transaction.load_kits()
        state, before = transaction.state, Stock(transaction.stock.kits.values())
        first = state.enrolled if last_sequence is None else last_sequence
        last = max([first, *(each.sequence for each in allocations)])
        transaction.append(RestoreConfirmed(last_sequence=last), reason)
        recovery = _Recovery(transaction)
        recovery.enter([*allocations, *_later_kits(lost)])
        if not dry_run:
            transaction.save()
            make_live(connection, caller.trial)
    after = transaction.stock
    warnings = [*_unaccounted(transaction), *_unshipped(before, after), *_unblinded(before, after)]
    receipt = None if dry_run else transaction.receipt
    return Confirmation(recovery.allocations, recovery.dispensings, last + 1, warnings, receipt)


def _later_kits(lost: Sequence[LostRecord]) -> list[LostDispensing]:
    """In the order given, as a visit's later kit replaces its earlier one. Undated rows go last."""
    kits = (each for each in lost if isinstance(each, LostDispensing))
    return sorted(kits, key=lambda each: (each.given_at is None, each.given_at or ""))


class _Recovery:
    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._state, self._stock = transaction.state, transaction.stock
        self.allocations = self.dispensings = 0

    def enter(self, records: Sequence[LostRecord]) -> None:
        """A refusal lists every bad row."""
        faults: list[Fault] = []
        for record in records:
            try:
                if isinstance(record, LostAllocation):
                    self._allocation(record)
                else:
                    self._dispensing(record)
            except (Conflict, Invalid) as error:
                if not error.faults:  # it is not about this row
                    raise
                faults += [replace(fault, line=record.line) for fault in error.faults]
        if faults:
            raise Invalid("", *faults)

    def _allocation(self, record: LostAllocation) -> None:
        kit = self._kit(record.kit) if record.kit else None
        arm = record.arm or (kit and kit.arm)
        if not arm:
            raise Invalid.at("kit" if self._state.design.has_kits else "arm", "required")
        number, known = kit and kit.kit, self._state.participant(record.participant_id)
        if known and (known.sequence, known.arm, known.kit) == (record.sequence, arm, number):
            return
        data = AllocationRecovered(
            participant_id=record.participant_id,
            sequence=record.sequence,
            site=record.site and self._state.as_registered(record.site),
            covariates=record.covariates,
            arm=arm,
            kit=number,
            given_at=record.given_at,
        )
        self._transaction.append(data)
        self.allocations += 1

    def _dispensing(self, record: LostDispensing) -> None:
        kit, participant = self._kit(record.kit), self._state.participant(record.participant_id)
        if participant is None:
            message = "not in this database; add a row for their randomization"
            raise Invalid.at("participant_id", message, record.participant_id)
        if kit.participant_id == participant.participant_id:
            return
        visit = visit_meant(self._transaction, participant, record.visit)
        held = self._stock.for_visit(participant.participant_id, visit)
        data = DispensingRecovered(
            participant_id=participant.participant_id,
            site=participant.site,
            visit=visit,
            kit=kit.kit,
            replaces=held.kit if held else None,
            given_at=record.given_at,
        )
        self._transaction.append(data)
        self.dispensings += 1

    def _kit(self, number: str) -> Kit:
        if (kit := self._stock.find(number)) is None:
            message = "no such kit; if it was loaded since the backup, load its packing list again"
            raise Invalid.at("kit", message, number)
        return kit


def _unaccounted(transaction: Transaction) -> Iterator[ReplyWarning]:
    state = transaction.state
    held = sorted(each.sequence for each in state.participants.values())
    runs = ((low + 1, high - 1) for low, high in pairwise([0, *held, state.enrolled + 1]))
    if gaps := [f"{a} to {b}" if a < b else str(a) for a, b in runs if a <= b]:
        message = (
            f"Nobody is recorded for these sequence numbers: {', '.join(gaps)}. They will not be "
            "given again, but whoever had them could be randomized twice, and cannot be unblinded "
            "here. Any kit that they took is still on the shelf in this database, until it is "
            "reported as lost. Find them, and run this command again."
        )
        yield ReplyWarning(code="sequences_unaccounted", message=message)


def _unshipped(before: Stock, after: Stock) -> Iterator[ReplyWarning]:
    given = (kit for key, kit in before.kits.items() if after.kits[key].status != kit.status)
    if early := sorted(kit.kit for kit in given if kit.status in ("at_depot", "in_transit")):
        message = (
            f"This database did not know that these kits had reached a site: {', '.join(early)}. "
            "The rest of their shipments may be there too; enter those shipments again."
        )
        yield ReplyWarning(code="shipment_lost", message=message)


def _unblinded(before: Stock, after: Stock) -> Iterator[ReplyWarning]:
    """In an emergency, someone whom the backup lacks can be unblinded only by a kit's number."""
    shown = (key for key, kit in before.kits.items() if kit.set_aside and not kit.participant_id)
    if holders := sorted({who for key in shown if (who := after.kits[key].participant_id)}):
        message = (
            "These participants had a kit that was unblinded or set aside while it was recorded "
            f"for nobody: {', '.join(holders)}. They are not marked as unblinded until an "
            "investigator unblinds them by their id."
        )
        yield ReplyWarning(code="kit_unblinded", message=message)
