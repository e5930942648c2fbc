"""`rits user`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import Json, SomeTrial, Trial, checked, connect, operator
from rits.cli.output import print_json, print_table, say
from rits.errors import NotFound

if TYPE_CHECKING:
    from rits.store.database import Database

app = typer.Typer(help="Invite, list and remove people.", no_args_is_help=True)

Email = Annotated[str, typer.Argument(metavar="EMAIL", help="The person's e-mail address.")]
_ROLES = (
    "coordinator (with a site), investigator, pharmacist, manager, supply, statistician, "
    "auditor, irt or edc."
)
_USUAL_ADDRESS = "http://127.0.0.1:8000"


@app.command()
def invite(
    email: Email,
    trial: Trial,
    role: Annotated[str, typer.Option(help=_ROLES)],
    site: Annotated[str | None, typer.Option(help="Limit them to this site.")] = None,
    name: Annotated[
        str | None, typer.Option(help="For the trail. Default: they give it once, on accepting.")
    ] = None,
    reason: str | None = None,
) -> None:
    """Invite a person to a role. With no mail server, print the link."""
    from rits.accounts import invitations
    from rits.accounts.fields import EmailAddress, PersonName
    from rits.design.fields import Label, Reason
    from rits.schemas.terms import Role

    options = (
        checked("EMAIL", EmailAddress, email),
        checked("--role", Role, role.lower()),
        checked("--site", Label, site),
        checked("--name", PersonName, name),
        checked("--reason", Reason, reason),
    )
    with connect() as database:
        invited = invitations.invite(database, operator(database, trial), *options)
        say(f"Invited {options[0]} as {invited.grant.role}.")
        _hand_over(database, invited.link)


@app.command("list")
def list_users(trial: SomeTrial = None, as_json: Json = False) -> None:
    """List who is invited to each role, holds it, or was removed from it."""
    from rits.trial.access.grants import list_roles

    with connect() as database:
        found = list_roles(database, operator(database, trial).trial)
    items = [
        {"email": each.address, "trial": each.trial, "status": each.grant.status}
        | each.grant._asdict()
        for each in found
    ]
    if as_json:
        print_json({"items": items})
    else:
        columns = ("email", "name", "person", "trial", "role", "site", "status")
        rows = [[item[name] for name in columns] for item in items]
        print_table([name.capitalize() for name in columns], rows)


@app.command()
def remove(
    email: Email,
    trial: SomeTrial = None,
    role: Annotated[str | None, typer.Option(help="Only this role.")] = None,
    site: Annotated[str | None, typer.Option(help="Only at this site.")] = None,
    reason: Annotated[str | None, typer.Option(help="For the trail.")] = None,
) -> None:
    """Remove a person's roles, in one trial or in all. Their sessions end at once."""
    from rits.accounts.fields import EmailAddress
    from rits.design.fields import Reason
    from rits.schemas.terms import Role
    from rits.trial.access.grants import list_roles, remove_role
    from rits.trial.domain.roles import same_site

    address, reason = checked("EMAIL", EmailAddress, email), checked("--reason", Reason, reason)
    role = checked("--role", Role, role and role.lower())
    with connect() as database:
        caller = operator(database, trial)
        chosen = [
            each
            for each in list_roles(database, caller.trial)
            if each.address == address and not each.grant.removed_at
            if role in (None, each.grant.role)
            if site is None or same_site(site, each.grant.site)
        ]
        if not chosen:
            raise NotFound.at("EMAIL", "has no such role; `rits user list` shows them", address)
        for each in chosen:
            remove_role(database, caller._replace(trial=each.trial), each.grant.id, reason)
            print(f"Removed {address} as {each.grant.role} from trial {each.trial}.")


@app.command()
def reset(
    email: Email,
    second_factor: Annotated[
        bool, typer.Option("--second-factor", help="Also remove their app and recovery codes.")
    ] = False,
) -> None:
    """End a person's password and sessions, and give them a link to choose another."""
    from rits.accounts.credentials import reset_by_operator
    from rits.accounts.fields import EmailAddress

    address = checked("EMAIL", EmailAddress, email)
    with connect() as database:
        _hand_over(database, reset_by_operator(database, address, second_factor))


@app.command()
def outbox() -> None:
    """List the mails that are still waiting to be sent."""
    from rits.mail.outbox import waiting

    with connect() as database, database.read() as connection:
        found = waiting(connection)
    rows = [(w.queued_at[:19], w.mail.address, w.mail.subject, w.problem) for w in found]
    print_table(("Queued (UTC)", "To", "Subject", "Last problem"), rows)


def _hand_over(database: "Database", link: str | None) -> None:
    from rits.mail.sender import describe, send_due

    if link is None:
        try:
            send_due(database)
            say("The link goes by mail. `rits user outbox` shows any that has not yet left.")
        except OSError as error:
            say(f"The mail server failed ({describe(error)}). `rits serve` will keep trying.")
    elif database.settings.public_url:
        say("There is no mail server, so give them this link yourself. It works once.")
        print(link)
    else:
        say("Give them this link yourself. It works once. Set RITS_PUBLIC_URL to change its host.")
        print(_USUAL_ADDRESS + link)
