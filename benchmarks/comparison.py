"""Markdown tables of simulated figures, each held against an independent implementation's."""

import math
import sys

_beyond = []


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def beside(label, figure, expected, trials, their_trials, times=1):
    """Ours, with theirs in brackets. Notes a gap of over 3.5 standard errors, plus rounding."""
    value, se = figure.value * times, figure.se * times
    if expected == "-":
        return f"{value:.1f}"
    if times == 100:  # a share of 0 or 1 in our trials still has an error
        pooled = (value * trials + float(expected) * their_trials) / (trials + their_trials)
        se = math.sqrt(pooled * (100 - pooled) / trials)
    rounding = 0.5 * 10 ** -len(expected.partition(".")[2])
    if abs(value - float(expected)) > 3.5 * se * math.sqrt(1 + trials / their_trials) + rounding:
        _beyond.append(f"{label}: {value:.2f} against {expected}")
    return f"{value:.1f} ({expected})"


def finish():
    sys.exit("\nBeyond Monte Carlo error:\n" + "\n".join(_beyond) if _beyond else 0)
