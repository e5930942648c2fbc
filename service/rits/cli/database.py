"""`rits db`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import (
    Encoding,
    SomeTrial,
    Trial,
    Why,
    as_operator,
    checked,
    connect,
    operator,
    warn,
)
from rits.cli.confirmation import DryRun, Yes, must_ask
from rits.cli.data import Dates, Decimal, Hidden, Map, Sheet, Where, account_lines
from rits.cli.output import print_table, say
from rits.errors import Damaged, Invalid, printable

if TYPE_CHECKING:
    from rits.exchange.reading import Reading
    from rits.store.database import Database
    from rits.trial.commands.restore import Confirmation, LostRecord

app = typer.Typer(help="Migrate, back up, restore and mend the database.", no_args_is_help=True)

_BEFORE_CONFIRMING = """\
Sites may have been given allocations and kits that this database lacks. Before you confirm:
  1. Enter again any decisions, amendments, sites, shipments and revoked keys that were lost.
  2. List each lost randomization and kit in a file, and give it as --lost.
  3. Have each site count its shelf, and report as lost any other kit that is not there."""


@app.command()
def upgrade() -> None:
    """Create the schema, or migrate it to this version's. Back up first."""
    from rits.store import schema

    with connect(check=False) as database:
        print(f"The schema is at revision {schema.upgrade(database)}.")


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="A file that does not exist yet.")]) -> None:
    """Copy the database, even while it serves. The copy holds every arm and seed."""
    from rits.store.backup import back_up

    with connect(check=False) as database:
        is_marked = back_up(database, file)
    print(f"Backed up to {file}.")
    if is_marked:
        say("Once restored, it randomizes and dispenses only after `rits db confirm-restore`.")
    else:
        say("Warning: its schema is too old to mark it as a copy. Back up again after the upgrade.")


@app.command()
def confirm_restore(
    reason: Why,
    trial: SomeTrial = None,
    lost: Annotated[
        Path | None,
        typer.Option(
            help="What was given out since the backup. A row for each randomization, with "
            "participant_id, sequence, site, date, the covariates, and kit or arm; and one for "
            "each later kit, with participant_id, visit, date and kit."
        ),
    ] = None,
    last_sequence: Annotated[
        int | None,
        typer.Option(min=0, help="The last sequence number given, if --lost does not reach it."),
    ] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    columns: Map = None,
    where: Where = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    hidden: Hidden = None,
) -> None:
    """Let a restored trial randomize and dispense again. Default: each trial that is waiting."""
    from rits.design.fields import Reason
    from rits.exchange.reading import Reading, parse_mapping
    from rits.trial.commands import restore
    from rits.trial.queries.trials import awaiting_confirmation

    reason, mapping = checked("--reason", Reason, reason), parse_mapping(columns or [])
    reading = Reading(mapping, encoding, sheet, decimal, where or (), dates, hidden)
    with connect() as database:
        trials = [trial] if trial else awaiting_confirmation(database)
        if len(trials) != 1 and (lost or last_sequence is not None):
            message = (
                f"required with --lost or --last-sequence, as {len(trials)} trials are waiting"
            )
            raise Invalid.at("--trial", message)
        if not trials:
            print("No trial is waiting. To confirm another kind of backup, name its --trial.")
        elif not lost:
            say(_BEFORE_CONFIRMING)
        for caller in (operator(database, each) for each in trials):
            records = _lost_records(database, caller.trial, lost, reading) if lost else []
            send = partial(
                restore.confirm_restore, database, caller, reason, records, last_sequence
            )
            asks = must_ask(yes or dry_run)
            _print_confirmation(caller.trial, done := send(dry_run or asks))
            _print_people(database, caller.trial)
            if asks:
                typer.confirm("Is that all that was lost?", abort=True, err=True)
                done = send()
            print(f"Confirmed. Receipt: {done.receipt}" if done.receipt else "Nothing was changed.")


def _lost_records(
    database: "Database", trial: str, file: Path, reading: "Reading"
) -> list["LostRecord"]:
    from rits.design.document import read_bytes
    from rits.exchange.lost_records import read_lost_records
    from rits.trial.persistence.snapshot import read_snapshot

    design = read_snapshot(database, trial).state.design
    records, account = read_lost_records(read_bytes(file), reading, design)
    print(*account_lines(account), sep="\n")
    warn(account.warnings)
    return records


def _print_confirmation(trial: str, done: "Confirmation") -> None:
    print(
        f"Trial {trial}: {done.allocations} lost allocations and {done.dispensings} later kits. "
        f"The next sequence number is {done.next_sequence}."
    )
    warn(done.warnings)


def _print_people(database: "Database", trial: str) -> None:
    from rits.trial.access.grants import list_roles

    if people := [each for each in list_roles(database, trial) if not each.grant.removed_at]:
        print("These people have access. `rits user remove` any who lost it after the backup.")
        rows = [(p.address, p.grant.name, p.grant.role, p.grant.site) for p in people]
        print_table(("Email", "Name", "Role", "Site"), rows)


@app.command()
def rebuild(trial: SomeTrial = None) -> None:
    """Remake the tables that repeat what the log says. Default: those of every trial."""
    from rits.trial.commands.repairs import rebuild_tables
    from rits.trial.queries.trials import list_trials

    has_failed = False
    with connect() as database:
        for each in [trial] if trial else [listed.trial for listed in list_trials(database)]:
            caller = operator(database, each)
            try:
                problem = rebuild_tables(database, caller)
                outcome = f"rebuilt, as {problem}" if problem else "its tables agree with its log"
            except Damaged as error:
                outcome, has_failed = f"FAILED: {error}", True
            print(printable(f"Trial {caller.trial}: {outcome}"))
    raise typer.Exit(1 if has_failed else 0)


@app.command()
def confirm_clock(trial: Trial, reason: Why) -> None:
    """After the clock has run ahead and been put right, judge expiry by it again."""
    from rits.design.fields import Reason
    from rits.trial.commands import repairs

    event = as_operator(trial, repairs.confirm_clock, checked("--reason", Reason, reason))
    print(f"Expiry is now judged from {event.at}.\nReceipt: {event.receipt}")
