"""Looks at made-up trials with three visits, as `rits analyze` takes them."""

import numpy as np

from rits.design import parse_design
from rits.exchange.analysis_table import read_state
from rits.exchange.reading import Reading
from rits.trial.monitoring.analysis import analyse

VISITS = {"week 4": 28, "week 12": 84, "week 24": 168}
ARMS = ["placebo", "10 mg", "30 mg", "90 mg"]
MISSING = np.inf  # a result that is declared missing; NaN is one that is pending
ENDPOINT = {"better": "higher", "range": [-2, 2], "noise_sd": 1, "visits": list(VISITS)}


class VisitTrial:
    """Change `values`, `q` or `document`, and then take a look. Effects are in sds."""

    def __init__(self, effects=(0, 0.5, 1, 1), harms=None, n=120, q=None, **changes):
        rng, self.q = np.random.default_rng(0), np.full((n, 4), 0.25) if q is None else q
        self.arm = (self.q.cumsum(axis=1) > rng.random((n, 1))).argmax(axis=1)
        self.x, self.values = rng.normal(size=n).round(3), {}
        for name, means in (("efficacy", effects), ("safety", harms and np.negative(harms))):
            noise = 0.8 * rng.normal(size=(n, 1)) + 0.6 * rng.normal(size=(n, 3))
            for arm in range(4):  # so that the arms differ by just the amounts that are given
                noise[self.arm == arm] -= noise[self.arm == arm].mean(axis=0)
            if means is not None:
                signal = np.outer(np.take(means, self.arm), [0.4, 0.8, 1])
                self.values[name] = (signal + 0.4 * self.x[:, None] + noise).round(3)
        self.document = {
            "edition": 2,
            "name": "visits",
            "planned_size": n,
            "arms": ARMS,
            "doses": dict(zip(ARMS, (0, 10, 30, 90), strict=True)),
            "visits": VISITS,
            "covariates": [{"name": "x", "type": "number"}],
            "allocation": {"method": "ts"},
            "missing_codes": ["UNK"],
            "decimal": ".",
        } | dict.fromkeys(self.values, ENDPOINT)
        for key, change in changes.items():
            self.document[key] = ENDPOINT | change if key in self.values else change

    def rows(self):
        for i, (arm, x, q) in enumerate(zip(self.arm, self.x, self.q, strict=True)):
            for v, visit in enumerate(VISITS):
                cells = [str(each[i, v]) for each in self.values.values()]
                results = ",".join({"nan": "", "inf": "UNK"}.get(cell, cell) for cell in cells)
                yield f"P{i},{i + 1},{ARMS[arm]},{x},{','.join(map(str, q))},{visit},{results}"

    def state(self, rows=None, status="enrolling"):
        header = ["id,sequence,arm,x", *(f"propensity_{arm}" for arm in ARMS), "visit"]
        table = "\n".join([",".join([*header, *self.values]), *(rows or self.rows())])
        state = read_state(parse_design(self.document), table.encode(), Reading())
        state.status = status
        return state

    def look(self, **options):
        return analyse(self.state(**options), design_hash="")


def numbers(intervals):
    return np.array([[each.estimate, each.lower, each.upper] for each in intervals], dtype=float)
