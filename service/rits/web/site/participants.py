"""The list of participants, and one participant's page."""

from typing import Annotated

from fastapi import Query, Response

from rits.design.fields import Identifier, Label, Section
from rits.design.values import normalize_label
from rits.schemas.participants import Corrected, Recorded
from rits.schemas.requests import MayBeBlank
from rits.trial.domain import roles
from rits.trial.queries.participants import roster
from rits.web.access import for_roles, page_router
from rits.web.page import address
from rits.web.paging import Search, paged
from rits.web.screen import Screen
from rits.web.site.course import course_of

router = page_router()
Listing = Annotated[Screen, for_roles(*roles.LIST_PARTICIPANTS)]
LookingUp = Annotated[Screen, for_roles(*roles.LOOK_UP)]
_EVERYONE = 10**9


class Sought(Section):
    participant_id: Annotated[Identifier | None, MayBeBlank] = None


class Subject(Section):
    """The address of a form about one participant."""

    participant_id: Identifier
    visit: Annotated[Label | None, MayBeBlank] = None


def show_form(screen: Screen, template: str, subject: Subject) -> Response:
    course = course_of(screen, subject.participant_id)
    return screen.show(template, course=course, who=course.who, visit=subject.visit)


def back_to_participant(screen: Screen, done: Corrected | Recorded, notice: str) -> Response:
    target = address("/page/participant", participant_id=done.participant_id)
    return screen.go_to(target, notice, done.warnings)


@router.get("/page/participants")
def participant_list(screen: Listing, options: Annotated[Search, Query()]) -> Response:
    wanted = normalize_label(options.search)
    found = [
        each
        for each in reversed(roster(*screen.call, 0, _EVERYONE).items)
        for texts in [(each.participant_id, each.kit or "", *(each.former_ids or ()))]
        if any(wanted in normalize_label(text) for text in texts)
    ]
    return screen.show(
        "site/participants.html", paged=paged(found, options.page), search=options.search
    )


@router.get("/page/participant")
def one_participant(screen: LookingUp, options: Annotated[Sought, Query()]) -> Response:
    if options.participant_id is None:
        return screen.show("site/look_up.html", shows_arm=screen.caller.role in roles.SEE_THE_ARM)
    course = course_of(screen, options.participant_id)
    return screen.show("site/participant.html", course=course, who=course.who)
