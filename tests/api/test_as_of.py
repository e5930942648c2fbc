"""Any event serves as `as_of`, and gives what a reader would have seen at that moment."""

import random
from functools import partial

import pytest

from rits.trial.monitoring.looks import latest_look
from rits.trial.persistence.history import read_history
from rits.trial.queries.allocation_log import log_page
from tests.support.every_event import recorded
from tests.support.forgery import honest
from tests.support.kits import FAR, with_kits
from tests.support.servers import open_database
from tests.support.trials import PERSON, Trial

STAMP = ("as_of", "as_of_time", "head")


@pytest.fixture(scope="module")
def make_trial(sqlite_service):
    """A history is read the same way from either database, and reports are slow to draw."""
    return partial(Trial, *sqlite_service)


def random_calls(rng, trial):
    """Each of these once, in any order. Some are refused, which makes an event too."""
    why, size = {"reason": "Why"}, {"planned_size": rng.randint(50, 90)}

    def who():
        return {"participant_id": f"P{rng.randint(1, 3)}"}

    def site():
        return {"site": rng.choice(["S1", "S2"])}

    calls = [
        ("irt", "/randomize", {"participant_id": "N", "covariates": PERSON} | site()),
        ("edc", "/outcome", who() | why | {"efficacy": rng.randint(-60, 0)}),
        ("edc", "/outcome/retract", who() | why | {"endpoints": ["efficacy"]}),
        ("edc", "/disposition", who() | why | {"disposition": "withdrawn"}),
        ("edc", "/dispense", who() | {"visit": "week 4"}),
        ("edc", "/unblind", who() | why),
        ("investigator", "/unblind", who() | why),
        ("manager", "/transfer", who() | site() | why),
        ("manager", "/sites/pause", site() | why),
        ("manager", "/sites/update", site() | why | {"limit": rng.randint(5, 50)}),
        ("supply", "/kits/generate", {"counts": 1, "expires": FAR}),
        ("statistician", "/decisions", who() | why | {"action": "exclude"}),
        ("statistician", "/amendments", why | {"design": trial.document | size}),
    ]
    return rng.sample(calls, len(calls))


def unstamped(look):
    return {name: value for name, value in look.items() if name not in STAMP}


def at_present(trial):
    """Read without the trail, which would make every other event a read."""
    history = read_history(trial.database, trial.id)
    look, log = (each(history).model_dump(mode="json") for each in (latest_look, log_page))
    return unstamped(look), log["items"]


def test_every_event_of_a_random_history_gives_the_look_the_log_and_the_report(make_trial):
    trial = with_kits(make_trial, sites=["S0", "S1", "S2"], depot=0)
    trial.enrol(3)
    then = {}
    for role, path, body in random_calls(random.Random(18), trial):
        assert trial.post(role, path, **body).status_code < 500
        then[trial.verify().events] = at_present(trial)
    for number in range(1, max(then) + 1):
        seen = unstamped(trial.monitor(as_of=number)), trial.log(as_of=number)
        assert seen == then.get(number, seen), number
        report = trial.get("statistician", "/report", audience="closed", as_of=number)
        assert report.status_code == 200, number


def test_every_kind_of_event_gives_a_look_and_a_log(tmp_path):
    (path := tmp_path / "rits.db").write_bytes(recorded().sqlite)
    randomized = 0
    with open_database(f"sqlite:///{path}") as database:
        for body in honest().bodies:
            randomized += body["kind"] in ("randomized", "allocation_recovered")
            history = read_history(database, recorded().trial, body["number"])
            assert latest_look(history).as_of == body["number"]
            assert len(log_page(history).items) == randomized
