"""Take each check out of the verifier, the rules and the event models, and see a test fail.

python -m benchmarks.mutations [PART OF A PATH ...]

Functions elsewhere in the domain that the rules go by are made to let everything through.
It names on standard error the test that each removal fails, and exits with 1 if one fails none.
Each mutant runs in a forked process, which imports `rits.trial` afresh with that one change. No
source file is touched.
"""

import ast
import gc
import os
import pickle
import sys
import time
import traceback
from collections import defaultdict
from importlib.machinery import SourceFileLoader

import pytest

from benchmarks.mutants import LENIENT, functions_in, mutants_of
from tests.support.designs import ROOT
from tests.support.every_event import recorded

TRIAL = ROOT / "service" / "rits" / "trial"
CHECKS = sorted([*TRIAL.glob("verification/*.py"), *TRIAL.glob("domain/rules/*.py")])
MODELS = sorted([*TRIAL.glob("domain/events/*.py"), TRIAL / "domain/formats.py"])
# Of the rest of the domain, only the functions whose answers the rules go by.
ASKED = sorted(p for p in TRIAL.glob("domain/*.py") if functions_in(ast.parse(p.read_text())))
SOURCES = CHECKS + ASKED + MODELS
AREAS = ("shapes", "actors", "draws", "bundle", "tables", "rules")  # these need no server
AREAS += ("people", "treatment_rules", "supply_rules", "restore_rules")
TESTS = [f"tests/trial/test_{name}.py" for name in AREAS]
OPTIONS = ["-qx", "--noconftest", "--assert=plain", "--disable-plugin-autoload"]
OPTIONS += ["--tb=no", "-p", "no:cacheprovider", "-k", "not processors and not example"]


class Run:
    """A pytest plugin that runs the likeliest tests first, and notes the one that fails."""

    def __init__(self, first=()):
        self.first, self.failed = list(first), None

    def pytest_collection_modifyitems(self, items):
        places = {test: place for place, test in reversed(list(enumerate(self.first)))}
        items.sort(key=lambda item: places.get(item.nodeid, len(places)))

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed = report.nodeid

    def pytest_collectreport(self, report):
        self.pytest_runtest_logreport(report)


class TracedRun(Run):
    """This one also times the tests, and notes those in which an exception passes each line."""

    def __init__(self):
        super().__init__()
        self.raising, self.seconds = defaultdict(list), {}
        self._files = set(map(str, SOURCES))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        def trace(frame, event, _):
            frame.f_trace_lines = False
            if event == "exception":
                self.raising[frame.f_code.co_filename, frame.f_lineno].append(item.nodeid)
            return trace if frame.f_code.co_filename in self._files else None

        start = time.process_time()
        sys.settrace(trace)
        try:
            return (yield)
        finally:
            sys.settrace(None)
            self.seconds[item.nodeid] = time.process_time() - start


def in_a_fork(run, tests, path=None, source=None):
    """The finished run, with the module at `path` read from `source`."""
    reader, writer = os.pipe()
    if child := os.fork():
        os.close(writer)
        with os.fdopen(reader, "rb") as pipe:
            answer = pipe.read()
        os.waitpid(child, 0)
        return pickle.loads(answer)
    try:
        import_afresh(path, source)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = pytest.main([*OPTIONS, *tests], [run])
        assert status == pytest.ExitCode.OK or run.failed, status
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(run, pipe)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def import_afresh(path, source):
    """The event models are slow to build, so they are kept unless they are what changes."""
    kept = () if path in MODELS else ("rits.trial.domain.events", "rits.trial.domain.formats")
    for name in list(sys.modules):
        if name.startswith("rits.trial") and not name.startswith(kept):
            del sys.modules[name]
    as_written = SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda loader, name: (
        compile(source, path, "exec") if loader.path == str(path) else as_written(loader, name)
    )


def survivors_in(path, baseline):
    """Neighbouring checks mostly fail the same test, so the last failures are tried early."""
    mutants = sorted(mutants_of(path.read_text(), whole=path not in ASKED))
    quickest = sorted(baseline.seconds, key=baseline.seconds.get)
    failures, survivors = [], []
    for line, what, source in mutants:
        near = [t for at in range(line, line + 3) for t in baseline.raising[str(path), at]]
        likely = [*near[:5], *list(dict.fromkeys(failures))[:4], *near]
        for tests in filter(None, (list(dict.fromkeys(likely))[:12], TESTS)):
            if failed := in_a_fork(Run(likely + quickest), tests, path, source).failed:
                failures.insert(0, failed)
                print(f"{path.name}:{line}: {what}\n    fails {failed}", file=sys.stderr)
                break
        else:
            survivors.append(f"  SURVIVED at line {line}: {what}")
    print(f"{path.relative_to(TRIAL)}: {len(mutants)} mutants", *survivors, sep="\n", flush=True)
    return len(mutants), len(survivors)


def main(wanted):
    os.chdir(ROOT)
    found = {each.name for path in SOURCES for each in functions_in(ast.parse(path.read_text()))}
    if gone := LENIENT.keys() - found:
        sys.exit(f"LENIENT names functions that are no longer there: {', '.join(gone)}")
    sys.dont_write_bytecode = False  # or each fork would compile every module again
    recorded()  # by the code as it stands, once
    gc.freeze()
    baseline = in_a_fork(TracedRun(), TESTS)
    if baseline.failed:
        sys.exit(f"{baseline.failed} fails with no check removed")
    chosen = [path for path in SOURCES if not wanted or any(part in str(path) for part in wanted)]
    tried, survived = map(sum, zip(*(survivors_in(p, baseline) for p in chosen), strict=True))
    seconds = os.times().children_user + os.times().children_system + time.process_time()
    print(f"{tried} mutants, of which {survived} survived, in {seconds:.0f} s of CPU.")
    sys.exit(survived > 0)


if __name__ == "__main__":
    main(sys.argv[1:])
