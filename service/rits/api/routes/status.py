"""For load balancers and monitoring. These need no key, and say nothing of any trial."""

from fastapi import APIRouter, Request, Response

from rits import __version__
from rits.api.logs import logger
from rits.api.metrics import exposition
from rits.api.problems import documented
from rits.api.responses import files
from rits.errors import Unavailable
from rits.schemas.base import Reply
from rits.store import schema
from rits.store.readiness import check_writable
from rits.trial.queries.trials import awaiting_confirmation

router = APIRouter(tags=["Status"])


class Alive(Reply):
    status: str = "ok"
    version: str = __version__


@router.head("/health", include_in_schema=False)
@router.get("/health")
async def health() -> Alive:
    """The process is up."""
    return Alive()


@router.head("/ready", include_in_schema=False)
@router.get("/ready", responses=documented(Unavailable))
def ready(request: Request) -> Alive:
    """The database answers, its schema is current, and it would take a commit.

    The status is `degraded` while a stuck connection to the database holds some trial's lock, or
    a restored trial waits to be confirmed.
    """
    schema.check(database := request.app.state.database)
    is_writable = check_writable(database)
    if waiting := awaiting_confirmation(database):
        fields = {"trials": waiting}
        logger.warning("a restore waits for `rits db confirm-restore`", extra={"fields": fields})
    return Alive(status="ok" if is_writable and not waiting else "degraded")


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=Response, responses=files("text/plain"))
def metrics() -> Response:
    """Request counts and times by route, for Prometheus."""
    return Response(exposition(), media_type="text/plain; version=0.0.4")
