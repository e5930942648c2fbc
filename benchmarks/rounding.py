"""How far propensities differ between processors, against what `verify` allows.

    python -m benchmarks.rounding

OPENBLAS_CORETYPE makes OpenBLAS use an older x86 processor's kernels, in a process of its own.
"""

import sys

import numpy as np

from rits.stats.allocation.propensities import tolerance
from tests.support.rounding import DESIGNS, case, differences

CORES = ["Prescott", "Nehalem", "Sandybridge", "Haswell"]
TRIALS, SIZE = 20, 200


def main():
    worst = 0
    print(f"{TRIALS} trials of {SIZE} for each design; this processor and {', '.join(CORES)}")
    print(f"{'':28}{'largest':>11}{'allowed:':>11}{'':22}{'largest share':>15}")
    print(f"{'':28}{'difference':>11}{'median':>11}{'99%':>11}{'most':>11}{'of allowed':>15}")
    for name in DESIGNS:
        arguments = case(name, TRIALS, SIZE)
        allowed, apart = tolerance(*arguments), differences(arguments, CORES)
        worst = max(worst, share := (apart / allowed).max())
        figures = [apart.max(), *np.quantile(allowed.max(axis=-1), [0.5, 0.99, 1])]
        print(f"{name:28}{''.join(f'{each:11.1e}' for each in figures)}{share:15.2f}", flush=True)
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
