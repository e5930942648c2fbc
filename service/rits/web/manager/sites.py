"""The manager's page: enrolment by site, the register, and transfers."""

from typing import Annotated

from fastapi import Response

from rits.design.fields import validate
from rits.schemas.participants import Corrected
from rits.schemas.sites import AddSite, Limit, NameSite, SiteReply, Transfer
from rits.schemas.terms import Role
from rits.trial.commands import sites, transfers
from rits.trial.queries.sites import list_sites
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply

router = page_router()
Manager = Annotated[Screen, for_roles(Role.MANAGER)]


class Pause(NameSite):
    paused: bool


class SetLimit(NameSite):
    limit: Limit = None


def _changed(screen: Screen, body: NameSite) -> SiteReply:
    terms = body.model_dump(exclude={"site", "reason"})
    return first_reply(
        SiteReply, lambda: sites.change_site(*screen.call, body.site, terms, body.reason)
    )


@router.get("/page/sites")
def site_register(screen: Manager) -> Response:
    return screen.show("manager/sites.html", sites=list_sites(*screen.call))


@router.post("/page/sites/add")
def add_site(screen: Manager) -> Response:
    body = validate(AddSite, screen.form)
    site = first_reply(
        SiteReply, lambda: sites.add_site(*screen.call, body.site, body.name, body.limit)
    )
    return screen.go_to("/page/sites", f"Site {site.site} is in the register.")


@router.post("/page/sites/pause")
def pause_site(screen: Manager) -> Response:
    site = _changed(screen, validate(Pause, screen.form))
    return screen.go_to(
        "/page/sites", f"Site {site.site} is {'paused' if site.paused else 'resumed'}."
    )


@router.post("/page/sites/limit")
def limit_site(screen: Manager) -> Response:
    site = _changed(screen, validate(SetLimit, screen.form))
    limit = f"a limit of {site.limit}" if site.limit else "no limit"
    return screen.go_to("/page/sites", f"Site {site.site} has {limit}.")


@router.post("/page/sites/transfer")
def transfer_participant(screen: Manager) -> Response:
    body = validate(Transfer, screen.form)
    moved = first_reply(
        Corrected,
        lambda: transfers.transfer(*screen.call, body.participant_id, body.site, body.reason),
    )
    return screen.go_to("/page/sites", f"{moved.participant_id} is now at site {body.site}.")
