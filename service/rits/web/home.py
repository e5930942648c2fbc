"""The pages that belong to no one audience."""

from typing import Annotated

from fastapi import Response

from rits.trial.domain.roles import IN_THE_TRIAL
from rits.web.access import Public, for_roles, page_router
from rits.web.page import PROBLEM
from rits.web.render import render
from rits.web.screen import Screen

router = page_router()


@router.get("/")
def home(screen: Annotated[Screen, for_roles(*IN_THE_TRIAL)]) -> Response:
    return screen.go_to(screen.menu[0].path)


@router.get(PROBLEM)
def problem(page: Public) -> Response:
    """For a refused POST that has no form to return to."""
    return page.show("problem.html") if page.flash else page.go_to("/")


@router.get("/page/style.css")
async def style() -> Response:
    """It needs no session, so it is served even when the database is not."""
    return Response(render("page.css"), media_type="text/css")
