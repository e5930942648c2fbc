"""Method `horizon` as docs/method.md words it, refitting for each participant left out."""

import numpy as np
from scipy import optimize, stats


def model(sample):
    """μ̂, (n, K), and V, (K,), for those with a result."""
    known, arms = sample.known, sample.q.shape[1]
    x, y, arm = sample.phi[known, 1:], sample.score[known], sample.arm[known]
    x, u, (n, d) = x - x.mean(axis=0), stats.zscore(sample.sequence[known]), x.shape
    z = np.array(
        [[[*one, *x[i], *np.kron(one, x[i]), u[i]] for one in np.eye(arms)] for i in range(n)]
    )
    own, centred, fits = z[np.arange(n), arm], y - y.mean(), []
    for penalty in (1e9, 20, 2, 0.05):
        root = np.diag(np.sqrt([0.01] * arms + [10] * d + [penalty] * arms * d + [10]))
        mu = np.empty((n, arms))
        for i in range(n):
            q, r = np.linalg.qr(np.vstack([np.delete(own, i, axis=0), root]))
            mu[i] = z[i] @ np.linalg.solve(r, q[: n - 1].T @ np.delete(centred, i)) + y.mean()
        v = (np.linalg.inv(np.linalg.qr(np.vstack([own, root])).R) ** 2).sum(axis=1)[:arms]
        fits.append((mu, v, ((y - mu[np.arange(n), arm]) ** 2).sum()))
    mu, v, squares = map(np.array, zip(*fits, strict=True))
    weights = (squares / squares.min()) ** (-n / 2)
    return np.average(mu, 0, weights), np.average(v, 0, weights)


def intervals(design, sample, coefficients, alphas):
    """n, the estimate and the bounds for each row of coefficients. No result is pending."""
    known, arms, binary = sample.known, sample.q.shape[1], design.efficacy.type == "binary"
    due = sample.sequence <= sample.sequence[known].max()
    count = np.bincount(sample.arm[known], minlength=arms)
    rate = (count + 1) / (np.bincount(sample.arm[due], minlength=arms) + 1)
    q, arm = (sample.q * rate / (sample.q @ rate)[:, None])[known], sample.arm[known]
    (mu, v), own = model(sample), (np.arange(len(arm)), arm)
    e, g = sample.score[known] - mu[own], mu.copy()
    g[own] += e / q[own]
    s2 = (np.bincount(arm, e**2) + 20 * np.mean(e**2) + binary) / (count + 20 + 4 * binary)

    for c, alpha in zip(coefficients, alphas, strict=True):
        concurrent = (sample.q[:, c != 0] > 0).all(axis=1)
        used = concurrent[known]
        f, tau, n = g[used] @ c, mu[used] @ c, used.sum()
        noise = sum(
            c[a] ** 2 * s2[a] * max(np.mean(1 / q[used, a]), n * v[a]) for a in c.nonzero()[0]
        )
        variance, t = max(f.var(ddof=1), tau.var() + noise), concurrent.sum() / design.planned_size
        tail = stats.norm.sf(critical_value(alpha) * (0.8 + 0.2 * t) / np.sqrt(t))
        z = stats.t.isf(tail, n - arms)
        b = z**2 * stats.moment(tau, 3) / (2 * n * variance)
        below, above = (s + np.sqrt(s**2 + z**2 * variance / n) for s in (max(-b, 0), max(b, 0)))
        yield n, f.mean(), f.mean() - below, f.mean() + above


def critical_value(alpha):
    sf = stats.norm.sf
    return optimize.brentq(lambda c: sf(c) + np.exp(-0.32 * c * c) * sf(0.6 * c) - alpha / 2, 0, 9)
