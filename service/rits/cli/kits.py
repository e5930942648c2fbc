"""`rits kits`. All of it is unblinded as to kits, so it is for the supply manager."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli import kit_accounts
from rits.cli.common import Encoding, Json, Out, Trial, as_operator, checked, warn
from rits.cli.confirmation import DryRun
from rits.cli.data import Dates, Hidden, Sheet, Where, account_lines
from rits.cli.output import deliver, print_json, print_table, say
from rits.cli.sites import Site
from rits.errors import Invalid, printable

if TYPE_CHECKING:
    from rits.schemas.kits import ArmStock

app = typer.Typer(help="Load, ship and account for kits.", no_args_is_help=True)


@app.command("import")
def import_kits(
    file: Annotated[Path, typer.Argument(help="Columns kit, arm, lot, expires; perhaps site.")],
    trial: Trial,
    columns: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="FIELD=COLUMN", help="Such as kit=BOX; repeatable."),
    ] = None,
    where: Where = None,
    dry_run: DryRun = False,
    encoding: Encoding = None,
    sheet: Sheet = None,
    dates: Dates = None,
    hidden: Hidden = None,
    as_json: Json = False,
) -> None:
    """Load a packing list: all of it, or none of it."""
    from rits.exchange import packing_lists
    from rits.exchange.formats.source import on_disk
    from rits.exchange.reading import Reading, parse_mapping

    mapping, source = parse_mapping(columns or []), on_disk(file)
    reading = Reading(mapping, encoding, sheet, None, where or (), dates, hidden)
    done = as_operator(trial, packing_lists.import_kits, source, reading, dry_run)
    summary = f"{done.added} new kits, {done.unchanged} already loaded."
    lines = ["Dry run, nothing loaded. " * dry_run + summary, *account_lines(done)]
    print(done.model_dump_json(indent=2) if as_json else "\n".join(lines))
    warn(done.warnings)


@app.command()
def generate(
    trial: Trial,
    count: Annotated[
        list[str], typer.Option(metavar="[ARM=]N", help="Of every arm; or repeated, by arm.")
    ],
    expires: Annotated[str, typer.Option(help="A date, or a month such as 2028-06.")],
    lot: str | None = None,
    out: Out = None,
) -> None:
    """Make kits at the depot, with random numbers, and write the packager's list as CSV."""
    from rits.design.fields import Whole, validate
    from rits.exchange.packing_lists import packing_list_csv
    from rits.schemas.kits import GenerateKits
    from rits.trial.commands.generate_kits import generate_kits

    is_for_all = len(count) == 1 and "=" not in count[0]
    counts = checked("--count", Whole, count[0]) if is_for_all else _by_arm(count)
    asked = validate(GenerateKits, {"counts": counts, "expires": expires, "lot": lot})
    done = as_operator(trial, generate_kits, **dict(asked))
    warn(done.warnings)
    say(f"Loaded {len(done.kits)} kits at the depot. `rits kits list` writes their list again.")
    deliver(packing_list_csv(done.kits), out)


@app.command("list")
def list_kits(trial: Trial, out: Out = None, as_json: Json = False) -> None:
    """Write every kit with its arm, as CSV. The JSON has each kit's status too."""
    from rits.exchange.packing_lists import packing_list_csv
    from rits.trial.queries import kits

    found = as_operator(trial, kits.list_kits)
    as_text = f"{found.model_dump_json(indent=2)}\n"
    deliver(as_text.encode() if as_json else packing_list_csv(found.items), out)


@app.command()
def stock(
    trial: Trial,
    days: Annotated[
        int | None, typer.Option(min=0, max=3650, help="What `expiring` means. Default: 60.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the stock of each arm at the depot and at each site, and what to ship."""
    from rits.trial.queries import kits

    report = as_operator(trial, kits.stock, kits.EXPIRING_DAYS if days is None else days)
    if as_json:
        print_json(report)
        return
    rows = [("(depot)", *_counts(arm), None) for arm in report.depot or ()]
    for site in report.sites:
        to_ship = site.suggested or {}
        rows += [(site.site, *_counts(arm), to_ship.get(arm.arm)) for arm in site.arms or ()]
    counts = ("Usable", "Needed", "Expiring", "Next expiry", "In transit", "Quarantined", "Expired")
    print_table(("Site", "Arm", *counts, "To ship"), rows)
    warn(report.warnings or [])


@app.command()
def ship(
    site: Site,
    trial: Trial,
    count: Annotated[
        list[str] | None, typer.Option(metavar="ARM=N", help="Repeat it for each arm.")
    ] = None,
    kit: Annotated[list[str] | None, typer.Option(help="A kit's number; repeatable.")] = None,
    as_json: Json = False,
) -> None:
    """Send kits from the depot. With no --count or --kit, it sends what `stock` suggests."""
    from rits.design.fields import validate
    from rits.schemas.kits import Ship
    from rits.trial.commands import shipments

    asked = validate(Ship, {"site": site, "kits": kit, "counts": _by_arm(count) if count else None})
    sent = as_operator(trial, shipments.ship, asked.site, asked.kits, asked.counts)
    if as_json:
        print_json(sent)
    else:
        print(f"Shipment {sent.shipment} is on its way to site {printable(sent.site)}.")
        print(f"Its {len(sent.kits)} kits:", printable(" ".join(sent.kits)))
    warn(sent.warnings)


app.add_typer(kit_accounts.app)


def _by_arm(given: list[str]) -> dict[str, int]:
    from rits.design.fields import Whole

    counts: dict[str, int] = {}
    for pair in given:
        arm, _, count = pair.rpartition("=")
        if not arm or arm in counts:
            raise Invalid.at("--count", "expected ARM=N, once for each arm", pair)
        counts[arm] = checked("--count", Whole, count)
    return counts


def _counts(arm: "ArmStock") -> tuple[object, ...]:
    unusable = arm.in_transit, arm.quarantined, arm.expired
    return arm.arm, arm.usable, arm.needed, arm.expiring, arm.next_expiry, *unusable
