"""`rits verify`, `rits export` and `rits trail`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rits.cli.common import (
    AsOf,
    Json,
    Out,
    SomeTrial,
    Trial,
    as_operator,
    connect,
    connect_read_only,
    operator,
    warn,
)
from rits.cli.output import deliver, print_json, print_table, say
from rits.errors import Invalid


def verify(
    trial: SomeTrial = None,
    bundle: Annotated[Path | None, typer.Option(help="From `rits export`.")] = None,
    receipt: Annotated[
        list[str] | None,
        typer.Option("--receipt", "--head", help="A receipt or an earlier head; repeatable."),
    ] = None,
    receipts: Annotated[
        Path | None, typer.Option(help="Any text file that holds receipts, such as saved replies.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Replay a trial's log. Exits with 1, naming the first bad event, if it fails."""
    from rits.design.document import decode, read_bytes
    from rits.trial.verification.bundle import verify_bundle
    from rits.trial.verification.verify import NEARLY_A_RECEIPT, parse_receipt, verify_trial

    if (trial is None) == (bundle is None):
        raise Invalid.at("--trial", "expected either --trial or --bundle")
    texts = (
        [match[0] for match in NEARLY_A_RECEIPT.finditer(decode(read_bytes(receipts)))]
        if receipts
        else []
    )
    if receipts and not texts:
        raise Invalid.at("--receipts", "the file holds no receipt", str(receipts))
    kept = {parse_receipt(text) for text in texts + (receipt or [])}

    if bundle:
        result = verify_bundle(read_bytes(bundle), kept)
    else:
        with connect_read_only() as database:
            database.check_file()
            result = verify_trial(database, operator(database, trial).trial, kept)
    if as_json:
        print_json(result)
    elif result.ok:
        print(f"OK: {result}.\nHead: {result.head}")
    else:
        print(f"FAILED: {result}")
    warn(result.warnings)
    if result.ok and not result.seed_checked:
        say("The trial is still open, so the bundle has no seed: HMACs were taken as logged.")
    raise typer.Exit(0 if result.ok else 1)


def export(
    trial: Trial,
    format: Annotated[
        Literal["bundle", "csv", "xpt"] | None,
        typer.Option(help="Default: by the file's ending, or else bundle."),
    ] = None,
    out: Out = None,
    as_of: AsOf = None,
    by_visit: Annotated[
        bool, typer.Option("--by-visit", help="A row for each participant, endpoint and visit.")
    ] = False,
) -> None:
    """Write a verifiable bundle, the log as CSV, or an ADaM-style SAS data set."""
    from rits.exchange.exports import export_log
    from rits.trial.verification.bundle import export_bundle

    ending = out.suffix.lower() if out else ""
    is_table = ending == ".csv" or by_visit
    format = format or ("xpt" if ending == ".xpt" else "csv" if is_table else "bundle")
    if format == "bundle" and by_visit:
        raise Invalid.at("--by-visit", "it is for --format csv or xpt")
    if format == "bundle" and as_of:
        raise Invalid.at("--as-of", "a bundle always holds the whole log", as_of)
    if format == "bundle":
        deliver(as_operator(trial, export_bundle), out)
    else:
        deliver(as_operator(trial, export_log, format, as_of, by_visit=by_visit), out)


def trail(
    trial: Annotated[
        str | None, typer.Option(metavar="ID", help="Without it: the admin keys' own trail.")
    ] = None,
    kind: Annotated[list[str] | None, typer.Option(help="Such as unblinding; repeatable.")] = None,
    participant: str | None = None,
    key: Annotated[str | None, typer.Option(help="The id of the key that acted.")] = None,
    user: str | None = None,
    since: Annotated[str | None, typer.Option(help="An ISO 8601 date or time.")] = None,
    until: str | None = None,
    csv: Annotated[Path | None, typer.Option(help="Write it to this file instead.")] = None,
    as_json: Json = False,
) -> None:
    """List who did what, when and why."""
    from rits.design.fields import validate
    from rits.exchange.log_table import trail_csv
    from rits.schemas.terms import Kind
    from rits.trial.queries import audit_trail as trails

    who = {"participant_id": participant, "key": key, "user": user}
    wanted = validate(
        trails.TrailFilter, who | {"kind": kind or [], "since": since, "until": until}
    )
    with connect() as database:
        if trial is None:
            items = trails.admin_trail(database, wanted)
        else:
            noted_as = Kind.EXPORT if csv else Kind.READ
            items = trails.trail(database, operator(database, trial), wanted, kind=noted_as).items
    if csv:
        deliver(trail_csv(items), csv)
    elif as_json:
        print_json({"items": items})
    else:
        rows = [(i.number, i.at[:19], i.kind, i.actor.who, i.about, i.reason) for i in items]
        print_table(("Event", "Time (UTC)", "Kind", "Who", "About", "Reason"), rows)
