"""Changing the design of a trial that is under way."""

from fastapi import Response

from rits.api.access import Statistician
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable
from rits.errors import Conflict
from rits.schemas import requests
from rits.schemas.trials import Amendment
from rits.trial.commands import amendments

router = guarded_router("Monitoring")


@router.post("/amendments", **repeatable(Amendment, documented(Conflict)))
def amend(call: Statistician, body: requests.Amend) -> Response:
    """Put a new version of the design in force. Earlier looks stay exactly as they were."""
    done = amendments.amend(*call, body.design, body.reason, body.previous, body.dry_run)
    return acknowledged(done)
