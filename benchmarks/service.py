"""The service's speed and scale, against real servers with durable commits on both databases.

python -m benchmarks.service [sqlite | postgresql] [SECTION ...]

`quick` is the sections latency, kits, site and report. The others are reads, page, holdup, growth,
crowd and replicas. The default is all.
"""

import json
import sys
import time
import tracemalloc
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from benchmarks.harness import (
    DESIGN,
    SITES,
    WIDEST,
    Wire,
    covariates,
    database_url,
    fill,
    judge,
    missed,
    results,
)
from rits.trial.monitoring.looks import history, monitor
from rits.trial.verification.bundle import export_bundle
from rits.trial.verification.verify import verify_trial
from tests.support.browser import chromium, sign_in
from tests.support.load import Load
from tests.support.pages import signed_in
from tests.support.servers import Server, wait_until
from tests.support.stocked import SITE, WITH_KITS, analyze_tables, stock_up
from tests.support.trials import Trial, served

BACKENDS = ("sqlite", "postgresql")
QUICK = ("latency", "kits", "site", "report")
SECTIONS = (*QUICK, "reads", "page", "holdup", "growth", "crowd", "replicas")
RUNS, RUN = 20, 25  # so 500 calls to each route, after one run to warm up
SMALL, LARGE, LINEAR = 650, 6500, 12
REPORT = "/report?audience=closed"
LOADED = "performance.getEntriesByType('navigation')[0].duration"
READS = {
    "/monitor": ("statistician", monitor),
    "/monitor/history": ("statistician", history),
    "/export": ("auditor", export_bundle),
    "/verify": ("auditor", lambda database, caller: verify_trial(database, caller.trial)),
}
# A burn-in is cheaper to replay, and would be a tenfold share of the small trial.
NO_BURN_IN = DESIGN | {"allocation": {"burn_in": 0}}
POOLED = {"edition": 2}
SCHEDULE = POOLED | {
    "visits": {"week 4": 28, "week 12": 84},
    "supply": {"kits": True, "visits": ["week 4", "week 12"]},
}


class Bench:
    def __init__(self, url, first, server):
        self.url, self.first, self.server = url, first, server

    def new_trial(self, document=DESIGN):
        return Trial(self.first.database, self.first.http, document)

    # Filling takes longer than measuring, so the sections share these. `reads` comes first, as
    # the others add to them.
    @cached_property
    def small(self):
        return fill(self.new_trial(NO_BURN_IN), SMALL)

    @cached_property
    def large(self):
        return fill(self.new_trial(NO_BURN_IN), LARGE)

    def _against_the_floor(self, one_run):
        """`one_run` yields (label, ms). Runs take turns, so that all meet the same machine."""
        times = defaultdict(list)
        with Server(self.url, command=["benchmarks.floor"]) as floor:
            bare = Wire(floor)
            for run in range(RUNS + 1):
                analyze_tables(self.first.database)
                people = [{"participant_id": f"N{run}x{number}"} for number in range(RUN)]
                times["floor"] += [bare.timed("/floor", body=who)[0] for who in people]
                for label, ms in one_run(run, people):
                    times[label].append(ms)
        return {label: each[RUN:] for label, each in times.items()}

    def latency(self):
        trial, pooled = (fill(self.new_trial(each), 200) for each in (DESIGN, DESIGN | POOLED))
        wire = Wire(self.server)

        def one_run(_, people):
            drawn = [randomizing(wire, trial, who) for who in people]
            yield from (("/randomize", ms) for ms, _ in drawn)
            for who, (_, reply) in zip(people, drawn, strict=True):
                body = who | results(trial, json.loads(reply)["arm"])
                yield "/outcome", wire.timed("/outcome", trial.key("irt"), body)[0]
            yield from (("pooled /randomize", randomizing(wire, pooled, who)[0]) for who in people)

        judge_against_the_floor(self._against_the_floor(one_run), 3)

    def kits(self):
        """Every kit is at the one site. Small stocks take turns, so that none runs out."""
        document = DESIGN | WITH_KITS | {"allocation": {"burn_in": 0}}
        stocks = {
            "500 kits": self._stocked(document, 500, trials=7),
            "50,000 kits": self._stocked(document, 50_000),
            "pooled, 500 kits": self._stocked(document | POOLED, 500, trials=7),
            "pooled, 500 kits, a schedule": self._stocked(document | SCHEDULE, 500, trials=7),
        }
        wire = Wire(self.server)

        def one_run(run, people):
            for label, trials in stocks.items():
                for who in people:
                    ms, _ = randomizing(wire, trials[run % len(trials)], who | {"site": SITE})
                    yield f"{label}: /randomize", ms

        judge_against_the_floor(self._against_the_floor(one_run), 3.5)

    def _stocked(self, document, kits, trials=1):
        made = [self.new_trial(document) for _ in range(trials)]
        for trial in made:
            stock_up(trial, kits)
        return made

    def site(self):
        """What a site does, in the trial whose four reports the same worker is making."""
        trial = self.new_trial(DESIGN | WITH_KITS | {"allocation": {"method": "equal"}})
        for site in SITES:
            stock_up(trial, 900, site)
        reporting = REPORT, fill(trial, LARGE).key("statistician")
        report = min(Wire(self.server).timed(*reporting)[0] for _ in range(2))
        times, wire = defaultdict(list), Wire(self.server)
        with (
            signed_in(trial.url, trial.key("coordinator")) as session,
            ThreadPoolExecutor() as pool,
        ):
            list(at_the_site(trial, wire, session, 0))  # the templates are compiled on first use
            reports = [pool.submit(Wire(self.server).timed, *reporting) for _ in range(4)]
            while not all(each.done() for each in reports):
                for label, ms in at_the_site(trial, wire, session, len(times["/unblind"]) + 1):
                    times[label].append(ms)
                time.sleep(0.2)
        print(f"       the last of the four took {max(r.result()[0] for r in reports):.0f} ms")
        for label, each in times.items():
            ms = np.median(each)
            detail = f"{ms:.0f} ms ÷ {report:.0f} ms; slowest of {len(each)}, {max(each):.0f} ms"
            judge(f"{label} during four reports ÷ one report", ms / report, 0.1, detail)

    def report(self):
        """The database hardly matters here, so it is timed on SQLite alone."""
        if self.url.startswith("sqlite"):
            key, wire = fill(self.new_trial(WIDEST), LARGE).key("statistician"), Wire(self.server)
            runs = [[wire.timed(path, key)[0] for path in (REPORT, "/monitor")] for _ in range(3)]
            report, look = np.median(runs, axis=0)
            label = "closed report ÷ /monitor, 6,500 with 20 arms and 50 features"
            judge(label, report / look, 4, f"{report:.0f} ms ÷ {look:.0f} ms")

    def reads(self):
        """The small trial and the large one take turns."""
        wire, spare = Wire(self.server), self.new_trial()
        outcome = np.median([wire.enrol(spare, f"N{number}")[1] for number in range(100)])
        trials, wire = (self.small, self.large), Wire(self.server)
        for path, (role, function) in READS.items():
            runs = [[wire.timed(path, t.key(role))[0] for t in trials] for _ in range(5)]
            small, large = np.median(runs, axis=0)
            if path == "/monitor":
                judge("/monitor at 650, ms", small, 3 * outcome + 50)
            detail = f"{large:.0f} ms ÷ {small:.0f} ms"
            judge(f"{path} time, 6,500 ÷ 650", large / small, LINEAR, detail)
            if self.url.startswith("sqlite"):  # tracing is slow, and the database hardly matters
                small, large = (peak_megabytes(function, trial) for trial in trials)
                detail = f"{large:.1f} MB ÷ {small:.1f} MB"
                judge(f"{path} memory, 6,500 ÷ 650", large / small, LINEAR, detail)

    def page(self):
        """From the request to Chromium's load event, each time after a new result."""
        trial, times = self.small, []
        with chromium() as browser:
            page = browser.new_page()
            sign_in(page, trial.url, trial.key("statistician"))
            first = page.evaluate(LOADED)
            for number in range(5):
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
        trial = self.large
        rows = "".join(f"F{number},{number % 50},{number % 90}\n" for number in range(LARGE))
        table = f"id,efficacy,safety\n{rows}".encode()
        jobs = {
            "report": (REPORT, trial.key("statistician")),
            "verify": ("/verify", trial.key("auditor")),
            "import": ("/import?reason=Reassayed", trial.key("edc"), table),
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

    def growth(self):
        large = fill(self.large, 10_000, with_results=False, first=LARGE)
        small = [fill(self.new_trial(), 175) for _ in range(4)]
        wire, times = Wire(self.server), []
        for number in range(200):
            times.append([wire.enrol(t, f"N{number}")[0] for t in (small[number % 4], large)])
        at_200, at_10000 = np.median(times, axis=0)
        detail = f"{at_10000:.2f} ms ÷ {at_200:.2f} ms"
        judge("/randomize at 10,000 ÷ at 200", at_10000 / at_200, 1.2, detail)

    def crowd(self):
        """More trials than the server has threads, each calling without a pause."""
        callers = [(Wire(self.server), self.new_trial()) for _ in range(80)]
        for wire, trial in callers:
            wire.enrol(trial, "first")

        def call(wire, trial):
            return [wire.enrol(trial, f"N{number}") for number in range(15)]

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
                work = [pool.submit(load.enrol, 10) for load in loads for _ in range(2)]
                wait_until(lambda: sum(len(load.results) for load in loads) >= 500, 300)
                doomed.kill()
        for each in work:
            each.result()
        seconds = time.perf_counter() - start
        for load in loads:
            load.check()
        retries = sum(load.retries for load in loads)
        print(
            f"  ok   50 trials of 20, one of two servers killed: {seconds:.0f} s, {retries} retries"
        )

        quiet, wire = self.new_trial(), Wire(self.server)
        with Load(self.new_trial(document), [self.server.url]).running(64) as busy:
            busy.wait_for_progress(100)
            times = [wire.enrol(quiet, f"N{number}")[0] for number in range(100)]
        judge(
            "slowest /randomize beside 64 callers of another trial, ms",
            max(times),
            1000,
            f"median {np.median(times):.1f} ms",
        )


def randomizing(wire, trial, who):
    return wire.timed("/randomize", trial.key("irt"), who | {"covariates": covariates(trial)})


def at_the_site(trial, wire, session, number):
    """Yields each call's label and milliseconds."""
    who = {"participant_id": f"F{1 + number * len(SITES)}"}  # at the coordinator's site, S1
    unblinding, visit = who | {"reason": "Overdose"}, who | {"visit": "week 4"}
    yield "/unblind", wire.timed("/unblind", trial.key("investigator"), unblinding)[0]
    yield "/dispense", wire.timed("/dispense", trial.key("coordinator"), visit)[0]
    for path in ("/page/randomize", "/page/participants", "/page/participant", "/page/kits"):
        page = session.get(path, **who if path == "/page/participant" else {}).raise_for_status()
        assert not page.history, f"{path} led elsewhere"
        yield path, page.elapsed.total_seconds() * 1000


def judge_against_the_floor(times, limit):
    floor = np.median(times.pop("floor"))
    for label, each in times.items():
        ms, tail = np.percentile(each, [50, 99])
        detail = f"{ms:.2f} ms ÷ {floor:.2f} ms; 99th percentile {tail:.1f} ms"
        judge(f"{label} ÷ floor", ms / floor, limit, detail)


def peak_megabytes(function, trial):
    """Python's and NumPy's own allocations, in this process."""
    tracemalloc.start()
    function(trial.database, trial.operator)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def chosen(choices):
    named = {*sys.argv, *(QUICK if "quick" in sys.argv else ())}
    return [each for each in choices if each in named] or choices


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= {*BACKENDS, *SECTIONS, "quick"}:
        sys.exit(__doc__)
    for backend in chosen(BACKENDS):
        with database_url(backend) as url, served(url) as (first, server):
            bench = Bench(url, first, server)
            for section in chosen(SECTIONS):
                print(f"{time.strftime('%X')} {backend}: {section}", flush=True)
                getattr(bench, section)()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
