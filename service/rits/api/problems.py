"""Errors as RFC 9457 problem documents."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from rits.design.fields import invalid_from
from rits.errors import RitsError, every_kind
from rits.schemas.base import Mode, Reply, by_role

MEDIA_TYPE = "application/problem+json"
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class FieldProblem(Reply):
    field: str
    message: str = Field(description="The cause, and what was expected.")
    received: str | bool | int | float | None
    line: int | None = by_role("In an imported file.")


class Problem(Reply):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable; branch on this.")
    detail: str
    errors: list[FieldProblem] = Field(default_factory=list)
    mode: Mode | None = by_role("The trial's mode, once the key is known.")


def _problem(error: RitsError, mode: Any = None) -> Problem:
    return Problem(
        title=HTTPStatus(error.status).phrase,
        status=error.status,
        code=error.code,
        detail=error.detail,
        errors=[
            FieldProblem(field=f.name, message=f.advice, received=f.echo, line=f.line)
            for f in error.faults
        ],
        mode=mode,
    )


def _respond(problem: Problem, headers: Mapping[str, str] | None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def refuse(error: RitsError, mode: str | None = None) -> Response:
    return _respond(_problem(error, mode), HEADERS.get(error.status))


def as_refusal(error: RitsError | RequestValidationError) -> RitsError:
    if isinstance(error, RitsError):
        return error
    # FastAPI starts each location with where it was: body, query or path.
    return invalid_from(each | {"loc": each["loc"][1:] or each["loc"]} for each in error.errors())


async def handle(_: Request, error: Exception) -> Response:
    """For what goes wrong outside a guarded route, such as an unknown path."""
    if isinstance(error, HTTPException):
        status = HTTPStatus(error.status_code)
        detail = f"{error.detail}. The routes are listed at /docs."
        problem = Problem(
            title=status.phrase, status=status, code=status.name.lower(), detail=detail
        )
        return _respond(problem, error.headers)
    assert isinstance(error, RitsError)
    return refuse(error)


def documented(*kinds: type[RitsError]) -> dict[int | str, dict[str, Any]]:
    """These errors and their subclasses, as OpenAPI responses."""
    responses: dict[int | str, dict[str, Any]] = {}
    for root in kinds:
        family = every_kind(root)
        examples = {
            kind.code: {"value": _problem(kind()).model_dump(mode="json")} for kind in family
        }
        responses[root.status] = {
            "description": " ".join(f"`{kind.code}`: {kind.__doc__}" for kind in family),
            "content": {
                MEDIA_TYPE: {
                    "schema": {"$ref": "#/components/schemas/Problem"},
                    "examples": examples,
                }
            },
        }
        if root.status in HEADERS:
            text = {"schema": {"type": "string"}}
            responses[root.status]["headers"] = dict.fromkeys(HEADERS[root.status], text)
    return responses
