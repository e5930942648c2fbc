from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from rits.errors import Unavailable
from rits.store.fair_semaphore import FairSemaphore
from tests.support.servers import open_database, wait_until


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
