"""The service's speed and scale, against real servers with durable commits on both databases.

python -m benchmarks.service [latency] [growth] [reads] [page] [holdup] [crowd] [replicas]
"""

import json
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.harness import DESIGN, Wire, covariates, database_url, fill, judge, missed, results
from rits.trial.monitoring.looks import history, monitor
from rits.trial.verification.bundle import export_bundle
from rits.trial.verification.verify import verify_trial
from tests.support.browser import chromium, sign_in
from tests.support.load import Load
from tests.support.servers import Server, wait_until
from tests.support.trials import Trial, served

PARTS = ("latency", "growth", "reads", "page", "holdup", "crowd", "replicas")
CALLS, RUN = 3000, 25
LOADED = "performance.getEntriesByType('navigation')[0].duration"
READS = {
    "/monitor": ("statistician", monitor),
    "/monitor/history": ("statistician", history),
    "/export": ("auditor", export_bundle),
    "/verify": ("auditor", lambda database, caller: verify_trial(database, caller.trial)),
}


class Bench:
    def __init__(self, url, first, server):
        self.url, self.first, self.server = url, first, server

    def new_trial(self, document=DESIGN):
        return Trial(self.first.database, self.first.http, document)

    def latency(self):
        self._latency("4 arms, 2 covariates", arms=4, covariates=2)
        self._latency("6 arms, 8 covariates", arms=6, covariates=8)

    def _latency(self, label, **sizes):
        """Runs of each route take turns with the floor's, so that all meet the same machine."""
        smaller = {name: DESIGN[name][:size] for name, size in sizes.items()}
        trial = fill(self.new_trial(DESIGN | smaller), 200)
        key, times = trial.key("irt"), {"floor": [], "/randomize": [], "/outcome": []}
        with Server(self.url, command=["benchmarks.floor"]) as floor:
            bare, wire = Wire(floor), Wire(self.server)
            for start in range(0, CALLS + RUN, RUN):
                names = [{"participant_id": f"N{start + number}"} for number in range(RUN)]
                people = [who | {"covariates": covariates(trial)} for who in names]
                times["floor"] += [bare.timed("/floor", body=body) for body in people]
                times["/randomize"] += [wire.timed("/randomize", key, body) for body in people]
                arms = [json.loads(reply)["arm"] for _, reply in times["/randomize"][-RUN:]]
                later = [who | results(arm) for who, arm in zip(names, arms, strict=True)]
                times["/outcome"] += [wire.timed("/outcome", key, body) for body in later]
        for share, limit in ((50, 2), (99, 3)):
            ms = {
                name: np.percentile([t for t, _ in runs[RUN:]], share)
                for name, runs in times.items()
            }
            for route in ("/randomize", "/outcome"):
                detail = f"{ms[route]:.2f} ms ÷ {ms['floor']:.2f} ms"
                judge(f"{label}: {route} ÷ floor, p{share}", ms[route] / ms["floor"], limit, detail)

    def growth(self):
        large, small = (
            fill(self.new_trial(), 10_000),
            [fill(self.new_trial(), 175) for _ in range(8)],
        )
        wire, times = Wire(self.server), []
        for number in range(400):
            pair = (small[number % 8], large)
            times.append([wire.enrol(trial, f"N{number}")[0] for trial in pair])
        at_200, at_10000 = np.median(times, axis=0)
        judge(
            "/randomize at 10,000 ÷ at 200",
            at_10000 / at_200,
            1.2,
            f"{at_10000:.2f} ms ÷ {at_200:.2f} ms",
        )

    def reads(self):
        """Ten trials of 650 take turns with one of 6,500, so both sides do the same work."""
        # A burn-in is cheaper to replay, and would be a tenfold share of the small trials.
        document = DESIGN | {"allocation": {"burn_in": 0}}
        trials = [fill(self.new_trial(document), count) for count in [650] * 10 + [6500]]
        wire, spare = Wire(self.server), self.new_trial()
        outcome = np.median([wire.enrol(spare, f"N{number}")[1] for number in range(100)])
        for path, (role, function) in READS.items():
            runs = np.array([[wire.timed(path, t.key(role))[0] for t in trials] for _ in range(9)])
            small, large = np.median(runs[:, :-1].mean(axis=1)), np.median(runs[:, -1])
            if path == "/monitor":
                judge("/monitor at 650, ms", small, 3 * outcome + 50)
            judge(
                f"{path} time, 6,500 ÷ 650", large / small, 10, f"{large:.0f} ms ÷ {small:.0f} ms"
            )
            small, large = (peak_megabytes(function, trial) for trial in trials[-2:])
            judge(
                f"{path} memory, 6,500 ÷ 650", large / small, 10, f"{large:.1f} MB ÷ {small:.1f} MB"
            )

    def page(self):
        """From the request to Chromium's load event, each time after a new result."""
        trial, times = fill(self.new_trial(), 650), []
        with chromium() as browser:
            page = browser.new_page()
            sign_in(page, trial.url, trial.key("statistician"))
            first = page.evaluate(LOADED)
            for number in range(9):
                Wire(self.server).enrol(trial, f"N{number}")
                page.goto(trial.url)
                times.append(page.evaluate(LOADED))
        judge(
            "page at 650, median ms",
            np.median(times),
            1000,
            f"slowest {max(times):.0f}; first ever {first:.0f}",
        )

    def holdup(self):
        """Enrolment in the very trial that is being read or loaded, on the same worker."""
        trial = fill(self.new_trial(), 6500, with_results=False)
        rows = "".join(f"F{number},{number % 50},{number % 90}\n" for number in range(6500))
        jobs = {
            "import": ("/import", trial.key("edc"), f"id,efficacy,safety\n{rows}".encode()),
            "report": ("/report?audience=closed", trial.key("statistician")),
            "verify": ("/verify", trial.key("auditor")),
        }
        for name, job in jobs.items():
            wire, times = Wire(self.server), []
            with ThreadPoolExecutor(1) as pool:
                running = pool.submit(Wire(self.server).timed, *job)
                while not running.done():
                    times += wire.enrol(trial, f"{name}{len(times)}")
                    time.sleep(0.01)
            detail = (
                f"median {np.median(times):.1f} ms; the {name} took {running.result()[0]:.0f} ms"
            )
            judge(f"slowest call during {name} of 6,500, ms", max(times), 1000, detail)

    def crowd(self):
        """More trials than the server has threads, each calling without a pause."""
        callers = [(Wire(self.server), self.new_trial()) for _ in range(80)]
        for wire, trial in callers:
            wire.enrol(trial, "first")

        def call(wire, trial):
            return [wire.enrol(trial, f"N{number}") for number in range(60)]

        start = time.perf_counter()
        with ThreadPoolExecutor(len(callers)) as pool:
            times = np.array(list(pool.map(call, *zip(*callers, strict=True))))
        rate = times.size / (time.perf_counter() - start)
        detail = f"median {np.median(times):.0f} ms; {rate:.0f} calls a second"
        judge("slowest call of 80 trials at once, ms", times.max(), 1000, detail)

    def replicas(self):
        if self.url.startswith("sqlite"):
            return
        document = self.first.document
        with Server(self.url) as doomed:
            urls = [self.server.url, doomed.url]
            loads = [Load(self.new_trial(document), urls) for _ in range(50)]
            start = time.perf_counter()
            with ThreadPoolExecutor(100) as pool:
                work = [pool.submit(load.enrol, 30) for load in loads for _ in range(2)]
                wait_until(lambda: sum(len(load.results) for load in loads) >= 1500, 300)
                doomed.kill()
        for each in work:
            each.result()
        seconds = time.perf_counter() - start
        for load in loads:
            load.check()
        retries = sum(load.retries for load in loads)
        print(
            f"  ok   50 trials of 60, one of two servers killed: {seconds:.0f} s, {retries} retries"
        )

        quiet, wire = self.new_trial(), Wire(self.server)
        with Load(self.new_trial(document), [self.server.url]).running(64) as busy:
            busy.wait_for_progress(100)
            times = [wire.enrol(quiet, f"N{number}")[0] for number in range(200)]
        judge(
            "slowest /randomize beside 64 callers of another trial, ms",
            max(times),
            1000,
            f"median {np.median(times):.1f} ms",
        )


def peak_megabytes(function, trial):
    """Python's and NumPy's own allocations, in this process."""
    tracemalloc.start()
    function(trial.database, trial.operator)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    for backend in ("sqlite", "postgresql"):
        print(backend, flush=True)
        with database_url(backend) as url, served(url) as (first, server):
            bench = Bench(url, first, server)
            for part in sys.argv[1:] or PARTS:
                getattr(bench, part)()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
