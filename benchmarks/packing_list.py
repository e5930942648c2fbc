"""How long a site waits to randomize while the longest packing list is loaded, on SQLite.

python -m benchmarks.packing_list
"""

import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from rits.trial.commands.kits import MOST_KITS
from tests.support.designs import design_document
from tests.support.stocked import SITE, WITH_KITS, stock_up
from tests.support.trials import served


def main() -> None:
    document = design_document(planned_size=10**6, **WITH_KITS)
    with (
        tempfile.TemporaryDirectory() as folder,
        served(f"sqlite:///{folder}/rits.db", document=document) as (trial, _),
        ThreadPoolExecutor(1) as pool,
    ):
        stock_up(trial, 900)
        rows = (f"K{n},{random.choice(trial.design.arms)},L1,2099-06\n" for n in range(MOST_KITS))
        content = "kit,arm,lot,expires\n" + "".join(rows)
        loading = pool.submit(trial.request, "supply", "POST", "/kits/import", content=content)
        statuses, longest = Counter[int](), 0.0
        while not loading.done():
            start = time.monotonic()
            statuses[trial.randomize(f"P{statuses.total()}", site=SITE).status_code] += 1
            longest = max(longest, time.monotonic() - start)
            time.sleep(0.2)
        print(f"{MOST_KITS} kits: {loading.result().status_code}.")
        print(f"Randomizations meanwhile: {dict(statuses)}; the longest took {longest:.1f} s.")


if __name__ == "__main__":
    main()
