"""`rits key`."""

from typing import Annotated

import typer

from rits.cli.common import Json, SomeTrial, as_operator, checked, connect, operator, warn
from rits.cli.output import print_json, print_table, say

app = typer.Typer(help="Issue, list and revoke keys.", no_args_is_help=True)

_ROLES = (
    "irt, edc, coordinator (with a site), pharmacist, investigator, manager, supply, "
    "statistician, auditor, or admin (with no trial)."
)


@app.command()
def create(
    role: Annotated[str, typer.Option(help=_ROLES)],
    trial: SomeTrial = None,
    name: Annotated[str | None, typer.Option(help="Who or what will hold it.")] = None,
    site: Annotated[str | None, typer.Option(help="Limit it to this site.")] = None,
    expires: Annotated[str | None, typer.Option(help="An ISO 8601 date or time.")] = None,
    reason: str | None = None,
    as_json: Json = False,
) -> None:
    """Issue a key, and print its secret this once."""
    from rits.design.fields import Label, Reason, Time
    from rits.schemas.terms import Role
    from rits.trial.access.keys import issue_key

    options = (
        checked("--role", Role, role.lower()),
        checked("--name", Label, name),
        checked("--site", Label, site),
        checked("--expires", Time, expires),
        checked("--reason", Reason, reason),
    )
    with connect(create=trial is None) as database:
        key = issue_key(database, operator(database, trial), *options)
    warn(key.warnings)
    say(f"Issued {key.role} key {key.id}. It is shown only now.")
    print(key.model_dump_json(indent=2) if as_json else key.key)


@app.command("list")
def list_keys(trial: SomeTrial = None, as_json: Json = False) -> None:
    """List keys, without their secrets."""
    from rits.trial.access import keys

    with connect() as database:
        found = keys.list_keys(database, operator(database, trial).trial)
    if as_json:
        print_json({"items": found})
    else:
        rows = [(k.id, k.trial, k.role, k.name, k.site, k.expires_at, k.revoked_at) for k in found]
        print_table(("Key", "Trial", "Role", "Name", "Site", "Expires", "Revoked"), rows)


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(help="As `rits key list` shows it.")],
    reason: Annotated[str, typer.Option()],
) -> None:
    """Revoke a key at once, with its browser sessions."""
    from rits.design.fields import Identifier, Reason
    from rits.trial.access.keys import revoke_key

    options = checked("KEY_ID", Identifier, key_id), checked("--reason", Reason, reason)
    key = as_operator(None, revoke_key, *options)
    print(f"Key {key.id} was revoked at {key.revoked_at}.")
