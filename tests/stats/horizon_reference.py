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
    """n, the estimate and the bounds for each row of c. No result is pending, and t < 1."""
    known, arms, binary = sample.known, sample.q.shape[1], design.efficacy.type == "binary"
    due = sample.sequence <= sample.sequence[known].max()
    count = np.bincount(sample.arm[known], minlength=arms)
    rate = (count + 1) / (np.bincount(sample.arm[due], minlength=arms) + 1)
    q, arm = (sample.q * rate / (sample.q @ rate)[:, None])[known], sample.arm[known]
    (mu, v), own = model(sample), (np.arange(len(arm)), arm)
    e, g = sample.score[known] - mu[own], mu.copy()
    g[own] += e / q[own]
    s2 = (np.bincount(arm, e**2) + 20 * np.mean(e**2) + binary) / (count + 20 + 4 * binary)
    gamma = np.mean(e**3 / s2[arm] ** 1.5) / np.mean(e**2 / s2[arm]) ** 1.5

    for c, alpha in zip(coefficients, alphas, strict=True):
        concurrent = (sample.q[:, c != 0] > 0).all(axis=1)
        used = concurrent[known]
        f, tau, n = g[used] @ c, mu[used] @ c, used.sum()
        noise = sum(
            c[a] ** 2 * s2[a] * max(np.mean(1 / q[used, a]), n * v[a]) for a in c.nonzero()[0]
        )
        variance, size = max(f.var(ddof=1), tau.var() + noise), design.planned_size
        skew, line = stats.moment(tau, 3) / 2, critical_value(alpha)
        if design.edition == 2:
            size, line = size - concurrent.argmax(), critical_value(alpha, final_look=True)
            cubes = [c[a] ** 3 * s2[a] ** 1.5 * np.mean(q[used, a] ** -2) for a in c.nonzero()[0]]
            skew += gamma * sum(cubes) / 3
        t = concurrent.sum() / size
        z = stats.t.isf(stats.norm.sf(line * (0.8 + 0.2 * t) / np.sqrt(t)), n - arms)
        b = z**2 * skew / (n * variance)
        below, above = (s + np.sqrt(s**2 + z**2 * variance / n) for s in (max(-b, 0), max(b, 0)))
        yield n, f.mean(), f.mean() - below, f.mean() + above


def critical_value(alpha, final_look=False):
    def crossing(line):
        c = stats.norm.isf(0.9 * alpha / 2) if final_look else line
        return stats.norm.sf(c) + np.exp(-0.32 * line**2) * stats.norm.cdf(c - 1.6 * line)

    return optimize.brentq(lambda line: crossing(line) - alpha / 2, 0, 9)
