"""The manager's page: enrolment by site, the register, transfers and wrong ids."""

from fastapi import Response

from rits.design.fields import validate
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.schemas.sites import AddSite, Limit, NameSite, PlanTransfer, SiteReply, Transfer
from rits.schemas.treatment import Rename
from rits.trial.commands import corrections, sites, transfers
from rits.trial.queries.sites import list_sites
from rits.web.access import Manager, page_router
from rits.web.screen import Screen, first_reply

router = page_router()
_PAGE = "/page/sites"
_UNPLANNED = ReplyWarning(
    code="supply_not_warned",
    message="It was not planned, so the new site may have no kit for them. Tell supply now.",
)


class Pause(NameSite):
    paused: bool


class SetLimit(NameSite):
    limit: Limit = None


def _changed(screen: Screen, body: NameSite) -> SiteReply:
    terms = body.model_dump(exclude={"site", "reason"})
    return first_reply(
        SiteReply, lambda: sites.change_site(*screen.call, body.site, terms, body.reason)
    )


@router.get(_PAGE)
def site_register(screen: Manager) -> Response:
    return screen.show("manager/sites.html", sites=list_sites(*screen.call))


@router.post("/page/sites/add")
def add_site(screen: Manager) -> Response:
    body = validate(AddSite, screen.form)
    site = first_reply(SiteReply, lambda: sites.add_site(*screen.call, **dict(body)))
    return screen.go_to(_PAGE, f"Site {site.site} is in the register.")


@router.post("/page/sites/pause")
def pause_site(screen: Manager) -> Response:
    site = _changed(screen, validate(Pause, screen.form))
    return screen.go_to(_PAGE, f"Site {site.site} is {'paused' if site.paused else 'resumed'}.")


@router.post("/page/sites/limit")
def limit_site(screen: Manager) -> Response:
    site = _changed(screen, validate(SetLimit, screen.form))
    limit = f"a limit of {site.limit}" if site.limit else "no limit"
    return screen.go_to(_PAGE, f"Site {site.site} has {limit}.")


@router.post("/page/sites/transfer")
def transfer_participant(screen: Manager) -> Response:
    body = validate(Transfer, screen.form)
    moved = first_reply(Corrected, lambda: transfers.transfer(*screen.call, **dict(body)))
    warnings = [_UNPLANNED if each.code == _UNPLANNED.code else each for each in moved.warnings]
    notice = f"{moved.participant_id} is now at site {body.site}."
    return screen.go_to(_PAGE, notice, warnings)


@router.post("/page/sites/plan-transfer")
def plan_transfer(screen: Manager) -> Response:
    body = validate(PlanTransfer, {"site": ""} | screen.form)
    done = first_reply(Corrected, lambda: transfers.plan_transfer(*screen.call, **dict(body)))
    plan = f"will move to site {body.site}" if body.site else "will not move"
    return screen.go_to(_PAGE, f"{done.participant_id} {plan}.")


@router.post("/page/sites/rename")
def rename_participant(screen: Manager) -> Response:
    body = validate(Rename, screen.form)
    done = first_reply(Corrected, lambda: corrections.rename(*screen.call, **dict(body)))
    return screen.go_to(_PAGE, f"{body.participant_id} is now {done.participant_id}.")
