"""`rits site`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import Json, Trial, Why, as_operator, checked
from rits.cli.output import print_json, print_table

if TYPE_CHECKING:
    from rits.schemas.sites import SiteReply, SiteView

app = typer.Typer(help="Add, list, pause and resume a trial's sites.", no_args_is_help=True)

Site = Annotated[str, typer.Argument(help="Its code, such as 101.")]
Name = Annotated[str | None, typer.Option(help="Such as the hospital's.")]
Limit = Annotated[str | None, typer.Option(metavar="N", help="The most that it may enrol.")]

_HEADER = ("Site", "Name", "Enrolled", "Limit", "Status")


@app.command()
def add(
    site: Site, trial: Trial, name: Name = None, limit: Limit = None, as_json: Json = False
) -> None:
    """Add a site to the register."""
    from rits.design.fields import validate
    from rits.schemas.sites import AddSite
    from rits.trial.commands.sites import add_site

    asked = validate(AddSite, {"site": site, "name": name, "limit": limit})
    _print(as_operator(trial, add_site, **dict(asked)), as_json)


@app.command("list")
def list_sites(trial: Trial, as_json: Json = False) -> None:
    """List the sites, with enrolment at each."""
    from rits.trial.queries import sites

    found = as_operator(trial, sites.list_sites)
    if as_json:
        print_json(found)
        return
    others = [
        (site or "(none)", None, enrolled, None, "not registered")
        for site, enrolled in found.unregistered.items()
    ]
    print_table(_HEADER, [*map(_row, found.items), *others])
    print(f"{found.enrolled} of {found.planned_size} are enrolled.")


@app.command()
def pause(site: Site, trial: Trial, reason: Why, as_json: Json = False) -> None:
    """Bar new participants at a site. Results and dispensing go on."""
    _print(_change(site, trial, {"paused": True}, reason), as_json)


@app.command()
def resume(site: Site, trial: Trial, reason: Why, as_json: Json = False) -> None:
    """Let a paused site enrol again."""
    _print(_change(site, trial, {"paused": False}, reason), as_json)


@app.command()
def update(
    site: Site,
    trial: Trial,
    reason: Why,
    name: Name = None,
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """Change a site's name or its enrolment limit. An empty value clears it."""
    from rits.design.fields import validate
    from rits.schemas.sites import AddSite

    given = {key: value for key, value in (("name", name), ("limit", limit)) if value is not None}
    terms = validate(AddSite, given | {"site": site}).model_dump(include=set(given))
    _print(_change(site, trial, terms, reason), as_json)


def _change(site: str, trial: str, terms: dict[str, object], reason: str) -> "SiteReply":
    from rits.design.fields import Label, Reason
    from rits.trial.commands.sites import change_site

    site, reason = checked("SITE", Label, site), checked("--reason", Reason, reason)
    return as_operator(trial, change_site, site, terms, reason)


def _row(site: "SiteView") -> tuple[object, ...]:
    is_full = site.limit is not None and site.enrolled >= site.limit
    status = "paused" if site.paused else "full" if is_full else "open"
    return site.site, site.name, site.enrolled, site.limit, status


def _print(site: "SiteReply", as_json: bool) -> None:
    if as_json:
        print_json(site)
    else:
        print_table(_HEADER, [_row(site)])
        print(f"Receipt: {site.receipt}" if site.receipt else "It was already so.")
