"""The options with which every command and route reads a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import BeforeValidator

from rits.design.dates import DateOrder
from rits.design.values import DecimalMark, normalize_label, spell
from rits.errors import Invalid

Hidden = Literal["read", "skip"]

MAX_CONDITIONS = 100
_ALIASES = {"id": "participant_id"}


@dataclass(frozen=True)
class Reading:
    """What a file cannot say for itself."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our field → the file's heading
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    where: Sequence[str] = ()  # each COLUMN=VALUE
    dates: DateOrder | None = None
    hidden: Hidden | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", _by_field(self.columns.items()))

    def column(self, name: str) -> str | None:
        """The heading that the user gave for a field."""
        return self.columns.get(normalize_label(name))

    def conditions(self) -> dict[str, list[str]]:
        """For each column of `where`, the values that a row may have there."""
        if len(self.where) > MAX_CONDITIONS:
            raise Invalid.at("where", f"expected at most {MAX_CONDITIONS} conditions")
        conditions: dict[str, list[str]] = {}
        for condition in self.where:
            column, equals, value = (part.strip() for part in condition.partition("="))
            if not column or not equals:
                message = "expected COLUMN=VALUE, or COLUMN= for a blank"
                raise Invalid.at("where", message, condition)
            conditions.setdefault(column, []).append(value)
        return conditions


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    return _by_field(pair.partition("=")[::2] for pair in pairs)


def _by_field(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for given, column in pairs:
        name = _ALIASES.get(normalize_label(given), normalize_label(given))
        if not name or not column.strip() or name in mapping:
            message = "expected FIELD=COLUMN, once for each field"
            raise Invalid.at("map", message, f"{given}={column}")
        mapping[name] = column.strip()
    return mapping


def _as_conditions(given: object) -> object:
    if not isinstance(given, dict):
        return [given] if isinstance(given, str) else given
    return [
        f"{column}={'' if value is None else spell(value)}"
        for column, values in given.items()
        for value in (values if isinstance(values, list) else [values])
    ]


# In a document, `where` may also be a mapping: {AVISIT: Week 24, DTYPE: ""}.
Where = Annotated[
    tuple[str, ...],
    BeforeValidator(
        _as_conditions, json_schema_input_type=list[str] | dict[str, str | float | list[str] | None]
    ),
]
