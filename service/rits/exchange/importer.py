"""Results in bulk: all of a file or none of it."""

import difflib
import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from rits.design import ENDPOINTS, Design, EndpointName
from rits.design.fields import REASON_LENGTH
from rits.design.values import Notation, is_blank, normalize_label, parse_text, parse_time, spell
from rits.errors import Conflict, Fault, Invalid, RitsError
from rits.exchange.formats.grid import Row
from rits.exchange.reading import Reading
from rits.exchange.tables import Table, parse_label, read_table
from rits.schemas.imports import Imported
from rits.store.database import Database
from rits.trial.commands.draft import Draft
from rits.trial.commands.entries import Entry, diff_results, event_for, past, read_entry
from rits.trial.domain.events import Read
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules import require_unlocked
from rits.trial.persistence.replies import require_new_request
from rits.trial.persistence.snapshot import read_snapshot
from rits.trial.persistence.transaction import open_command

_EXTRAS = ("observed_at", "efficacy_observed_at", "safety_observed_at", "reason")


class _Line(NamedTuple):
    number: int
    participant: Participant
    entry: Entry


def import_results(
    database: Database,
    caller: Caller,
    data: bytes,
    reading: Reading,
    reason: str | None = None,
    dry_run: bool = False,
) -> Imported:
    # All the work is done on a snapshot, so that the lock is held only to store it.
    require_new_request(database, caller)
    table, snapshot = read_table(data, reading), read_snapshot(database, caller.trial)
    known = {
        normalize_label(p.participant_id): p
        for p in snapshot.participants
        if caller.reaches(p.site)
    }
    plan = _Plan(snapshot.model.design, table, known, reason)
    source = f"sha256:{hashlib.sha256(data).hexdigest()}"
    draft = Draft(snapshot, caller)
    _enter(draft, [] if dry_run else plan.lines, source)

    with open_command(database, caller, every_arm=True) as transaction:
        if plan.lines:
            require_unlocked(transaction.state)
        if dry_run:
            # It says whether values match those stored, so it could be used to test a guess.
            transaction.append(Read(what="import dry run", source=source))
        else:
            overtaken = draft.catch_up(transaction)
            again = [line for line in plan.lines if line.participant.sequence in overtaken]
            _enter(draft, again, source)
            draft.store(transaction)
        return transaction.answer(
            Imported(
                mode=transaction.design.mode,
                dry_run=dry_run,
                rows=len(table.rows),
                added=plan.counts["added"],
                changed=plan.counts["changed"],
                unchanged=plan.counts["unchanged"],
                columns={name: table.headings[index] for name, index in table.used.items()},
                ignored_columns=[
                    heading
                    for index, heading in enumerate(table.headings)
                    if heading and index not in table.used.values()
                ],
                receipt=str(transaction.head) if plan.lines and not dry_run else None,
            )
        )


def _enter(draft: Draft, lines: list[_Line], source: str) -> None:
    for number, participant, entry in lines:
        try:
            current = draft.participant(participant.participant_id)
            if data := event_for(current, entry, f"{source} line {number}"):
                draft.append(data, entry.reason)
        except Conflict as error:  # someone else got there since the snapshot
            raise Conflict("", *_on_line(error, number)) from None


def _on_line(error: RitsError, line: int) -> list[Fault]:
    return [replace(fault, line=line) for fault in error.faults]


class _Plan:
    """What the table would add. If any row is bad, making the plan raises with all of them."""

    def __init__(
        self, design: Design, table: Table, known: dict[str, Participant], reason: str | None
    ) -> None:
        self._design, self._table, self._known, self._reason = design, table, known, reason
        self._endpoints = _find_columns(design, table)
        self._seen: dict[tuple[int, EndpointName], tuple[int, float | None]] = {}
        self._faults, self._conflicts = list(table.faults), list[Fault]()
        self.lines: list[_Line] = []
        self.counts = Counter[str]()

        notation = table.notation(self._endpoints, design.decimal)
        for row in table.rows:
            self._read(row, notation)
        if self._faults or self._conflicts:
            faults = sorted(self._faults + self._conflicts, key=lambda fault: fault.line or 0)
            raise (Invalid if self._faults else Conflict)("", *faults)

    def _read(self, row: Row, notation: Notation) -> None:
        entries = list(self._entries(row, notation))
        if all(is_blank(self._table.cell(row, name)) for name in self._endpoints):
            return  # a cumulative export also lists those who failed screening
        try:
            participant = self._participant(row)
        except ValueError as error:
            received = self._table.cell(row, "participant_id")
            self._faults.append(Fault("participant_id", str(error), received, row.line))
            return
        for entry in entries:
            self._add(row.line, participant, entry)

    def _participant(self, row: Row) -> Participant:
        folded = normalize_label(parse_label(self._table.cell(row, "participant_id")))
        if folded not in self._known:
            hint = " (has a spreadsheet dropped leading zeros?)" if folded.isdigit() else ""
            raise ValueError(f"no such participant has been randomized{hint}")
        return self._known[folded]

    def _entries(self, row: Row, notation: Notation) -> Iterator[Entry]:
        table = self._table
        for name in self._endpoints:
            field, value = name + "_observed_at", None
            try:
                entry = read_entry(self._design, {name: table.cell(row, name)}, notation)
                if not entry.values:
                    continue
                field = "observed_at" if is_blank(table.cell(row, field)) else field
                if not is_blank(value := table.cell(row, field)):
                    moment = parse_time(value.isoformat() if isinstance(value, date) else value)
                    entry = entry._replace(observed_at=past(self._design, moment))
                field, reason = "reason", self._reason
                if not is_blank(value := table.cell(row, field)):
                    reason = parse_text(spell(value), limit=REASON_LENGTH, multiline=True)
                yield entry._replace(reason=reason)
            except Invalid as error:
                self._faults += _on_line(error, row.line)
            except ValueError as error:
                if (fault := Fault(field, str(error), value, row.line)) not in self._faults[-2:]:
                    self._faults.append(fault)

    def _add(self, line: int, participant: Participant, entry: Entry) -> None:
        [(name, value)] = entry.values.items()
        first_line, first = self._seen.setdefault((participant.sequence, name), (line, value))
        if first != value:
            message = f"line {first_line} gives this participant another value"
            self._faults.append(Fault(name, message, value, line))
        if first_line != line:
            return
        try:
            fresh, replaced = diff_results(participant, entry)
        except Conflict as error:
            self._conflicts += _on_line(error, line)
            return
        self.counts["changed" if replaced else "added" if fresh else "unchanged"] += 1
        if not fresh:
            return
        last = self.lines[-1] if self.lines else None
        if last and last.number == line and last.entry.observed_at == entry.observed_at:
            both = self.lines.pop().entry  # a row's results share an event
            entry = entry._replace(
                values=both.values | entry.values, codes=both.codes + entry.codes
            )
        self.lines.append(_Line(line, participant, entry))


def _find_columns(design: Design, table: Table) -> list[EndpointName]:
    table.refuse_unknown_mappings(["participant_id", *design.endpoints, *_EXTRAS])
    found = [name for name in design.endpoints if table.find(name)]
    if len({table.used[name] for name in found}) < len(found):
        raise Invalid.at("map", "efficacy and safety are mapped to the same column")
    for name in _EXTRAS:
        table.find(name)
    chosen = table.reading.columns.keys() & set(ENDPOINTS)
    for name in design.endpoints.keys() - found:
        # A misspelt heading must not pass as a file with no such results.
        close = difflib.get_close_matches(name, map(normalize_label, table.headings), cutoff=0.8)
        if not found or (close and not chosen):
            table.find("efficacy" if not found else name, required=True)
    return found
