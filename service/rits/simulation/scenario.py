"""The scenario document: a design, and a truth to try it against."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from rits.design import ENDPOINTS, Category, Design
from rits.design.fields import Label, Real, Section, Whole
from rits.design.values import DecimalMark, spell, suggest
from rits.errors import Fault, Invalid
from rits.simulation.distributions import Distribution, Noise

Formula = Annotated[str, Field(max_length=2000), BeforeValidator(spell)]
Share = Annotated[Real, Field(ge=0, lt=1)]
_ONE_OR_MANY = Discriminator(
    lambda value: "<many>" if isinstance(value, dict | Section) else "<one>"
)


class Response(Section):
    """In the endpoint's own units. For a binary endpoint the means are probabilities."""

    means: dict[Label, Formula]
    noise: Noise = Noise()
    drift: Real = Field(0.0, description="Added to every mean, evenly from first to last.")


class Truth(Section):
    covariates: dict[Label, Distribution] = {}
    efficacy: Response
    safety: Response | None = None
    correlation: Annotated[Real, Field(ge=-1, le=1)] = 0.0


class Past(Section):
    """A finished trial to resample, with the columns that `rits analyze` reads."""

    file: str
    columns: dict[Label, Label] = {}
    encoding: Label | None = None
    sheet: Label | None = None
    decimal: DecimalMark | None = None


class Baseline(Section):
    looks: Annotated[Whole, Field(ge=1, le=100)] = 30
    first: Annotated[Whole, Field(ge=1)] | None = Field(None, description="Default: burn_in.")


class Scenario(Section):
    name: Label
    design: Design
    truth: Truth | None = None
    past: Past | None = None
    delay: Annotated[
        Annotated[Whole, Field(ge=1), Tag("<one>")] | Annotated[Distribution, Tag("<many>")],
        _ONE_OR_MANY,
    ] = Field(10, description="Participant i + delay is the first to benefit from i's results.")
    dropout: Annotated[
        Annotated[Share, Tag("<one>")] | Annotated[dict[Label, Share], Tag("<many>")], _ONE_OR_MANY
    ] = 0.0
    look_every: Annotated[Whole, Field(ge=1)] = 1
    obrien_fleming: Baseline = Baseline()

    @model_validator(mode="after")
    def _fits_the_design(self) -> Self:
        if faults := list(self._faults()):
            raise Invalid("", *faults)
        return self

    def _faults(self) -> Iterator[Fault]:
        if self.truth is None and self.past is None:
            message = "required: a design alone has nothing to be tried against. Write a scenario "
            yield Fault(
                "truth", message + "(`rits simulate null --show` prints one), or give --data"
            )
        if self.truth and self.past:
            yield Fault("past", "expected either `truth`, or `past` (or --data), but not both")
        if isinstance(self.delay, Distribution) and self.delay.probabilities:
            yield Fault("delay", "expected a number of participants, or a distribution of numbers")
        if isinstance(self.dropout, dict):
            yield from _unknown("dropout", self.dropout, self.design.arms)
        if self.truth:
            yield from _covariate_faults(self.design, self.truth)
            yield from _response_faults(self.design, self.truth)

    @property
    def dropout_by_arm(self) -> list[float]:
        rates = self.dropout
        return [rates.get(a, 0.0) if isinstance(rates, dict) else rates for a in self.design.arms]

    def document(self) -> dict[str, Any]:
        document = self.model_dump(mode="json", exclude_none=True)
        document["design"].pop("seed", None)
        return document


def _unknown(field: str, given: Iterable[str], known: tuple[str, ...]) -> Iterator[Fault]:
    for name in given:
        if name not in known:
            yield Fault(f"{field}.{name}", f"not in the design; {suggest(name, known)}")


def _covariate_faults(design: Design, truth: Truth) -> Iterator[Fault]:
    for covariate in design.covariates:
        field, given = f"truth.covariates.{covariate.name}", truth.covariates.get(covariate.name)
        if given is None:
            yield Fault(field, "the design uses it, so it needs a distribution")
        elif isinstance(covariate, Category) != (given.probabilities is not None):
            yield Fault(field, f"the design has it as a {covariate.type}")
        elif isinstance(covariate, Category):
            yield from _unknown(field, given.probabilities or {}, covariate.levels)


def _response_faults(design: Design, truth: Truth) -> Iterator[Fault]:
    for name in ENDPOINTS:
        response: Response | None = getattr(truth, name)
        if name not in design.endpoints:
            continue
        if response is None:
            yield Fault(f"truth.{name}", "the design has this endpoint, so it needs a truth")
            continue
        yield from _unknown(f"truth.{name}.means", response.means, design.arms)
        if absent := [arm for arm in design.arms if arm not in response.means]:
            yield Fault(f"truth.{name}.means", f"needs a mean for {', '.join(absent)} too")
        kind, shape = design.endpoints[name].type, response.noise.shape
        if shape is not None and (shape == "binary") != (kind == "binary"):
            yield Fault(f"truth.{name}.noise.shape", f"the design's endpoint is {kind}", shape)
