"""Building blocks for documents that people write: field types, and errors that name the field."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from rits.design.values import (
    has_two_readings,
    normalize_label,
    parse_expiry,
    parse_number,
    parse_partial_time,
    parse_text,
    parse_time,
    spell,
    suggest,
)
from rits.errors import Fault, Invalid

LABEL_LENGTH = 100
REASON_LENGTH = 2000
MOST_FAULTS = 50


def _label(value: object) -> str:
    return parse_text(spell(value), limit=LABEL_LENGTH)


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("expected [low, high] with low below high")
    return pair


def _keyword(value: object) -> object:
    return normalize_label(value) if isinstance(value, str) else value


def _number(value: object) -> float:
    return parse_number(value)


def _whole(value: object) -> float:
    if has_two_readings(value):
        digits = "".join(filter(str.isdigit, str(value)))
        raise ValueError(f"expected a whole number with no separator, such as {digits}")
    return parse_number(value)


def _time(value: object) -> str:
    return parse_time(value)


Keyword = BeforeValidator(_keyword)
Label = Annotated[str, Field(min_length=1, max_length=LABEL_LENGTH), BeforeValidator(_label)]
Identifier = Annotated[
    str,
    Field(min_length=1, max_length=LABEL_LENGTH),
    BeforeValidator(partial(parse_text, limit=LABEL_LENGTH)),
]
Reason = Annotated[
    str,
    Field(min_length=1, max_length=REASON_LENGTH),
    BeforeValidator(partial(parse_text, limit=REASON_LENGTH, multiline=True)),
]
Time = Annotated[str, BeforeValidator(_time)]
PartialTime = Annotated[str, BeforeValidator(lambda value: parse_partial_time(value))]
Expiry = Annotated[str, BeforeValidator(lambda value: parse_expiry(value))]
Real = Annotated[float, Field(ge=-1e30, le=1e30), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, le=1e30), BeforeValidator(_number)]
Whole = Annotated[int, Field(ge=0, le=10**7), BeforeValidator(_whole)]
Span = Annotated[tuple[Real, Real], AfterValidator(_increasing)]


def opt_in(default: Any, description: str) -> Any:
    """A design key that is logged only when it is used, so that other designs keep their hash."""
    return Field(default, description=description, exclude_if=lambda value: value == default)


class Section(BaseModel):
    """A frozen mapping in which an unknown key is an error that suggests the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, data: Any, handler: Any) -> Any:
        try:
            return handler(data)
        except ValidationError as error:
            raise _with_suggestions(error, cls.model_fields) from None


def _one_or_many(value: object) -> str:
    return "<many>" if isinstance(value, dict | list | tuple | Section) else "<one>"


_One = TypeVar("_One")
_Many = TypeVar("_Many")
# A single value, or else a list or a mapping. An error is only about the form that was written.
OneOrMany = Annotated[
    Annotated[_One, Tag("<one>")] | Annotated[_Many, Tag("<many>")], Discriminator(_one_or_many)
]


def _with_suggestions(error: ValidationError, known: Iterable[str]) -> ValidationError:
    details = []
    for item in error.errors(include_url=False)[:MOST_FAULTS]:
        kind, message = item["type"], item["msg"]
        if kind == "extra_forbidden":
            kind, message = "unknown_key", f"unknown key; {suggest(item['loc'][-1], known)}"
        custom = PydanticCustomError(kind, "{text}", {"text": message})
        details.append(InitErrorDetails(type=custom, loc=item["loc"], input=item["input"]))
    return ValidationError.from_exception_data(error.title, details)


def require_distinct(labels: Iterable[str]) -> None:
    seen = set()
    for label in labels:
        if normalize_label(label) in seen:
            raise ValueError(f"{label!r} appears twice (letter case and spacing are ignored)")
        seen.add(normalize_label(label))


def invalid_from(errors: Iterable[Mapping[str, Any]]) -> Invalid:
    """Pydantic's errors in the project's words."""
    faults = []
    for error in list(errors)[:MOST_FAULTS]:
        # Names in angle brackets tag the branch of a union; they are not in the document.
        steps = [step for step in error["loc"] if not str(step).startswith("<")]
        path = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
        message = _PLAIN_WORDS.get(error["type"]) or error["msg"].removeprefix("Value error, ")
        received = error.get("input")
        if error["type"] == "missing" or isinstance(received, dict | bytes) or "seed" in steps:
            received = None
        faults.append(Fault(path or "document", message, received))
    return Invalid("", *faults)


_PLAIN_WORDS = {
    "missing": "required, but not given",
    "model_type": "expected a mapping of keys to values",
    "model_attributes_type": "expected a mapping of keys to values",
    "dict_type": "expected a mapping of keys to values",
    "tuple_type": "expected a list",
    "int_from_float": "expected a whole number",
}

ModelT = TypeVar("ModelT", bound=BaseModel)


def validate(model: type[ModelT], document: object) -> ModelT:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise invalid_from(error.errors()) from None
