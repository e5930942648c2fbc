"""How long a site waits to randomize while the longest list is loaded or generated, on SQLite.

python -m benchmarks.packing_list
"""

import random
import re
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rits.trial.commands.generate_kits import MOST_GENERATED
from rits.trial.commands.kits import MOST_KITS
from tests.support.designs import design_document
from tests.support.stocked import SITE, WITH_KITS, stock_up
from tests.support.trials import served


def load(trial):
    rows = (f"K{n},{random.choice(trial.design.arms)},L1,2099-06\n" for n in range(MOST_KITS))
    content = "kit,arm,lot,expires\n" + "".join(rows)
    return trial.request("supply", "POST", "/kits/import", content=content)


def generate(trial):
    counts = dict.fromkeys(trial.design.arms[:2], MOST_GENERATED // 2)
    return trial.post("supply", "/kits/generate", counts=counts, expires="2099-06")


def measure(task):
    document = design_document(planned_size=10**6, **WITH_KITS)
    with (
        tempfile.TemporaryDirectory() as folder,
        served(f"sqlite:///{folder}/rits.db", document=document) as (trial, server),
        ThreadPoolExecutor(1) as pool,
    ):
        stock_up(trial, 900)
        working = pool.submit(task, trial)
        statuses, longest = Counter[int](), 0.0
        while not working.done():
            start = time.monotonic()
            statuses[trial.randomize(f"P{statuses.total()}", site=SITE).status_code] += 1
            longest = max(longest, time.monotonic() - start)
            time.sleep(0.2)
        status = Path(f"/proc/{server.process.pid}/status").read_text()  # Linux only
        peak = int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) // 1024
        print(f"{task.__name__}: {working.result().status_code}; the server's peak was {peak} MB.")
        print(f"Randomizations meanwhile: {dict(statuses)}; the longest took {longest:.1f} s.")


if __name__ == "__main__":
    for each in (load, generate):
        measure(each)
