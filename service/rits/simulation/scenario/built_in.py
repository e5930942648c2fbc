"""The scenarios of Kanrar, Li, Ghodsi and Gamalo, and three at the edge of the margin."""

from typing import Any, NamedTuple

_ARMS = ("placebo", "low", "medium", "high")
_MARGIN = 0.1
# Each mean is a − b·z².
_EFFICACY = ((1.995, 0.02), (2.6, 0.4), (2.65, 0.2), (3.1, 0.4))
_SAFETY = ((2.0, 0.0), (2.0, 0.01), (2.0, 0.1), (2.0, 0.6))
_NO_EFFECT = (_EFFICACY[0],) * 4
_AT_THE_MARGIN = (_EFFICACY[0],) + ((_EFFICACY[0][0] + _MARGIN, _EFFICACY[0][1]),) * 3


class _Recipe(NamedTuple):
    efficacy: tuple[tuple[float, float], ...]
    scale: float = 1.0
    degree: int = 2
    noise_sd: float = 0.1
    shape: str = "normal"
    drift: float = 0.0


BUILT_IN = {
    "high-snr": _Recipe(_EFFICACY),
    "low-snr": _Recipe(_EFFICACY, scale=0.5),
    "null": _Recipe(_NO_EFFECT, scale=0.5),
    "misspecified": _Recipe(_EFFICACY, degree=1),
    "edge": _Recipe(_AT_THE_MARGIN),
    "edge-skewed": _Recipe(_AT_THE_MARGIN, noise_sd=1.0, shape="skewed"),
    "edge-drift": _Recipe(_AT_THE_MARGIN, noise_sd=0.5, drift=1.0),
}


def built_in(name: str, noise_sd: float | None = None) -> dict[str, Any]:
    """The scenario's document. The sampler is told the true noise."""
    recipe = BUILT_IN[name]
    sd = recipe.noise_sd if noise_sd is None else noise_sd
    endpoint = {"better": "higher", "range": [0, 1], "noise_sd": sd, "margin": _MARGIN}

    def response(curves: tuple[tuple[float, float], ...]) -> dict[str, Any]:
        means = [f"{a * recipe.scale:g} - {b * recipe.scale:g}*z^2" for a, b in curves]
        noise = {"shape": recipe.shape, "sd": sd}
        return {"means": dict(zip(_ARMS, means, strict=True)), "noise": noise}

    z = {"name": "z", "type": "number", "center": 0, "scale": 1, "degree": recipe.degree}
    return {
        "name": name,
        "design": {
            "name": name,
            "mode": "test",
            "planned_size": 200,
            "arms": _ARMS,
            "doses": {arm: dose for dose, arm in enumerate(_ARMS)},
            "covariates": [z],
            "efficacy": endpoint,
            "safety": endpoint,
            "allocation": {"weight": 0.5, "burn_in": 24, "floor": 0.1, "prior_sd": 1},
            "monitoring": {"alpha": 0.05, "first_look": 80, "ridge": 10},
        },
        "truth": {
            "covariates": {"z": {"distribution": "normal", "mean": 0, "sd": 1}},
            "efficacy": response(recipe.efficacy) | {"drift": recipe.drift},
            "safety": response(_SAFETY),
        },
        "delay": 10,
    }
