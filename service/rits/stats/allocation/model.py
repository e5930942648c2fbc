"""What an allocation model is: one class, which the service, `verify` and the simulator all run.

A model sees the data only through sums, one matrix for each endpoint and arm, to which every
participant adds a term. So a result is corrected by taking one term back and adding another, and
an allocation costs the same however large the trial has grown.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

from rits.design import Design, EndpointName
from rits.stats.arrays import Floats

# Keeps a system positive definite to rounding when large covariates are collinear.
JITTER = 1e-14
ROUNDINGS = 3 * 2.0**-53  # one covered every difference that benchmarks/rounding.py found


class AllocationModel(ABC):
    version: ClassVar[int]  # the allocation method that is logged with its draws

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, int]:
        """Of one arm's sums: (endpoints, rows, columns)."""

    @abstractmethod
    def term(self, endpoint: EndpointName, phi: Floats, scores: Floats) -> Floats:
        """A participant's whole share of the sums, (..., rows, columns).

        `phi` is (..., d). `scores` is (..., visits), with NaN where there is none.
        """

    @abstractmethod
    def predict(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """The posterior mean and variance of each arm's score at `phi`, each (..., endpoints, K).

        `sums` is (..., endpoints, K, rows, columns). What all the arms share may be left out.
        """

    @abstractmethod
    def rounding_errors(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """How far another processor's rounding may move each of `predict`'s answers."""
