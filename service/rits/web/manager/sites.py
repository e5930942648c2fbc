"""The manager's page: enrolment by site, the register, transfers and wrong ids."""

from typing import Annotated

from fastapi import Response

from rits.design.fields import validate
from rits.schemas.participants import Corrected
from rits.schemas.sites import AddSite, Limit, NameSite, PlanTransfer, SiteReply, Transfer
from rits.schemas.terms import Role
from rits.schemas.treatment import Rename
from rits.trial.commands import corrections, sites, transfers
from rits.trial.queries.sites import list_sites
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply

router = page_router()
Manager = Annotated[Screen, for_roles(Role.MANAGER)]
_UNPLANNED = "It was not planned, so the new site may have no kit for them. Tell supply now."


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
    warnings = [_UNPLANNED if w.code == "supply_not_warned" else w.message for w in moved.warnings]
    notice = f"{moved.participant_id} is now at site {body.site}."
    return screen.go_to("/page/sites", notice, warnings)


@router.post("/page/sites/plan-transfer")
def plan_transfer(screen: Manager) -> Response:
    body = validate(PlanTransfer, {"site": ""} | screen.form)
    request = (*screen.call, body.participant_id, body.site, body.reason)
    done = first_reply(Corrected, lambda: transfers.plan_transfer(*request))
    plan = f"will move to site {body.site}" if body.site else "will not move"
    return screen.go_to("/page/sites", f"{done.participant_id} {plan}.")


@router.post("/page/sites/rename")
def rename_participant(screen: Manager) -> Response:
    body = validate(Rename, screen.form)
    request = (*screen.call, body.participant_id, body.new_id, body.reason)
    done = first_reply(Corrected, lambda: corrections.rename(*request))
    return screen.go_to("/page/sites", f"{body.participant_id} is now {done.participant_id}.")
