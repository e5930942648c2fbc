"""The database's work for one allocation must not grow with the stock."""

import pytest
from sqlalchemy import text

from rits.trial.persistence.kit_queries import next_kits
from tests.support.servers import open_database
from tests.support.stocked import SITE, WITH_KITS, analyze_tables, stock_up
from tests.support.trials import Trial

KITS = 900
ROWS_READ = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname='kits'"


@pytest.fixture(scope="module")
def stocked(new_url):
    with open_database(new_url()) as database:
        stock_up(trial := Trial(database, None, **WITH_KITS), KITS)
        analyze_tables(database)
        yield trial


def work_of(database, query):
    """SQLite's instructions, or the rows that PostgreSQL read."""
    with database.read() as connection:
        if not database.path:
            before = connection.scalar(text(ROWS_READ))
            query(connection)
            return connection.scalar(text(ROWS_READ)) - before
        steps, driver = [], connection.connection.driver_connection
        query(connection)  # the first one also reads the schema
        driver.set_progress_handler(lambda: steps.append(1), 1)
        query(connection)
        driver.set_progress_handler(None, 1)
        return len(steps)


@pytest.mark.parametrize("by_expiry", [False, True])
def test_the_next_kits_are_found_without_going_through_the_shelf(stocked, by_expiry):
    arms = stocked.design.arms

    def query(connection):
        found = next_kits(connection, stocked.id, SITE, arms, "2030-01-01", by_expiry)
        assert sorted(kit.arm for kit in found) == sorted(arms)

    assert 0 < work_of(stocked.database, query) < KITS
