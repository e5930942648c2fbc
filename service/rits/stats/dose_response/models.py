"""The candidate dose-response models, fitted to arm means by generalized least squares.

This is the modelling step of generalized MCP-Mod (Pinheiro, Bornkamp, Glimm and Bretz, 2014).
Doses are shares of the largest, from 0 to 1. Means are (draws, K), and each row is fitted apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from rits.stats.arrays import Floats

_ED50, _HILL = (0.001, 1.5), (0.5, 10.0)
_DRAWS_AT_ONCE = 250


@dataclass(frozen=True)
class Model:
    """A constant plus a multiple of each column. The columns may depend on shape parameters."""

    columns: Callable[..., list[Floats]]  # of the doses, and then of each shape parameter
    parameters: int
    grids: tuple[Floats, ...] = ()  # for each shape parameter, from its lower to its upper bound

    def basis(self, doses: Floats, shape: Floats) -> Floats:
        """(rows, doses, linear parameters), for `shape` (rows, shape parameters)."""
        columns = self.columns(doses, *shape.T[..., None])
        return np.stack(np.broadcast_arrays(np.ones((len(shape), 1)), *columns), axis=-1)


MODELS = {
    "linear": Model(lambda d: [d], 2),
    "quadratic": Model(lambda d: [d, d * d], 3),
    "emax": Model(lambda d, ed50: [d / (ed50 + d)], 3, (np.geomspace(*_ED50, 400),)),
    "sigmoid_emax": Model(
        lambda d, ed50, hill: [d**hill / (ed50**hill + d**hill)],
        4,
        (np.geomspace(*_ED50, 160), np.geomspace(*_HILL, 40)),
    ),
}


@dataclass(frozen=True)
class Fit:
    model: Model
    shape: Floats  # (draws, shape parameters)
    coefficients: Floats  # (draws, linear parameters)
    criterion: Floats  # the weighted sum of squares plus twice the parameters, (draws,)

    def __call__(self, doses: Floats) -> Floats:
        """The curve, (draws, doses), at `doses`, which are (doses,) or (draws, doses)."""
        curve: Floats = np.matvec(self.model.basis(doses, self.shape), self.coefficients)
        return curve


def fit(model: Model, doses: Floats, means: Floats, covariance: Floats, polish: bool) -> Fit:
    """Fit `model` at `doses`, (K,), to each row of `means`, whose `covariance` is (K, K).

    The shape is the best on the model's grid, which `polish` refines by a search from there.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def solve(shape: Floats, rows: Floats) -> Fit:
        basis, y = whiten @ model.basis(doses, shape), rows @ whiten.T
        coefficients = np.matvec(np.linalg.pinv(basis), y)
        errors = y - np.matvec(basis, coefficients)
        return Fit(model, shape, coefficients, np.vecdot(errors, errors) + 2 * model.parameters)

    def polished(start: Floats, row: Floats) -> Floats:
        found = minimize(
            lambda logs: solve(np.exp(logs)[None], row[None]).criterion[0],
            np.log(start),
            method="L-BFGS-B",
            jac="3-point",
            bounds=[np.log(grid[[0, -1]]) for grid in model.grids],
            options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 200},
        )
        best: Floats = np.exp(found.x)
        return best

    if not model.grids:
        return solve(np.empty((len(means), 0)), means)
    shape = _best_on_grid(model, doses, means, whiten)
    return solve(np.array(list(map(polished, shape, means))) if polish else shape, means)


def _best_on_grid(model: Model, doses: Floats, means: Floats, whiten: Floats) -> Floats:
    """With one column beside the constant, the best is the one most in line with the means."""
    shapes = np.array(list(product(*model.grids)))
    basis = whiten @ model.basis(doses, shapes)
    directions = np.linalg.qr(basis).Q[..., 1] @ whiten
    parts = np.array_split(means, -(-len(means) // _DRAWS_AT_ONCE))
    best: Floats = np.vstack([shapes[np.abs(part @ directions.T).argmax(axis=1)] for part in parts])
    return best
