"""Importing a file of results and adverse events, and saying what became of it."""

from collections import Counter
from collections.abc import Iterator

from rits.errors import RitsError
from rits.exchange.formats.source import Source, source_of
from rits.exchange.participants.entries import EntryRows
from rits.exchange.participants.fields import import_layout
from rits.exchange.reading import Reading
from rits.exchange.tables.table import read_table
from rits.schemas.base import ReplyWarning
from rits.schemas.imports import Account, Imported, Skipped
from rits.store.database import Database
from rits.trial.commands.imports import Import, Outcome
from rits.trial.domain.roles import Caller
from rits.trial.persistence.replies import require_new_request
from rits.trial.persistence.snapshot import read_snapshot
from rits.trial.persistence.transaction import Transaction, open_command

_MOST_WARNINGS = 50  # about single rows


def import_results(
    database: Database,
    caller: Caller,
    source: Source,
    reading: Reading,
    reason: str | None = None,
    dry_run: bool = False,
) -> Imported:
    require_new_request(database, caller)
    snapshot = read_snapshot(database, caller.trial)
    table = read_table(source, reading, import_layout(snapshot.state.design))
    rows = EntryRows(snapshot.state, caller, table, reason).read()
    work, account = Import(database, caller, snapshot, rows, source_of(source)), table.account()
    try:
        work.check(table.faults)
        with open_command(database, caller, every_arm=True) as transaction:
            if dry_run:
                work.rehearse(transaction)
            else:
                work.store(transaction)
            return transaction.answer(_reply(transaction, account, work, dry_run))
    except RitsError as error:
        error.tested = work.tested()  # a refusal, too, says which values match those stored
        raise


def _reply(transaction: Transaction, account: Account, work: Import, dry_run: bool) -> Imported:
    outcomes = work.outcomes
    counts = Counter(outcome.effect for outcome in outcomes)
    skipped = [
        Skipped(line=each.row.line, participant_id=each.row.participant_id, field=each.field)
        for each in outcomes
        if each.effect == "skipped"
    ]
    warnings = [*account.warnings, *_skipped_warning(skipped), *_row_warnings(outcomes)]
    return Imported(
        **dict(account, warnings=warnings),
        mode=transaction.design.mode,
        dry_run=dry_run,
        added=counts["added"],
        changed=counts["changed"],
        unchanged=counts["unchanged"],
        skipped=skipped,
        receipt=str(transaction.head) if work.changes_anything and not dry_run else None,
    )


def _skipped_warning(skipped: list[Skipped]) -> Iterator[ReplyWarning]:
    if skipped:
        named = [f"line {s.line} ({s.participant_id}, {s.field})" for s in skipped[:_MOST_WARNINGS]]
        listed = ", ".join(named) + ", …" * (len(skipped) > len(named))
        message = (
            f"Skipped, as entered before and since corrected or retracted: {listed}. If the file "
            "is right, enter the value through /outcome or /adverse-events."
        )
        yield ReplyWarning(code="superseded", message=message)


def _row_warnings(outcomes: list[Outcome]) -> Iterator[ReplyWarning]:
    found = dict.fromkeys((each.row.line, w) for each in outcomes for w in each.warnings)
    for line, warning in list(found)[:_MOST_WARNINGS]:
        yield ReplyWarning(code=warning.code, message=f"line {line}, {warning.message}")
    if (more := len(found) - _MOST_WARNINGS) > 0:
        yield ReplyWarning(code="more_warnings", message=f"There are {more} more such warnings.")
