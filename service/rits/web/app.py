"""The application that is served: the API, with the screens added."""

from fastapi import FastAPI, Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from rits.api import problems
from rits.api.app import create_app as create_api
from rits.errors import NotFound
from rits.store.database import Database
from rits.web import home
from rits.web.access import Admit
from rits.web.account import links, own, provider, session
from rits.web.committee import amendments, audit, decisions, monitoring
from rits.web.manager import sites, staff
from rits.web.page import Answer, html
from rits.web.site import (
    dispensing,
    follow_up,
    kits,
    participants,
    randomize,
    results,
    today,
    unblinding,
)
from rits.web.supply import accountability, recalls, stock
from rits.web.uploads import routes as uploads

SCREENS = (
    home,
    session,
    links,
    own,
    provider,
    monitoring,
    decisions,
    amendments,
    audit,
    today,
    randomize,
    participants,
    dispensing,
    follow_up,
    results,
    unblinding,
    kits,
    stock,
    recalls,
    accountability,
    sites,
    staff,
    uploads,
)


def create_app(database: Database | None = None) -> FastAPI:
    app = create_api(database)
    pages = [each for module in SCREENS for each in module.router.routes]
    app.router.routes += pages
    app.state.roles_of_page = {
        f"{method} {route.path}": dependency.call.roles
        for route in pages
        if isinstance(route, APIRoute)
        for method in route.methods or ()
        for dependency in route.dependant.dependencies
        if isinstance(dependency.call, Admit)
    }
    app.add_exception_handler(Answer, _send)
    app.add_exception_handler(HTTPException, _no_such_route)
    return app


async def _send(_: Request, answer: Exception) -> Response:
    assert isinstance(answer, Answer)
    return answer.response


async def _no_such_route(request: Request, error: Exception) -> Response:
    """Someone who mistypes a page's address is not answered in JSON."""
    if request.method == "GET" and f"{request.url.path}/".startswith("/page/"):
        return html("problem.html", 404, error=NotFound("There is no such page."))
    return await problems.handle(request, error)
