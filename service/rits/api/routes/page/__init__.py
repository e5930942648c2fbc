"""The routes of the pages. They take a session cookie, which no API route accepts."""

from fastapi import APIRouter, Response

from rits.api.routes.page import committee, kits, participants, randomize, session, sites
from rits.report.render import render

router = APIRouter()
for _module in (session, committee, randomize, participants, kits, sites):
    router.routes += _module.router.routes

# It needs no session, so it is served even when the database is not.
assets = APIRouter(include_in_schema=False)


@assets.get("/page/style.css")
async def style() -> Response:
    return Response(render("page.css"), media_type="text/css")
