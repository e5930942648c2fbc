"""The manager's page of site staff."""

from fastapi import Response

from rits.accounts.fields import EmailAddress, PersonName
from rits.accounts.invitations import invite
from rits.design.fields import Identifier, Label, Reason, Section, validate
from rits.schemas.terms import Role
from rits.trial.access.grants import list_roles, remove_role
from rits.trial.domain.roles import SITE_STAFF
from rits.trial.queries.sites import list_sites
from rits.web.access import Manager, page_router

router = page_router()
_STAFF = "/page/staff"


class Invite(Section):
    name: PersonName
    address: EmailAddress
    role: Role
    site: Label


class Remove(Section):
    grant: Identifier
    reason: Reason


@router.get(_STAFF)
def staff(screen: Manager) -> Response:
    people = [
        each
        for each in list_roles(screen.database, screen.caller.trial)
        if each.grant.role in SITE_STAFF and each.grant.site and not each.grant.removed_at
    ]
    return screen.show(
        "manager/staff.html",
        people=sorted(people, key=lambda each: (each.grant.site, each.grant.name or "")),
        roles=SITE_STAFF,
        sites=[each.site for each in list_sites(*screen.call).items],
    )


@router.post(f"{_STAFF}/invite")
def invite_person(screen: Manager) -> Response:
    form = validate(Invite, screen.form)
    link = invite(*screen.call, form.address, form.role, form.site, form.name).link
    if link is None:
        return screen.go_to(_STAFF, f"An invitation is on its way to {form.name}.")
    start = "" if screen.database.settings.public_url else ", after this site's own address"
    return screen.go_to(_STAFF, f"No mail is sent from here. Give {form.name} this{start}: {link}")


@router.post(f"{_STAFF}/remove")
def remove_person(screen: Manager) -> Response:
    form = validate(Remove, screen.form)
    grant = remove_role(*screen.call, form.grant, form.reason)
    who = grant.name or "That person"
    return screen.go_to(_STAFF, f"{who} is no longer {grant.role} at site {grant.site}.")
