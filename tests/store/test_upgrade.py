"""Upgrading a database that a real release made, while that release's server is still running."""

import pytest

from rits.errors import SchemaMismatch
from rits.store import schema
from rits.store.database import Database
from rits.store.settings import Settings
from rits.trial.verification.verify import verify_trial
from rits.web.app import create_app
from tests.fixtures.installation import installed
from tests.support.designs import design_document
from tests.support.kits import WITH_KITS
from tests.support.release import released
from tests.support.servers import in_thread, new_client, open_database
from tests.support.trials import PERSON, Trial

BLOCKS = {"burn_in": 12, "blocks": {"strata": ["site"]}, "update_every": 3}
DESIGNS = {"0.1": design_document(), "0.2": design_document(**WITH_KITS, allocation=BLOCKS)}


def started(rits, design):
    """Every such trial has the same seed, kits and participants, so it gives the same."""
    trial = rits.create(design)
    if "supply" in design:
        for role in ("manager", "supply"):
            trial.issue(role, role)
        trial.post("manager", "/sites", site="S1")
        kits = enumerate(design["arms"] * 25)  # of two expiry dates, which 0.2 does not go by
        rows = [f"K{n},{arm},{2098 + n % 2}-12-31,S1" for n, arm in kits]
        trial.upload("supply", "/kits/import", "\n".join(["kit,arm,expires,site", *rows]))
    trial.enrol(8, site="S1")
    return trial


def carried_on(trial):
    trial.enrol(12, site="S1")
    log = trial.get("auditor", "/log").json()["items"]
    given = [(item["arm"], item.get("kit")) for item in log]
    return given, [q for item in log for q in item["propensities"].values()]


@pytest.mark.parametrize("release", DESIGNS)
def test_the_old_server_cannot_write_and_the_new_one_gives_what_it_would_have(new_url, release):
    with (
        installed(url := new_url(), released(release)) as rits,
        Database(Settings(database_url=url)) as database,
    ):
        given, propensities = carried_on(started(rits, DESIGNS[release]))
        trial = started(rits, DESIGNS[release])
        schema.upgrade(database)
        before = verify_trial(database, trial.id)
        late = {"participant_id": "late", "covariates": PERSON, "site": "S1"}
        assert trial.post("irt", "/randomize", refused=503, **late)["code"] == "unavailable"
        assert (before.problem, verify_trial(database, trial.id)) == (None, before)

        with in_thread(create_app(database)) as new, new_client(new) as rits.http:
            assert carried_on(trial) == (given, pytest.approx(propensities, abs=1e-9))
        assert verify_trial(database, trial.id).problem is None


def test_this_version_cannot_write_once_a_later_one_has_upgraded_the_database(new_url):
    with open_database(new_url()) as database:
        trial = Trial(database, None)
        with database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        for role in ("edc", "admin"):
            with pytest.raises(SchemaMismatch, match="Start the newer version"):
                trial.new_key(role)


def test_a_rebuild_mends_what_the_first_release_wrote_into_a_later_schema(trial, run_command):
    trial.enrol(3)
    with trial.database.write() as connection:
        connection.exec_driver_sql(
            f"UPDATE participants SET search_key = '' WHERE trial_id = '{trial.id}'"
        )
    assert "search_key" in trial.verify().problem
    done = run_command(trial.database, "db", "rebuild", "--trial", trial.id)
    assert (done.status, "search_key" in done.out, trial.verify().problem) == (0, True, None)
    trial.enrol(1)
