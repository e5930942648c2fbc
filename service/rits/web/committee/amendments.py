"""Amending the design: give its file, read what it changes, and confirm it."""

from typing import Any

from fastapi import Response
from pydantic import BaseModel

from rits.design import parse_design
from rits.design.document import read_document
from rits.design.fields import Reason, Section, validate
from rits.report.exhibits import Table
from rits.schemas.trials import Amendment
from rits.trial.commands.amendments import amend
from rits.web.access import Statistician, page_router
from rits.web.screen import first_reply

router = page_router()
_AMEND = "/page/amend"


class Why(Section):
    reason: Reason


class Proposal(BaseModel):
    """It is kept between the steps, so that what takes force is what was shown."""

    design: dict[str, Any]
    reason: str
    tried: Amendment


@router.get(_AMEND)
def amendment_form(screen: Statistician, kept: str = "") -> Response:
    if not kept:
        return screen.show("committee/amend.html", proposal=None)
    proposal = screen.kept(Proposal, or_else=_AMEND)
    changes = Table(
        ["Key", "Before", "After"], [c.row() for c in proposal.tried.changes], prose=True
    )
    return screen.show("committee/amend.html", proposal=proposal, changes=changes)


@router.post(f"{_AMEND}/check")
def check(screen: Statistician) -> Response:
    design = parse_design(read_document(screen.file.content))
    reason = validate(Why, screen.form).reason
    caller = screen.caller._replace(request=None)  # the same form with another file is no repeat
    tried = amend(screen.database, caller, design, reason, dry_run=True)
    if not tried.changes:
        return screen.go_to(_AMEND, "This design is already in force.")
    return screen.carry(Proposal(design=design.document(), reason=reason, tried=tried), _AMEND)


@router.post(_AMEND)
def put_in_force(screen: Statistician) -> Response:
    proposal = screen.kept(Proposal, or_else=_AMEND)
    request = (*screen.call, parse_design(proposal.design), proposal.reason)
    done = first_reply(Amendment, lambda: amend(*request, proposal.tried.previous))
    return screen.go_to(_AMEND, f"The amendment is in force. The trial is {done.status}.")
