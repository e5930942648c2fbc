import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from rits.store.on_loop import WouldWait, run_on_loop
from tests.support.servers import open_database
from tests.support.trials import locked, ok


def on_loop(work):
    with ThreadPoolExecutor(1) as pool:  # this thread may have a browser's loop
        return pool.submit(asyncio.run, run_on_loop(work)).result()


def test_a_write_runs_on_the_loop_once_a_connection_is_open(new_url):
    def write():
        with database.write() as writer:
            return writer.run(("SELECT 1", {}))

    with open_database(new_url()) as database:
        database.disconnect()
        with pytest.raises(WouldWait):
            on_loop(write)
        assert write() == on_loop(write) == [[(1,)]]


def test_a_statement_that_would_block_the_loop_on_postgresql_is_left_for_a_thread(postgres):
    def write():
        with database.write() as writer:
            writer.run(("INSERT INTO replies VALUES ('a', 'b', 'c')", {}))
            writer.connection.exec_driver_sql("SELECT 1")

    with open_database(postgres.new_database()) as database:
        with pytest.raises(WouldWait):
            on_loop(write)
        write()  # which would break the primary key, had the first insert been kept


def test_the_server_answers_while_an_allocation_waits_for_another_programs_lock(trial):
    ok(trial.randomize("A"))
    with ThreadPoolExecutor(1) as pool:
        with locked(trial):
            waiting = pool.submit(trial.randomize, "B")
            for _ in range(5):
                ok(trial.http.get("/health"))
            assert not waiting.done()
        assert ok(waiting.result())["sequence"] == 2
