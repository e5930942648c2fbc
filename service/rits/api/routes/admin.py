"""Creating trials and managing keys."""

from typing import Annotated

from fastapi import Body, Response

from rits.api.access import Admin
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import reply
from rits.design import Design
from rits.design.fields import Identifier
from rits.errors import Conflict, NotFound
from rits.schemas import requests
from rits.schemas.trials import Created, Key, Keys, NewKey, Trials
from rits.trial.access import keys
from rits.trial.commands import create
from rits.trial.queries import trials

router = guarded_router("Administration")


@router.post("/trials", status_code=201, response_model=Created, responses=documented(Conflict))
def create_trial(
    call: Admin, design: Annotated[Design, Body(examples=[requests.EXAMPLE_DESIGN])]
) -> Response:
    """Freeze a design, and get its first keys. YAML is taken too, as `application/yaml`."""
    return reply(create.create_trial(*call, design), created=True)


@router.get("/trials", response_model=Trials)
def list_trials(call: Admin) -> Response:
    """Every trial on this server."""
    return reply(Trials(items=trials.list_trials(call.database)))


@router.post(
    "/trials/{trial}/keys",
    status_code=201,
    response_model=NewKey,
    responses=documented(NotFound, Conflict),
)
def issue_key(call: Admin, trial: Identifier, body: requests.IssueKey) -> Response:
    """Issue a key. Admin keys are issued only at the command line."""
    caller = call.caller._replace(trial=trials.find_trial(call.database, trial))
    return reply(keys.issue_key(call.database, caller, **dict(body)), created=True)


@router.get("/trials/{trial}/keys", response_model=Keys, responses=documented(NotFound, Conflict))
def list_keys(call: Admin, trial: Identifier) -> Response:
    """A trial's keys, without their secrets."""
    found = keys.list_keys(call.database, trials.find_trial(call.database, trial))
    return reply(Keys(items=found))


@router.post("/keys/{key_id}/revoke", response_model=Key, responses=documented(NotFound))
def revoke_key(call: Admin, key_id: Identifier, body: requests.RevokeKey) -> Response:
    """Revoke a key at once, on every worker, with its browser sessions."""
    return reply(keys.revoke_key(*call, key_id, body.reason))
