"""The application that is served: the API, with the screens added."""

from fastapi import FastAPI, Response

from rits.api.app import create_app as create_api
from rits.store.database import Database
from rits.web.account import session
from rits.web.committee import routes
from rits.web.manager import sites
from rits.web.render import render
from rits.web.site import kits, participants, randomize
from rits.web.supply import stock

SCREENS = (session, routes, randomize, participants, kits, stock, sites)


def create_app(database: Database | None = None) -> FastAPI:
    app = create_api(database)
    app.router.routes += [route for module in SCREENS for route in module.router.routes]
    app.add_api_route("/page/style.css", style, include_in_schema=False)
    return app


async def style() -> Response:
    """It needs no session, so it is served even when the database is not."""
    return Response(render("page.css"), media_type="text/css")
