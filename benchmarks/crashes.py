"""Kill the server, and crash PostgreSQL, at random moments while callers take kits.

python -m benchmarks.crashes [ROUNDS]
"""

import sys

from benchmarks.harness import database_url
from tests.support.designs import design_document
from tests.support.load import crash_and_recover, kill_and_restart, under_faults
from tests.support.servers import Postgres
from tests.support.stocked import WITH_KITS, stock_up
from tests.support.trials import served

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 200
DESIGN = design_document(planned_size=10**6, **WITH_KITS)


def strike(label, trial, fault):
    stock_up(trial, 3000 + 300 * ROUNDS)
    trial.database.disconnect()  # a crash of PostgreSQL would leave these stale
    load = under_faults(trial, fault, ROUNDS)
    print(
        f"{label}, {ROUNDS} times: {len(load.allocations)} allocations, each with two kits and a "
        f"result, acknowledged after {load.retries} retries. None lost; the log verifies.",
        flush=True,
    )


for backend in ("sqlite", "postgresql"):
    with database_url(backend) as url, served(url, document=DESIGN) as (trial, server):
        strike(f"SIGKILL on {backend}", trial, lambda: kill_and_restart(server))

with Postgres() as postgres, served(postgres.new_database(), document=DESIGN) as (trial, _):
    strike("PostgreSQL crash", trial, lambda: crash_and_recover(postgres))
