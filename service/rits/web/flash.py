"""What a POST has to say. It is shown once, on the page that the POST redirects to."""

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel

from rits.errors import Fault, RitsError

_MOST_FIELDS = 100
_LONGEST_VALUE = 4000


def _is_secret(field: str) -> bool:
    return field in ("key", "code", "link") or "password" in field or "secret" in field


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
        faults = [
            Fault(each.name, each.advice, None if _is_secret(each.field) else each.echo, each.line)
            for each in error.faults[:_MOST_FIELDS]
        ]
        typed = {
            name: value
            for name, value in list(form.items())[:_MOST_FIELDS]
            if not _is_secret(name) and len(name + value) <= _LONGEST_VALUE
        }
        detail = "" if faults else error.detail
        return cls(status=error.status, detail=detail, faults=faults, action=action, typed=typed)

    @property
    def error(self) -> RitsError | None:
        return RitsError(self.detail, *self.faults) if self.detail or self.faults else None
