"""Beside nlme 3.1-162 and DoseFinding 1.0-3, as benchmarks/outside_programs.R runs them."""

import numpy as np
import pytest

from rits.design import parse_design
from rits.exchange.analysis_table import read_state
from rits.exchange.reading import Reading
from rits.stats.intervals.horizon.shapes import adjusted_p_value
from rits.trial.monitoring.analysis import analyse
from tests.support.designs import trial_data

PLAIN = {"edition": 2, "name": "public", "allocation": {"method": "equal"}}
MMRM = {  # the arms, the weeks, and each dose's estimate and standard error
    "dia_hamd17.csv": (["PLACEBO", "DRUG"], [1, 2, 4, 6], [(-2.802, 1.114)]),
    "cdisc_adas.csv": (
        ["Placebo", "Xanomeline Low Dose", "Xanomeline High Dose"],
        [8, 16, 24],
        [(-0.819, 1.032), (-0.981, 1.086)],
    ),
}


def closed_look(design, table, **reading):
    state = read_state(parse_design(design), table, Reading(**reading))
    state.status = "closed"
    return analyse(state, design_hash="").efficacy


def design_for(arms, size, **more):
    allocation = {"method": "equal", "ratio": dict.fromkeys(arms, 1)}
    return PLAIN | {"arms": arms, "planned_size": size, "allocation": allocation} | more


@pytest.mark.parametrize(("name", "size"), [("dia_hamd17.csv", 172), ("cdisc_adas.csv", 235)])
def test_estimates_are_within_a_quarter_of_a_standard_error_of_mmrm(name, size):
    arms, weeks, expected = MMRM[name]
    visits = {f"week {week}": 7 * week for week in weeks}
    design = design_for(
        arms,
        size,
        visits=visits,
        covariates=[{"name": "baseline", "type": "number", "center": 20, "scale": 8}],
        efficacy={"better": "lower", "range": [0, 50], "visits": list(visits)},
    )
    look = closed_look(design, trial_data(name), columns={"efficacy": "value"})
    assert look.information == 1
    for ours, (estimate, se) in zip(look.contrasts, expected, strict=True):
        assert abs(ours.estimate - estimate) < 0.25 * se


def test_the_shapes_test_is_close_to_dosefindings():
    arms = ["placebo", *(f"dose{dose}" for dose in range(1, 5))]
    doses, efficacy = dict(zip(arms, range(5), strict=True)), {"better": "higher", "range": [-2, 2]}
    design = design_for(arms, 369, doses=doses, efficacy=efficacy)
    test = closed_look(design, trial_data("ibs.csv")).shapes
    assert [each.z for each in test.statistics] == pytest.approx([3.215, 3.173, 2.648, 2.645], 0.03)
    assert test.p_value == pytest.approx(0.0013, abs=2e-4)
    assert test.shown


def test_the_adjusted_p_value_bounds_the_simulated_one_closely():
    s = np.array([[0, 0.83, 0.91, 0.95], [0, 0.5, 0.67, 0.8], [0, 0.2, 0.66, 0.94], [0, 1, 2, 4]])
    correlation = np.corrcoef(s)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(4), correlation, 400_000)
    simulated = (draws.max(axis=1) > 2.326).mean()
    assert simulated < adjusted_p_value(np.array(0.01), correlation) < 1.2 * simulated
