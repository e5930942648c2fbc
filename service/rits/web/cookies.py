"""Cookies. Under https their names begin with `__Host-`, so that no sibling domain can set one."""

from datetime import timedelta

from fastapi import Request, Response

SESSION = "rits_session"


def read(request: Request, name: str = SESSION) -> str:
    return request.cookies.get(_full_name(request, name), "")


def write(
    request: Request, response: Response, name: str, value: str, lasts: timedelta | None = None
) -> Response:
    response.set_cookie(
        _full_name(request, name),
        value,
        None if lasts is None else int(lasts.total_seconds()),
        httponly=True,
        samesite="lax",
        secure=_is_secure(request),
    )
    return response


def delete(request: Request, response: Response, name: str = SESSION) -> Response:
    return write(request, response, name, "", timedelta(0))


def _full_name(request: Request, name: str) -> str:
    return f"__Host-{name}" if _is_secure(request) else name


def _is_secure(request: Request) -> bool:
    public_url: str = request.app.state.database.settings.public_url or ""
    return request.url.scheme == "https" or public_url.startswith("https:")
