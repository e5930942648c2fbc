"""Emergency unblinding."""

from typing import Annotated

from fastapi import Response
from pydantic import BaseModel

from rits.design.fields import validate
from rits.schemas.terms import Role
from rits.schemas.treatment import Unblind, Unblinded
from rits.trial.commands.unblinding import note_shown_again, unblind
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply

router = page_router()
Investigator = Annotated[Screen, for_roles(Role.INVESTIGATOR)]


class Revealed(BaseModel):
    shown: Unblinded
    reason: str


@router.get("/page/unblind")
def unblinding_form(screen: Investigator) -> Response:
    return screen.show("site/unblind.html")


@router.post("/page/unblind")
def unblind_participant(screen: Investigator) -> Response:
    body = validate(Unblind, screen.form)
    shown = first_reply(Unblinded, lambda: unblind(*screen.call, body.participant_id, body.reason))
    return screen.carry(Revealed(shown=shown, reason=body.reason), "/page/unblinded")


@router.get("/page/unblinded")
def revealed_arm(screen: Investigator) -> Response:
    revealed = screen.kept(Revealed, or_else="/page/unblind")
    if screen.is_shown_again and screen.caller.person:  # it may be someone else at the device
        return screen.go_to("/page/unblind", "An arm is shown once. To see it again, ask again.")
    if screen.is_shown_again:
        note_shown_again(*screen.call, revealed.shown)
    return screen.show("site/unblinded.html", **dict(revealed))
