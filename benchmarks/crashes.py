"""Kill the server, and crash PostgreSQL, at random moments under load.

python -m benchmarks.crashes [ROUNDS]
"""

import sys

from benchmarks.harness import database_url
from tests.support.load import crash_and_recover, kill_and_restart, under_faults
from tests.support.servers import Postgres
from tests.support.trials import served

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 200


def report(fault, load):
    print(
        f"{fault}, {ROUNDS} times: {len(load.allocations)} allocations and as many results "
        f"acknowledged after {load.retries} retries. None lost or changed; the log verifies.",
        flush=True,
    )


for backend in ("sqlite", "postgresql"):
    with database_url(backend) as url, served(url) as (trial, server):
        load = under_faults(trial, lambda: kill_and_restart(server), ROUNDS)
        report(f"SIGKILL on {backend}", load)

with Postgres() as postgres, served(postgres.new_database()) as (trial, _):
    trial.database.disconnect()
    report("PostgreSQL crash", under_faults(trial, lambda: crash_and_recover(postgres), ROUNDS))
