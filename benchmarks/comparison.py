"""Markdown tables of simulated figures, each held against what is expected of it."""

import math
import sys

_beyond = []


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def beside(label, figure, expected, trials, their_trials, times=1):
    """Ours, noting a gap from theirs of over 3.5 standard errors, plus rounding."""
    value, se = figure.value * times, figure.se * times
    if expected == "-":
        return f"{value:.1f}"
    if times == 100:  # a share of 0 or 1 in our trials still has an error
        pooled = (value * trials + float(expected) * their_trials) / (trials + their_trials)
        se = math.sqrt(pooled * (100 - pooled) / trials)
    rounding = 0.5 * 10 ** -len(expected.partition(".")[2])
    if abs(value - float(expected)) > 3.5 * se * math.sqrt(1 + trials / their_trials) + rounding:
        _beyond.append(f"{label}: {value:.2f} against {expected}")
    return f"{value:.1f}"


def at_most(label, figure, limit):
    """A share in per cent, noting if it is more than two standard errors past its limit."""
    if figure.value - 2 * figure.se > limit:
        _beyond.append(f"{label}: {figure.text('.2%')} against a limit of {limit:.1%}")
    return f"{100 * figure.value:.1f}"


def note(failure):
    _beyond.append(failure)


def finish():
    sys.exit("\nNot as expected:\n" + "\n".join(_beyond) if _beyond else 0)
