"""Each type of endpoint is one class, which answers what the other layers ask of it."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from rits.design.covariates import check_limits
from rits.design.endpoints import Endpoint, EndpointName, Floats
from rits.design.fields import Span
from rits.design.values import USUAL, Notation, normalize_label, parse_binary, parse_number

# Beyond this many ranges from the range, doubles keep none of an ordinary result's digits.
LARGEST_SCORE = 1e13
# A concentration (U/L, cells/µL, mg/dL, /mm3), a multiple of a normal limit, or a common test.
_LABORATORY = re.compile(
    r"/ ?([dmuµμn]?l|mm[3³])\b|uln\b|\b(alt|ast|alp|ggt|ck|crp|lab|laboratory)\b"
    r"|bilirubin|creatinin|transaminase|lipase|troponin|platelet|(cyte|phil)s?\b",
    re.IGNORECASE,
)


class Continuous(Endpoint):
    bounds, has_outliers = (-math.inf, math.inf), True
    noise_shapes = ("normal", "skewed", "heavy_tailed")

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

    def count_events(self, values: Floats) -> int | None:
        return None if self.alert is None else int(self.is_event(values).sum())

    def warnings(self, name: EndpointName) -> Iterator[str]:
        if name != "safety":
            return
        if self.alert is not None:
            if self.score(self.alert) > 0.5:
                yield (
                    "safety.alert: it is in the better half of the range, so most results would "
                    "count as events; check its sign, and `better`"
                )
        elif self.winsorize:
            yield (
                "safety.alert: `winsorize` hides how extreme a result is; set an alert, so that "
                "extreme results count as events"
            )
        elif any(_LABORATORY.search(text or "") for text in (self.name, self.unit)):
            yield (
                "safety: laboratory values have rare outliers, which make intervals miss; set "
                "`winsorize: true`, and an `alert` so that the outliers count as events"
            )

    @property
    def skew_advice(self) -> str:
        compare = "" if self.winsorize else ", and compare with a winsorized analysis"
        return f"Check the extreme results{compare}."


class Binary(Endpoint):
    bounds, is_rate = (0.0, 1.0), True
    choices: ClassVar = {1.0: "Yes", 0.0: "No"}
    noise_shapes = ("binary",)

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

    def count_events(self, values: Floats) -> int:
        return int(values.sum())

    def warnings(self, name: EndpointName) -> Iterator[str]:
        if "noise_sd" not in self.model_fields_set:
            yield (
                f"{name}.noise_sd: the default of 0.25 understates a binary endpoint's noise "
                "unless its rate is near 0 or 1; consider 0.5"
            )

    @property
    def skew_advice(self) -> str:
        return "One of the two outcomes is too rare for them; read the counts themselves."


ENDPOINT_TYPES: dict[str, type[Endpoint]] = {"continuous": Continuous, "binary": Binary}


def _of_its_type(data: Any) -> Any:
    if isinstance(data, Endpoint):
        return data
    name = normalize_label(str(data.get("type"))) if isinstance(data, dict) else ""
    return ENDPOINT_TYPES.get(name, Continuous).model_validate(data)


AnyEndpoint = Annotated[Endpoint, BeforeValidator(_of_its_type)]
