"""`rits import`, `rits analyze` and `rits report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rits.cli.common import AsOf, Encoding, Json, Out, Trial, checked, connect, operator
from rits.cli.output import deliver, print_look

TableFile = Annotated[Path, typer.Argument(help="CSV, TSV, Excel or SAS transport.")]
Map = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="FIELD=COLUMN", help="Such as efficacy=CHG; repeatable."),
]
Sheet = Annotated[str | None, typer.Option(help="In a workbook that has several.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="Settles numbers such as 1,234.")]


def import_results(
    file: TableFile,
    trial: Trial,
    columns: Map = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check it, but load nothing.")] = False,
    reason: Annotated[str | None, typer.Option(help="Needed if it changes a value.")] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Load results in bulk: all of the file, or none of it."""
    from rits.design.document import read_bytes
    from rits.design.fields import Reason
    from rits.exchange import importer
    from rits.exchange.tables import Reading, parse_mapping

    reading = Reading(parse_mapping(columns or []), encoding, sheet, decimal)
    content, reason = read_bytes(file), checked("--reason", Reason, reason)
    with connect() as database:
        caller = operator(database, trial)
        done = importer.import_results(database, caller, content, reading, reason, dry_run)
    if as_json:
        print(done.model_dump_json(indent=2))
        return
    print(
        f"{'Dry run, nothing loaded. ' * dry_run}{done.rows} rows: {done.added} new results, "
        f"{done.changed} changed, {done.unchanged} already recorded."
    )
    print("Read:", ", ".join(f"{name}={column}" for name, column in done.columns.items()))
    if done.ignored_columns:
        print("Ignored:", ", ".join(done.ignored_columns))


def analyze(
    design: Annotated[Path, typer.Argument(help="YAML or JSON.")],
    data: TableFile,
    as_json: Json = False,
    report: Annotated[Path | None, typer.Option(help="Write the closed report here.")] = None,
    method: Annotated[
        Literal["guarded", "published"] | None, typer.Option(help="Default: the design's.")
    ] = None,
    columns: Map = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
) -> None:
    """Redo a look from a table of participants, with no server."""
    from rits.design import load_design
    from rits.design.document import read_bytes
    from rits.design.protocol import fingerprint
    from rits.exchange.analysis_table import read_state
    from rits.exchange.tables import Reading, parse_mapping
    from rits.trial.monitoring.analysis import analyse

    parsed = load_design(design, encoding)
    reading = Reading(parse_mapping(columns or []), encoding, sheet, decimal)
    state = read_state(parsed, read_bytes(data), reading)
    look = analyse(state, method, design_hash=fingerprint(parsed.document()))
    if as_json:
        print(look.model_dump_json(indent=2))
    else:
        print_look(parsed, look)
    if report:
        from rits.report.trial_reports import closed_report
        from rits.report.unblinded import Unblinded

        deliver(closed_report(Unblinded.of_table(state, look)).encode(), report)


def report(
    trial: Trial,
    audience: Annotated[
        Literal["closed", "open"], typer.Option(help="closed is unblinded; open is pooled.")
    ],
    out: Out = None,
    as_of: AsOf = None,
) -> None:
    """Write the committee's or the sponsor's report, as one HTML file."""
    from rits.report import trial_reports

    with connect() as database:
        html = trial_reports.report(database, operator(database, trial), audience, as_of)
    deliver(html.encode(), out)
