"""What a POST has to say. It is shown once, on the page that the POST redirects to."""

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel

from rits.errors import Fault, RitsError

_MOST_FIELDS = 100
_LONGEST_VALUE = 4000


def _is_secret(field: str) -> bool:
    return field in ("key", "code", "link") or "password" in field or "secret" in field


def _as_given(fault: Fault, typed: Mapping[str, str]) -> object:
    """Someone who chose No must not be told that they gave 0.0."""
    if _is_secret(fault.field):
        return None
    return typed.get(fault.field, fault.echo) if isinstance(fault.echo, float) else fault.echo


class Flash(BaseModel):
    notice: str = ""
    warnings: list[str] = []
    status: int = 200
    # Of a refused form: why, where it was posted, and what was typed.
    detail: str = ""
    faults: list[Fault] = []
    action: str = ""
    typed: dict[str, str] = {}

    @classmethod
    def of_refusal(cls, error: RitsError, action: str, form: Mapping[str, str]) -> Self:
        """A secret is not kept, and so must be typed again."""
        typed = {
            name: value
            for name, value in list(form.items())[:_MOST_FIELDS]
            if not _is_secret(name) and len(name + value) <= _LONGEST_VALUE
        }
        faults = [
            Fault(each.name, each.advice, _as_given(each, typed), each.line)
            for each in error.faults[:_MOST_FIELDS]
        ]
        detail = "" if faults else error.detail
        return cls(status=error.status, detail=detail, faults=faults, action=action, typed=typed)

    @property
    def error(self) -> RitsError | None:
        return RitsError(self.detail, *self.faults) if self.detail or self.faults else None
