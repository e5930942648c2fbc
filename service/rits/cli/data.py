"""`rits import`, `rits analyze` and `rits report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rits.cli.common import (
    AsOf,
    Encoding,
    Json,
    Out,
    Trial,
    as_operator,
    checked,
    warn,
)
from rits.cli.confirmation import DryRun
from rits.cli.output import deliver, print_json, say
from rits.errors import printable
from rits.methods import MonitoringMethod

if TYPE_CHECKING:
    from rits.schemas.imports import Account

TableFile = Annotated[
    Path, typer.Argument(help="CSV, TSV, Excel, SAS transport, .sas7bdat or Dataset-JSON.")
]
Map = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="FIELD=COLUMN", help="Such as efficacy=CHG; repeatable."),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=VALUE", help="Keep only these rows; repeatable. COLUMN= matches a blank."
    ),
]
Dates = Annotated[
    Literal["dmy", "mdy"] | None, typer.Option(help="Settles dates such as 03/04/2026.")
]
Hidden = Annotated[
    Literal["read", "skip"] | None, typer.Option(help="For a workbook's hidden rows and columns.")
]
Sheet = Annotated[str | None, typer.Option(help="In a workbook that has several.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="Settles numbers such as 1,234.")]


def account_lines(account: "Account") -> list[str]:
    """What was used of a table, and what was ignored."""
    rows = [f"{account.rows} read"]
    rows += [f"{account.rows_passed_over} of them passed over"] * bool(account.rows_passed_over)
    rows += [f"{account.rows_left_out} left out"] * bool(account.rows_left_out)
    columns = [f"{name}={heading}" for name, heading in account.columns.items()]
    parts = {"Rows": rows, "Read": columns, "Ignored": account.ignored_columns}
    return [f"{title}: {printable(', '.join(items))}" for title, items in parts.items() if items]


def import_results(
    file: TableFile,
    trial: Trial,
    columns: Map = None,
    where: Where = None,
    dry_run: DryRun = False,
    reason: Annotated[str | None, typer.Option(help="Needed if it changes a value.")] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    hidden: Hidden = None,
    as_json: Json = False,
) -> None:
    """Load results and adverse events: all of the file, or none of it."""
    from rits.design.fields import Reason
    from rits.exchange import importer
    from rits.exchange.formats.source import on_disk
    from rits.exchange.reading import Reading, parse_mapping

    mapping = parse_mapping(columns or [])
    reading = Reading(mapping, encoding, sheet, decimal, where or (), dates, hidden)
    content, reason = on_disk(file), checked("--reason", Reason, reason)
    done = as_operator(trial, importer.import_results, content, reading, reason, dry_run)
    if as_json:
        print_json(done)
        return
    skipped = f", {len(done.skipped)} skipped" * bool(done.skipped)
    print(
        f"{'Dry run, nothing loaded. ' * dry_run}{done.rows} rows: {done.added} new results, "
        f"{done.changed} changed, {done.unchanged} already recorded{skipped}."
    )
    print(*account_lines(done), sep="\n")
    warn(done.warnings)


def analyze(
    design: Annotated[Path, typer.Argument(help="YAML or JSON.")],
    data: TableFile,
    as_json: Json = False,
    report: Annotated[Path | None, typer.Option(help="Write the closed report here.")] = None,
    method: Annotated[MonitoringMethod | None, typer.Option(help="Default: the design's.")] = None,
    dose_response: Annotated[
        bool, typer.Option("--dose-response", help="Give the curve instead of the look.")
    ] = False,
    adverse_events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A second table: id, event and onset.")
    ] = None,
    closed: Annotated[
        bool, typer.Option("--closed", help="The trial is over: no more results will come.")
    ] = False,
    columns: Map = None,
    where: Where = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    hidden: Hidden = None,
) -> None:
    """Redo a look from a table of participants, with no server."""
    from rits.cli.look_output import print_dose_response, print_look
    from rits.design import parse_design
    from rits.design.document import read_bytes, read_document
    from rits.design.protocol import fingerprint
    from rits.exchange.analysis_table import read_trial
    from rits.exchange.formats.source import on_disk
    from rits.exchange.reading import Reading, parse_mapping
    from rits.schemas.looks import LookWarning
    from rits.trial.monitoring.analysis import analyse
    from rits.trial.monitoring.dose_response import dose_response as fit_curve

    parsed = parse_design(read_document(read_bytes(design), encoding, nameable=True))
    mapping = parse_mapping(columns or [])
    reading = Reading(mapping, encoding, sheet, decimal, where or (), dates, hidden)
    events = on_disk(adverse_events) if adverse_events else None
    state, noticed, accounts = read_trial(parsed, on_disk(data), reading, events)
    for account in accounts:
        say("\n".join(account_lines(account)))
    warnings = [LookWarning(code=w.code, endpoint=None, message=w.message) for w in noticed]
    stamp = {"design_hash": fingerprint(parsed.document())}
    if closed:
        state.status = stamp["status"] = "closed"
    look = analyse(state, method, **stamp)
    if look.in_follow_up and look.edition >= 2:
        say("Absent results are taken as still to come. If the trial is over, add --closed.")
    look = look.model_copy(update={"warnings": [*warnings, *look.warnings]})
    curve = fit_curve(state, method, **stamp) if dose_response else None
    if curve:
        curve = curve.model_copy(update={"warnings": [*warnings, *curve.warnings]})
    if report:  # first, in case whatever reads the output stops early
        from rits.report.committee.trial_reports import closed_report
        from rits.report.committee.view import CommitteeView

        deliver(closed_report(CommitteeView(state, look)).encode(), report)
    if as_json:
        print_json(curve or look)
    elif curve:
        print_dose_response(parsed, curve)
    else:
        print_look(parsed, look)


def report(
    trial: Trial,
    audience: Annotated[
        Literal["closed", "open"], typer.Option(help="closed is unblinded; open is pooled.")
    ],
    out: Out = None,
    as_of: AsOf = None,
) -> None:
    """Write the committee's or the sponsor's report, as one HTML file."""
    from rits.report.committee import trial_reports

    html = as_operator(trial, trial_reports.report, audience, as_of)
    deliver(html.encode(), out)
