from concurrent.futures import ThreadPoolExecutor

import pytest

from rits.store.fair_lock import FairLock
from tests.support.servers import wait_until


def test_threads_get_the_lock_in_the_order_in_which_they_asked():
    lock, served = FairLock(60), []

    def take(name):
        with lock:
            served.append(name)

    with ThreadPoolExecutor(5) as pool:
        with lock:
            for number in range(5):
                pool.submit(take, number)
                wait_until(lambda number=number: len(lock._line) == number + 2)
        take("newcomer")
    assert served == [0, 1, 2, 3, 4, "newcomer"]


def test_one_who_gives_up_leaves_the_lock_usable():
    lock = FairLock(0.01)
    with lock, pytest.raises(TimeoutError), lock:
        pass
    with lock:
        assert len(lock._line) == 1
