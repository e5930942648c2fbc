"""Emergency unblinding."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import BaseModel

from rits.design.fields import validate
from rits.errors import Invalid
from rits.schemas.terms import Role
from rits.schemas.treatment import Unblind, Unblinded
from rits.trial.commands.unblinding import is_real_reason, note_shown_again, unblind
from rits.web.access import for_roles, page_router
from rits.web.screen import Screen, first_reply
from rits.web.site.participants import Sought

router = page_router()
Investigator = Annotated[Screen, for_roles(Role.INVESTIGATOR)]


class Revealed(BaseModel):
    shown: Unblinded
    reason: str
    kit: str | None


@router.get("/page/unblind")
def unblinding_form(screen: Investigator, sought: Annotated[Sought, Query()]) -> Response:
    return screen.show("site/unblind.html", participant_id=sought.participant_id)


@router.post("/page/unblind")
def unblind_participant(screen: Investigator) -> Response:
    body = validate(Unblind, screen.form)
    if (body.participant_id is None) == (body.kit is None):
        raise Invalid("Give either the participant's id or a kit number, and not both.")
    if not is_real_reason(body.reason):
        raise Invalid.at("reason", "say in a few words what the emergency is", body.reason)
    shown = first_reply(Unblinded, lambda: unblind(*screen.call, **dict(body)))
    return screen.carry(Revealed(shown=shown, reason=body.reason, kit=body.kit), "/page/unblinded")


@router.get("/page/unblinded")
def revealed_arm(screen: Investigator) -> Response:
    revealed = screen.kept(Revealed, or_else="/page/unblind")
    if screen.is_shown_again and screen.caller.person:  # it may be someone else at the device
        return screen.go_to("/page/unblind", "An arm is shown once. To see it again, ask again.")
    if screen.is_shown_again:
        note_shown_again(*screen.call, revealed.shown)
    return screen.show("site/unblinded.html", **dict(revealed))
