"""Each type of endpoint is one class, which answers what the other layers ask of it."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator

from rits.design.covariates import check_limits
from rits.design.endpoints import Endpoint, Floats
from rits.design.fields import Span
from rits.design.values import USUAL, Notation, normalize_label, parse_binary, parse_number

# Beyond this many ranges from the range, doubles keep none of an ordinary result's digits.
LARGEST_SCORE = 1e13


class Continuous(Endpoint):
    bounds, is_rate = (-math.inf, math.inf), False

    @staticmethod
    def read(value: object, notation: Notation = USUAL) -> float:
        return parse_number(value, notation)

    def check(self, number: float) -> None:
        check_limits(number, self.limits)
        reach = LARGEST_SCORE * self.width
        if abs(number - self.origin) > reach:
            raise ValueError(f"too large to fit: expected within {reach:.3g} of the range")

    @property
    def event_level(self) -> float | None:
        return self.alert

    @classmethod
    def amount(cls, difference: float, unit: str | None) -> str:
        return f"{difference:g} {unit}" if unit else f"{difference:g}"

    @staticmethod
    def draw(mean: Floats, noise: Callable[[], Floats], uniform: Callable[[], Floats]) -> Floats:
        return mean + noise()


class Binary(Endpoint):
    bounds, is_rate = (0.0, 1.0), True

    range: Span = (0.0, 1.0)

    def _check_type(self) -> None:
        if self.range != (0, 1):
            raise ValueError("range: a binary endpoint's range is [0, 1]; leave it out")
        for key, size in (("margin", self.margin), ("target", self.target or 0)):
            if size >= 1:
                message = "expected a proportion, such as 0.1 for ten percentage points"
                raise ValueError(f"{key}: {message}")
        if self.alert is not None:
            raise ValueError("alert: a binary result on its worse side is an event; leave it out")

    @staticmethod
    def read(value: object, notation: Notation = USUAL) -> float:
        return parse_binary(value)

    def check(self, number: float) -> None:
        if number not in (0, 1):
            raise ValueError("expected 0 or 1")

    @property
    def event_level(self) -> float:
        return 0.5

    @classmethod
    def amount(cls, difference: float, unit: str | None) -> str:
        return f"{100 * difference:g} percentage points"

    @staticmethod
    def draw(mean: Floats, noise: Callable[[], Floats], uniform: Callable[[], Floats]) -> Floats:
        return (uniform() < mean).astype(float)


ENDPOINT_TYPES: dict[str, type[Endpoint]] = {"continuous": Continuous, "binary": Binary}


def _of_its_type(data: Any) -> Any:
    if isinstance(data, Endpoint):
        return data
    name = normalize_label(str(data.get("type"))) if isinstance(data, dict) else ""
    return ENDPOINT_TYPES.get(name, Continuous).model_validate(data)


AnyEndpoint = Annotated[Endpoint, BeforeValidator(_of_its_type)]
