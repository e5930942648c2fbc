"""The sizes that `rits size` gives for 80% power, and how long it takes.

python -m benchmarks.sizes [--compare]

Fails if a size is over its target. Without --compare, so does a search that takes over 30 s,
which is a target for two idle cores.
"""

import sys
import time

from benchmarks.comparison import finish, note, row, table
from rits.simulation import find_size, load_scenario

COMPARE = "--compare" in sys.argv
TARGETS = {("hair-loss", None): 125, ("psoriasis", None): 62, ("lung", None): 160}
TARGETS["plain", "doses"] = 165

table("Scenario", "Design", "Size", "Mean randomized", "Regret", "Seconds")
for (name, primary), most in TARGETS.items():
    start = time.perf_counter()
    found = find_size(load_scenario(name, primary=primary), compare=COMPARE)
    seconds = time.perf_counter() - start
    for each in found.designs:
        randomized, regret = each.randomized_at_stop.value, each.regret.value
        timing = f"{seconds:.0f}" if each is found.designs[0] else ""
        row(name, each.label, each.size_text, f"{randomized:.0f}", f"{regret:.3g}", timing)
    if found.planned_size > most:
        note(f"{name} needs {found.planned_size}, against a target of {most}")
    if seconds > 30 and not COMPARE:
        note(f"{name} took {seconds:.0f} s, against a target of 30")
finish()
