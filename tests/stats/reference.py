"""The monitoring formulas of docs/method.md, one participant at a time, as a second opinion."""

import numpy as np
from scipy.special import lambertw


def pseudo_outcomes(sample, ridge):
    arms, known = sample.q.shape[1], ~np.isnan(sample.score)
    due = sample.sequence <= sample.sequence[known].max()
    rate = [
        ((known & (sample.arm == a)).sum() + 1) / ((due & (sample.arm == a)).sum() + 1)
        for a in range(arms)
    ]
    q = (sample.q * rate / (sample.q @ rate)[:, None])[known]
    x, y, arm = sample.phi[known, 1:], sample.score[known], sample.arm[known]
    fold, rows = sample.sequence[known] % 2, np.arange(known.sum())
    columns = np.hstack([np.eye(arms)[arm], x])
    penalty = np.diag([0] * arms + [ridge] * x.shape[1])
    mu = np.empty_like(q)
    for train in (fold == 0, fold == 1):
        weighted = columns[train].T / q[rows, arm][train]
        beta = np.linalg.lstsq(weighted @ columns[train] + penalty, weighted @ y[train])[0]
        mu[~train] = beta[:arms] + (x[~train] @ beta[arms:])[:, None]
    residual = y - mu[rows, arm]
    g = mu.copy()
    g[rows, arm] += residual / q[rows, arm]
    return g, mu, residual, q, fold


def moments_of(sample, ridge, arm, contrast):
    g, mu, residual, q, fold = pseudo_outcomes(sample, ridge)
    used = q[:, arm] > 0
    g, mu, residual, q, fold = g[used], mu[used], residual[used], q[used], fold[used]
    f = g[:, arm] - contrast * g[:, 0]
    v = (f[fold == 0].var(ddof=1) + f[fold == 1].var(ddof=1)) / 2
    inverse = (1 / q[:, arm] + contrast / q[:, 0]).mean()
    v_d = (mu[:, arm] - contrast * mu[:, 0]).var(ddof=1) + (residual**2).mean() * inverse
    return len(f), f.mean(), v, v_d


def first_variance(design, sample, arm, contrast):
    for cut in np.flatnonzero(~np.isnan(sample.score))[design.monitoring.first_look - 1 :]:
        part = sample.first(cut + 1)
        counts = [
            (~np.isnan(part.score) & (part.arm == a) & (part.sequence % 2 == fold)).sum()
            for a in ([arm, 0] if contrast else [arm])
            for fold in (0, 1)
        ]
        if min(counts) >= 2:
            return moments_of(part, design.monitoring.ridge, arm, contrast)[2]
    raise AssertionError("the variance never exists")


def interval(design, sample, method, arm, contrast):
    m, alpha = design.monitoring.first_look, design.monitoring.alpha
    alpha /= len(design.arms) - contrast
    n, estimate, v, v_d = moments_of(sample, design.monitoring.ridge, arm, contrast)
    if method == "guarded":
        v = max(v, (v + v_d) / 2)
        rho2 = (-lambertw(-(alpha**2) / np.e, -1).real - 1) / (v * (m + design.planned_size) / 2)
    else:
        top = -2 * np.log(alpha) + np.log(-2 * np.log(alpha)) + 1
        rho2 = top / (np.sqrt(first_variance(design, sample, arm, contrast)) * m * np.log(m))
    spread = n * v * rho2 + 1
    radius = np.sqrt(2 * spread * np.log(np.sqrt(spread) / alpha) / (n**2 * rho2))
    return n, estimate, estimate - radius, estimate + radius
