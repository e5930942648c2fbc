"""The cost of a look by method `horizon`, against one by `guarded`.

python -m benchmarks.monitor
"""

import resource
import sys
import time

import numpy as np

from benchmarks.harness import ARMS, DESIGN, WIDEST, Wire, database_url, fill, judge, missed
from rits.trial.monitoring import looks
from tests.support.trials import served

SIZES, REPEATS = (650, 6500), 9
USUAL = DESIGN | {
    "planned_size": 7000,
    "doses": dict(zip(ARMS, (0, 5, 10, 20, 40, 80), strict=True)),
    "monitoring": {"method": "horizon", "first_look": 120},
}


def against_guarded(size):
    """The two take turns, over HTTP, so that both meet the same machine."""
    with database_url("sqlite") as url, served(url, document=USUAL) as (trial, server):
        key, wire = fill(trial, size).key("statistician"), Wire(server)
        paths = ["/monitor", "/monitor?method=guarded", "/monitor/dose-response"]
        times = [[wire.timed(path, key)[0] for path in paths] for _ in range(REPEATS + 1)]
    horizon, guarded, curve = np.median(times[1:], axis=0)
    detail = f"{horizon:.0f} ms ÷ {guarded:.0f} ms; the curve takes {curve:.0f} ms"
    judge(f"/monitor at {size:,}, horizon ÷ guarded", horizon / guarded, 2, detail)


def largest_design(size):
    """In this process, whose peak memory is then an upper bound on the look's."""
    with database_url("sqlite") as url, served(url, document=WIDEST) as (trial, _):
        fill(trial, size)
        for read in (looks.monitor, looks.curve):
            start = time.process_time()
            read(trial.database, trial.operator)
            label = f"{read.__name__}, 20 arms and 50 features at {size:,}"
            judge(f"{label}, CPU seconds", time.process_time() - start, 5)
    judge("peak memory, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, 1)


if __name__ == "__main__":
    for size in SIZES:
        against_guarded(size)
    largest_design(SIZES[-1])
    sys.exit(bool(missed))
