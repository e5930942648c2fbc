"""Distributions as a scenario names them. Each turns uniform numbers into values."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from rits.design.fields import Keyword, Label, OneOrMany, Positive, Real, Section
from rits.stats.arrays import Floats

_NEEDS = {
    "normal": {"mean", "sd"},
    "lognormal": {"mean", "sd"},
    "exponential": {"mean"},
    "uniform": {"low", "high"},
    "category": {"probabilities"},
}


class Distribution(Section):
    distribution: Annotated[
        Literal["normal", "lognormal", "exponential", "uniform", "category"], Keyword
    ] = Field(description="Each kind takes its own keys.")
    mean: Real | None = Field(None, description="For normal, lognormal and exponential.")
    sd: Positive | None = Field(None, description="For normal and lognormal; not of the logarithm.")
    low: Real | None = Field(None, description="For uniform.")
    high: Real | None = Field(None, description="For uniform.")
    probabilities: dict[Label, Annotated[Real, Field(ge=0)]] | None = Field(
        None, description="For category: the chance of each level."
    )

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needs = _NEEDS[self.distribution]
        if {name for name, value in self if value is not None} != needs | {"distribution"}:
            raise ValueError(f"{self.distribution} takes exactly: {', '.join(sorted(needs))}")
        if self.probabilities is not None and abs(sum(self.probabilities.values()) - 1) > 0.011:
            raise ValueError("probabilities: expected them to sum to 1")
        if self.distribution in ("lognormal", "exponential") and (self.mean or 0) <= 0:
            raise ValueError("mean: expected a number above 0")
        if self.distribution == "lognormal" and (self.sd or 0) > 1e100 * (self.mean or 0):
            raise ValueError("sd: out of all proportion to the mean")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("expected low below high")
        return self

    def quantile(self, u: Floats) -> Any:
        mean, sd, low, high = (each or 0.0 for each in (self.mean, self.sd, self.low, self.high))
        if self.probabilities is not None:
            edges = np.cumsum(list(self.probabilities.values()))
            return np.array(list(self.probabilities))[np.searchsorted(edges / edges[-1], u)]
        if self.distribution == "uniform":
            return low + (high - low) * u
        if self.distribution == "exponential":
            return -mean * np.log1p(-u)
        if self.distribution == "normal":
            return mean + sd * special.ndtri(u)
        log_variance = np.log1p((sd / mean) ** 2)
        return mean * np.exp(np.sqrt(log_variance) * special.ndtri(u) - log_variance / 2)


class Noise(Section):
    shape: Annotated[Literal["normal", "skewed", "heavy_tailed", "binary"], Keyword] | None = Field(
        None, description="Default: normal, or binary for a binary endpoint."
    )
    sd: OneOrMany[Positive, dict[Label, Positive]] | None = Field(
        None, description="For all arms, or for each. Default: the design's noise_sd."
    )
    skewness: Annotated[Real, Field(ge=-20, le=20)] = Field(
        2.0, description="For skewed, which is a gamma; 2 is the exponential."
    )
    df: Annotated[Real, Field(gt=2)] = Field(
        3.0, description="For heavy_tailed, which is a Student t."
    )

    def standard(self, z: Floats) -> Floats:
        """Mean 0 and variance 1, rising with the standard normal `z`."""
        if self.shape == "skewed" and abs(self.skewness) > 1e-3:
            k, sign = 4 / self.skewness**2, np.sign(self.skewness)
            z = sign * (special.gammainccinv(k, special.ndtr(-sign * z)) - k) / np.sqrt(k)
        elif self.shape == "heavy_tailed":
            z = special.stdtrit(self.df, special.ndtr(z)) * np.sqrt(1 - 2 / self.df)
        return z
