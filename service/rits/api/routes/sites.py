"""The register of sites, and moving a participant between them."""

from fastapi import Response

from rits.api.access import InTheTrial, Manager, Transferring
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.errors import Conflict, NotFound
from rits.schemas.participants import Corrected
from rits.schemas.sites import (
    AddSite,
    NameSite,
    PlanTransfer,
    SiteReply,
    Sites,
    Transfer,
    UpdateSite,
)
from rits.trial.commands import sites, transfers
from rits.trial.queries.sites import list_sites as read_sites

router = guarded_router("Sites")


@router.post("/sites", **repeatable(SiteReply, documented(Conflict)))
def add_site(call: Manager, body: AddSite) -> Response:
    """Add a site to the register."""
    return acknowledged(sites.add_site(*call, body.site, body.name, body.limit))


@router.get("/sites", response_model=Sites)
def list_sites(call: InTheTrial) -> Response:
    """The sites within this key's reach, with enrolment at each."""
    return reply(read_sites(*call))


@router.post("/sites/pause", **repeatable(SiteReply, documented(Conflict)))
def pause_site(call: Manager, body: NameSite) -> Response:
    """Bar new participants at a site. Results and dispensing go on."""
    return acknowledged(sites.change_site(*call, body.site, {"paused": True}, body.reason))


@router.post("/sites/resume", **repeatable(SiteReply, documented(Conflict)))
def resume_site(call: Manager, body: NameSite) -> Response:
    """Let a paused site enrol again."""
    return acknowledged(sites.change_site(*call, body.site, {"paused": False}, body.reason))


@router.post("/sites/update", **repeatable(SiteReply, documented(Conflict)))
def update_site(call: Manager, body: UpdateSite) -> Response:
    """Change a site's name or its enrolment limit."""
    terms = body.model_dump(include={"name", "limit"}, exclude_unset=True)
    return acknowledged(sites.change_site(*call, body.site, terms, body.reason))


@router.post("/transfer", **repeatable(Corrected, documented(NotFound, Conflict)))
def transfer(call: Transferring, body: Transfer) -> Response:
    """Correct or move a participant's site. A key that is limited to one site may not."""
    return acknowledged(transfers.transfer(*call, body.participant_id, body.site, body.reason))


@router.post("/transfer/plan", **repeatable(Corrected, documented(NotFound, Conflict)))
def plan_transfer(call: Transferring, body: PlanTransfer) -> Response:
    """Have supply stock another site for a participant, before they move there."""
    return acknowledged(transfers.plan_transfer(*call, body.participant_id, body.site, body.reason))
