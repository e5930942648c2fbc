"""Each number in bold in the worked example of docs/method.md, in order."""

import re

import numpy as np
import yaml
from scipy import stats

from rits.design import parse_design
from rits.stats import signals
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.best import prob_best
from rits.stats.allocation.models import model_for
from rits.stats.intervals.sample import Sample
from tests.stats import horizon_reference as reference
from tests.stats.samples import look
from tests.support.designs import ROOT

EXAMPLE = (ROOT / "docs" / "method.md").read_text().split("\n## ")[1]


def example():
    design, table = re.findall(r"<<'END'\n(.*?)^END", EXAMPLE, re.MULTILINE | re.DOTALL)
    design = parse_design(yaml.safe_load(design))
    _, arms, results, *q = np.array([line.split(",") for line in table.splitlines()[1:]]).T
    arm, score = (arms == "dose") * 1, design.efficacy.score(results.astype(float))
    return design, Sample(np.ones((12, 1)), arm, np.array(q, float).T, score, np.arange(1, 13))


def next_allocation(design, sample):
    model = model_for(design)
    terms = model.term("efficacy", sample.phi, sample.score[:, None])
    sums = np.array([[terms[sample.arm == arm].sum(axis=0) for arm in (0, 1)]])
    [mean], [variance] = model.predict(sums, np.ones(1))
    q = allocation.adaptive(model, sums, np.ones(1), np.ones(2, dtype=bool))
    return [mean[1] - mean[0], variance[0] ** 0.5, prob_best(mean, variance**0.5)[1], *q]


def estimate_and_interval(design, sample):
    result, mu = look(design, sample, "horizon"), 10 * reference.model(sample)[0]
    e, g, contrast = 10 * result.residuals, 10 * result.pseudo_outcomes, result.effects.contrasts[0]
    f = g[:, 1] - g[:, 0]
    spreads = (np.bincount(sample.arm, e**2) + 20 * np.mean(e**2)) / 26
    implied = np.var(mu[:, 1] - mu[:, 0]) + 2 * spreads.sum()
    line = reference.critical_value(0.05, final_look=True) * 0.92 / 0.6**0.5
    return [
        *(*mu[0], e[0], g[0, 0], f[0], 10 * contrast.estimate),
        *(
            f.var(ddof=1),
            implied,
            (implied / 12) ** 0.5,
            line,
            stats.t.isf(stats.norm.sf(line), 10),
        ),
        *(10 * contrast.lower, 10 * contrast.upper, contrast.chance),
    ]


def test_the_worked_example_is_what_the_code_gives():
    design, sample = example()
    [evidence] = np.exp(signals.log_evidence(design, np.ones(3, dtype=int), sample.q[:3]))
    values = [*next_allocation(design, sample), *estimate_and_interval(design, sample)]
    values += [evidence, signals.threshold(design)]
    printed = re.findall(r"\*\*(-?[\d.]+)\*\*", EXAMPLE.replace("−", "-"))
    digits = [len(text.partition(".")[2]) for text in printed]
    assert printed == [f"{value:.{d}f}" for value, d in zip(values, digits, strict=True)]
