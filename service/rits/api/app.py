"""The API as an application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from rits import __version__
from rits.api import problems
from rits.api.heavy_reads import HeavyReads
from rits.api.observe import Observe
from rits.api.routes import (
    accountability,
    admin,
    amendments,
    audit,
    enrolment,
    imports,
    kits,
    monitoring,
    participants,
    sites,
    status,
    treatment,
)
from rits.errors import RitsError
from rits.mail.sender import sending_mail
from rits.store.database import Database
from rits.trial.watch.rounds import watching

# Far above the usual 40, so that callers who wait for one trial's lock leave threads for the rest.
THREADS = 500

_DESCRIPTION = """\
Randomization by risk-inclusive Thompson sampling, with anytime-valid monitoring.

A key belongs to one trial and one role, so routes need no trial id. Nothing is acknowledged
before it is committed. Errors are `application/problem+json`, and name the field and the cause.
"""


def create_app(database: Database | None = None) -> FastAPI:
    database = database or Database()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        current_default_thread_limiter().total_tokens = THREADS
        with database, sending_mail(database), watching(database):
            yield

    app = FastAPIOffline(
        title="rits",
        version=__version__,
        redoc_url=None,
        lifespan=lifespan,
        redirect_slashes=False,
        # Swagger UI would otherwise send the spec's address to a public validator.
        swagger_ui_parameters={"validatorUrl": None},
        # FastAPI's own telemetry can export request values.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.database = database
    app.state.heavy_reads = HeavyReads(database.settings.pool_size)
    routers = [enrolment, imports, participants, treatment, sites, kits, accountability]
    routers += [monitoring, amendments, audit, admin, status]
    app.router.routes[:0] = [route for module in routers for route in module.router.routes]
    app.add_middleware(Observe)
    for kind in (RitsError, HTTPException):
        app.add_exception_handler(kind, problems.handle)
    app.openapi = lambda: _specification(app)  # type: ignore[method-assign]
    return app


def _specification(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        spec = get_openapi(
            title=app.title, version=app.version, description=_DESCRIPTION, routes=app.routes
        )
        problem = problems.Problem.model_json_schema(
            ref_template="#/components/schemas/{model}", mode="serialization"
        )
        spec["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        spec["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        app.openapi_schema = spec
    return app.openapi_schema
