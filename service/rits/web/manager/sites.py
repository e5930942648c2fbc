"""The manager's page: enrolment by site, the register, and transfers."""

from fastapi import Request, Response

from rits.api.access import Manager
from rits.design.fields import validate
from rits.schemas.participants import Corrected
from rits.schemas.sites import AddSite, Limit, NameSite, SiteReply, Transfer
from rits.trial.commands import corrections, sites
from rits.trial.queries.sites import list_sites
from rits.web import browser
from rits.web.screen import Screen, first_reply

router = browser.page_router()


class Pause(NameSite):
    paused: bool


class SetLimit(NameSite):
    limit: Limit = None


def _register(screen: Screen, notice: str = "") -> Response:
    return screen.show("manager/sites.html", sites=list_sites(*screen.call), notice=notice)


def _changed(screen: Screen, body: NameSite) -> SiteReply:
    terms = body.model_dump(exclude={"site", "reason"})
    return first_reply(
        SiteReply, lambda: sites.change_site(*screen.call, body.site, terms, body.reason)
    )


@router.get("/page/sites")
def site_register(request: Request, call: Manager) -> Response:
    return _register(Screen(request, call))


@router.post("/page/sites/add")
def add_site(request: Request, call: Manager) -> Response:
    screen = Screen(request, call).if_refused(_register)
    body = validate(AddSite, screen.form)
    site = first_reply(SiteReply, lambda: sites.add_site(*call, body.site, body.name, body.limit))
    return _register(screen, f"Site {site.site} is in the register.")


@router.post("/page/sites/pause")
def pause_site(request: Request, call: Manager) -> Response:
    screen = Screen(request, call).if_refused(_register)
    site = _changed(screen, validate(Pause, screen.form))
    return _register(screen, f"Site {site.site} is {'paused' if site.paused else 'resumed'}.")


@router.post("/page/sites/limit")
def limit_site(request: Request, call: Manager) -> Response:
    screen = Screen(request, call).if_refused(_register)
    site = _changed(screen, validate(SetLimit, screen.form))
    limit = f"a limit of {site.limit}" if site.limit else "no limit"
    return _register(screen, f"Site {site.site} has {limit}.")


@router.post("/page/sites/transfer")
def transfer_participant(request: Request, call: Manager) -> Response:
    screen = Screen(request, call).if_refused(_register)
    body = validate(Transfer, screen.form)
    moved = first_reply(
        Corrected, lambda: corrections.transfer(*call, body.participant_id, body.site, body.reason)
    )
    return _register(screen, f"{moved.participant_id} is now at site {body.site}.")
