"""The commands of `rits kits` that say, or show, what became of kits."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rits.cli.common import Json, Out, Trial, Why, as_operator, warn
from rits.cli.output import deliver, print_json, print_table, say
from rits.cli.sites import Site
from rits.errors import Invalid, printable

if TYPE_CHECKING:
    from rits.schemas.kits import Extended, Marked

app = typer.Typer()

Numbers = Annotated[list[str] | None, typer.Option("--kit", help="A kit's number; repeatable.")]
Lot = Annotated[str | None, typer.Option(help="Every kit of this lot.")]
Mark = Literal[
    "quarantined", "released", "damaged", "lost", "found", "returned", "destroyed", "sent_back"
]


@app.command()
def mark(
    what: Mark,
    trial: Trial,
    reason: Why,
    kit: Numbers = None,
    lot: Lot = None,
    as_json: Json = False,
) -> None:
    """Record what became of kits. A whole lot can be quarantined, which recalls it, or released."""
    from rits.design.fields import validate
    from rits.schemas.kits import ChooseKits
    from rits.trial.commands.kit_marks import mark_kits
    from rits.trial.commands.recalls import quarantine, release

    asked = validate(ChooseKits, {"kits": kit, "lot": lot, "reason": reason})
    if command := {"quarantined": quarantine, "released": release}.get(what):
        done = as_operator(trial, command, asked.reason, asked.kits or (), asked.lot)
    elif asked.kits is None:
        raise Invalid.at("--lot", "only a quarantine or a release takes a lot; give --kit", lot)
    else:
        done = as_operator(trial, mark_kits, what, asked.reason, asked.kits)
    _print(done, f"marked {what}", as_json)


@app.command()
def pull(site: Site, trial: Trial, reason: Why, as_json: Json = False) -> None:
    """List all of a site's unused kits for it to pull, so that the unusable do not stand out."""
    from rits.design.fields import validate
    from rits.schemas.kits import PullShelf
    from rits.trial.commands.recalls import pull_shelf

    asked = validate(PullShelf, {"site": site, "reason": reason})
    done = as_operator(trial, pull_shelf, asked.site, asked.reason)
    _print(done, "listed to pull", as_json)


@app.command()
def extend(
    trial: Trial,
    expires: Annotated[str, typer.Option(help="A date, or a month such as 2029-06.")],
    reason: Why,
    kit: Numbers = None,
    lot: Lot = None,
    as_json: Json = False,
) -> None:
    """Give kits a later expiry date."""
    from rits.design.fields import validate
    from rits.schemas.kits import ExtendExpiry
    from rits.trial.commands.kit_marks import extend_expiry

    asked = validate(ExtendExpiry, {"kits": kit, "lot": lot, "reason": reason, "expires": expires})
    done = as_operator(
        trial, extend_expiry, asked.expires, asked.reason, asked.kits or (), asked.lot
    )
    _print(done, f"given until {done.expires}", as_json)


def _print(done: "Marked | Extended", what: str, as_json: bool) -> None:
    print(done.model_dump_json(indent=2) if as_json else f"Kits {what}: {len(done.kits)}.")
    warn(done.warnings)


@app.command()
def recalls(trial: Trial, as_json: Json = False) -> None:
    """Show the kits that each site must pull, or take back, and from whom."""
    from rits.trial.queries.recalls import recalls as read_recalls

    found = as_operator(trial, read_recalls)
    if as_json:
        print_json(found)
        return
    rows: list[tuple[str, str, str, str | None]] = []
    for site in found.sites:
        rows += [(site.site, kit, "on the shelf", None) for kit in site.to_pull]
        for each in site.with_participants:
            where = "at home" if each.at_home else "returned or replaced"
            rows.append((site.site, each.kit, where, each.participant_id))
    print_table(("Site", "Kit", "Where", "Participant"), rows)


@app.command()
def accountability(
    trial: Trial,
    site: Annotated[str | None, typer.Option(help="Default: the whole trial.")] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Write every kit's state and history as CSV, with its arm and its participant."""
    from rits.exchange.accountability import accountability_csv
    from rits.trial.queries.accountability import accountability as read_accountability

    report = as_operator(trial, read_accountability, site)
    for each in report.totals:
        states = ", ".join(f"{n} {name}".replace("_", " ") for name, n in each.states.items() if n)
        place = f"Site {printable(each.site)}" if each.site else "The trial"
        verdict = "" if each.balanced else " These do not balance; run `rits verify`."
        say(f"{place}: {each.supplied} supplied; {states or 'none'}.{verdict}")
    as_text = f"{report.model_dump_json(indent=2)}\n" if as_json else ""
    deliver(as_text.encode() or accountability_csv(report), out)
