"""The cost of a look by method `horizon`: against `guarded`, with visits, and at its largest.

python -m benchmarks.monitor
python -m benchmarks.monitor 200 1000  # other sizes of trial
"""

import resource
import sys
import time

import numpy as np

from benchmarks.harness import ARMS, DESIGN, WIDEST, Wire, database_url, fill, judge, missed
from rits.trial.monitoring import looks
from tests.support.trials import Trial, served

SIZES, REPEATS = [int(size) for size in sys.argv[1:]] or [650, 6500], 9
VISITS = {"week 4": 28, "week 8": 56, "week 12": 84, "week 24": 168}
USUAL = DESIGN | {
    "planned_size": 7000,
    "doses": dict(zip(ARMS, (0, 5, 10, 20, 40, 80), strict=True)),
    "monitoring": {"method": "horizon", "first_look": 120},
}


def with_visits(document, count):
    """In edition 2, so with pooled allocation."""
    visits = {"visits": list(VISITS)[-count:]}
    endpoints = {name: document[name] | visits for name in ("efficacy", "safety")}
    return document | endpoints | {"edition": 2, "visits": VISITS}


def against_guarded(size):
    """The two take turns, over HTTP, so that both meet the same machine."""
    with database_url("sqlite") as url, served(url, document=USUAL) as (trial, server):
        key, wire = fill(trial, size).key("statistician"), Wire(server)
        paths = ["/monitor", "/monitor?method=guarded", "/monitor/dose-response"]
        times = [[wire.timed(path, key)[0] for path in paths] for _ in range(REPEATS + 1)]
    horizon, guarded, curve = np.median(times[1:], axis=0)
    detail = f"{horizon:.0f} ms ÷ {guarded:.0f} ms; the curve takes {curve:.0f} ms"
    judge(f"/monitor at {size:,}, horizon ÷ guarded", horizon / guarded, 2, detail)


def against_one_visit(size):
    """And /randomize with four visits, against a trial a tenth of the size."""
    with (
        database_url("sqlite") as url,
        served(url, document=with_visits(USUAL, 1)) as (one, server),
    ):
        four, tenth = (Trial(one.database, one.http, with_visits(USUAL, 4)) for _ in range(2))
        fill(tenth, size // 10)
        keys = [fill(trial, size).key("statistician") for trial in (one, four)]
        wire = Wire(server)
        times = [[wire.timed("/monitor", key)[0] for key in keys] for _ in range(REPEATS + 1)]
        draws = [[wire.enrol(t, f"P{number}")[0] for t in (tenth, four)] for number in range(100)]
    with_one, with_four = np.median(times[1:], axis=0)
    detail = f"{with_four:.0f} ms ÷ {with_one:.0f} ms"
    judge(f"/monitor at {size:,}, four visits ÷ one", with_four / with_one, 3, detail)
    early, late = np.median(draws, axis=0)
    detail = f"{late:.1f} ms ÷ {early:.1f} ms"
    judge(f"pooled /randomize at {size:,} ÷ at {size // 10:,}", late / early, 1.5, detail)


def largest_design(size):
    """In this process, whose peak memory is then an upper bound on any call's."""
    document = with_visits(WIDEST, 4) | {"allocation": {"burn_in": size}}
    with database_url("sqlite") as url, served(url, document=document) as (trial, _):
        fill(trial, size)
        calls = {
            "a look": lambda: looks.monitor(trial.database, trial.operator),
            "the curve": lambda: looks.curve(trial.database, trial.operator),
            "a pooled allocation": lambda: fill(trial, size + 1, with_results=False, first=size),
        }
        for name, call in calls.items():
            start = time.process_time()
            call()
            label = f"{name}, 20 arms, 50 features and four visits at {size:,}"
            judge(f"{label}, CPU seconds", time.process_time() - start, 5)
    judge("peak memory, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, 1)


if __name__ == "__main__":
    for size in SIZES:
        against_guarded(size)
        against_one_visit(size)
    largest_design(SIZES[-1])
    sys.exit(bool(missed))
