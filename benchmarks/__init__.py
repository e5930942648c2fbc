"""Long studies and timings. Run each from the repository's root: python -m benchmarks.NAME"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `rits` command does
