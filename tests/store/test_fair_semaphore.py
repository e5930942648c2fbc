from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext

import pytest

from rits.errors import Unavailable
from rits.store.database import WouldWait, without_waiting
from rits.store.fair_semaphore import FairSemaphore
from tests.support.servers import open_database, wait_until
from tests.support.trials import locked, ok


@pytest.mark.parametrize("kind", ["read", "write"])
def test_a_freed_connection_goes_to_whoever_has_waited_longest(new_url, kind):
    with open_database(new_url(), pool_size=2, lock_timeout=60) as database, ExitStack() as held:
        transaction, turns = getattr(database, kind), getattr(database, f"_{kind}_slots")
        while turns._free > 1:
            held.enter_context(transaction())
        served = []

        def take_turn(name):
            with transaction():
                served.append(name)

        with ThreadPoolExecutor(3) as pool:
            with transaction():
                for number in range(3):
                    pool.submit(take_turn, number)
                    wait_until(lambda before=number: len(turns._waiting) > before)
            take_turn("newcomer")
    assert served == [0, 1, 2, "newcomer"]


def test_a_wait_that_times_out_takes_no_turn_with_it():
    turns = FairSemaphore(1, timeout=0.01)
    for _ in range(2):
        with turns, pytest.raises(Unavailable), turns:
            pass


def test_a_write_that_may_not_wait_runs_only_while_sqlites_lock_is_free(trial):
    def write():
        with trial.database.write():
            return "written"

    write()  # so that a connection is open
    with locked(trial), pytest.raises(WouldWait):
        without_waiting(write)
    with trial.database.write(), pytest.raises(WouldWait):
        without_waiting(write)
    with nullcontext() if trial.database.path else pytest.raises(WouldWait):
        assert without_waiting(write) == "written"


def test_the_server_answers_while_an_allocation_waits_for_another_programs_lock(trial):
    ok(trial.randomize("A"))
    with ThreadPoolExecutor(1) as pool:
        with locked(trial):
            waiting = pool.submit(trial.randomize, "B")
            for _ in range(5):
                ok(trial.http.get("/health"))
            assert not waiting.done()
        assert ok(waiting.result())["sequence"] == 2
