"""What reading a table finds: faults that refuse it, and doubts that are warned of."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from rits.errors import Fault, Invalid
from rits.schemas.base import ReplyWarning


class Doubt(NamedTuple):
    """One warning, however many rows it is about."""

    code: str
    what: str  # follows "3 of the rows"
    advice: str = ""


def listed(values: Iterable[object], most: int = 6) -> str:
    first = [str(value)[:60] or "blank" for value in islice(values, most + 1)]
    return ", ".join(first[:most]) + ", …" * (len(first) > most)


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self._warnings: list[ReplyWarning] = []
        self._doubts = defaultdict[Doubt, dict[int, str | None]](dict)

    def warn(self, code: str, message: str) -> None:
        self._warnings.append(ReplyWarning(code=code, message=message))

    def doubt(self, doubt: Doubt, line: int, value: str | None = None) -> None:
        self._doubts[doubt][line] = value

    @property
    def warnings(self) -> list[ReplyWarning]:
        return [*self._warnings, *(_warning(*each) for each in self._doubts.items())]

    def raise_faults(self) -> None:
        if self.faults:
            raise Invalid("", *sorted(self.faults, key=lambda fault: fault.line or 0))


def _warning(doubt: Doubt, rows: dict[int, str | None]) -> ReplyWarning:
    values = listed(dict.fromkeys(value for value in rows.values() if value is not None), 20)
    lines = f"line{'s' * (len(rows) > 1)} {listed(sorted(rows))}"
    message = f"{len(rows)} of the rows {doubt.what}{': ' * bool(values)}{values} ({lines}). "
    return ReplyWarning(code=doubt.code, message=(message + doubt.advice).strip())
