"""Replies, serialised once. FastAPI would validate each again, in another thread."""

from typing import Any

from fastapi import Response
from pydantic import BaseModel

from rits.report.render import REPORT_POLICY

CSV, HTML = "text/csv", "text/html"
BUNDLE, TRANSPORT = "application/x-ndjson", "application/x-sas-xport"


def reply(body: BaseModel, created: bool = False) -> Response:
    return Response(body.model_dump_json(), 201 if created else 200, media_type="application/json")


def acknowledged(body: BaseModel) -> Response:
    """For a reply whose `receipt` is null if nothing was logged."""
    return reply(body, created=dict(body)["receipt"] is not None)


def download(content: bytes, media_type: str, filename: str) -> Response:
    """`filename` is made of our own ids, never of a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, media_type=media_type, headers=headers)


def html_report(html: str) -> Response:
    policy = f"{REPORT_POLICY}; frame-ancestors 'none'"
    return Response(html, media_type=HTML, headers={"Content-Security-Policy": policy})


def repeatable(model: type[BaseModel], refusals: dict[int | str, dict[str, Any]]) -> dict[str, Any]:
    """The options of a route that answers 201 to a change, and 200 to a repeat of it."""
    repeat = {"model": model, "description": "A repeat: the same reply, and nothing changed."}
    return {"status_code": 201, "response_model": model, "responses": {200: repeat} | refusals}


def files(*media_types: str) -> dict[int | str, dict[str, Any]]:
    content = {"schema": {"type": "string"}}
    return {200: {"content": dict.fromkeys(media_types, content)}}
