"""The memory and processor time that `rits analyze` takes to pick its rows from a long table.

    python -m benchmarks.long_table [--rows 1000000] [csv] [xpt] [json]

The table is laid out as an ADLB, with 30 columns, 1,000 participants and four visits. The command
keeps one parameter, which is 4,000 rows. A table of only those rows shows what the rest costs.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ARMS = ["placebo", "10 mg", "30 mg"]
VISITS = {"week 4": 28, "week 8": 56, "week 12": 84, "week 24": 168}
PEOPLE = 1000
KEPT = PEOPLE * len(VISITS)
DESIGN = {
    "name": "Long table",
    "edition": 2,
    "planned_size": PEOPLE,
    "arms": ARMS,
    "doses": dict(zip(ARMS, [0, 10, 30], strict=True)),
    "visits": VISITS,
    "efficacy": {"better": "higher", "range": [-3, 3], "visits": list(VISITS)},
    "allocation": {"method": "equal"},
}


def write(path: Path, rows: int) -> None:
    import numpy as np
    import pandas
    import pyreadstat

    row, rng = np.arange(rows), np.random.default_rng(1)
    person = row % KEPT // len(VISITS)
    frame = pandas.DataFrame(
        {
            "USUBJID": [f"01-{each:04}" for each in person],
            "TRTP": np.array(ARMS)[person % len(ARMS)],
            "PARAMCD": [f"T{each}" for each in row // KEPT],
            "AVISIT": np.array(list(VISITS))[row % len(VISITS)],
            "AVAL": rng.normal(size=rows).round(3),
        }
        | {f"X{column}": row % (column + 50) for column in range(25)}
    )
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".xpt":
        pyreadstat.write_xport(frame, path, file_format_version=5)
    else:
        columns = json.dumps([{"name": name} for name in frame])
        path.write_text(f'{{"columns": {columns}, "rows": {frame.to_json(orient="values")}}}')


def measure(design: Path, table: Path) -> str:
    options = ["--map", "arm=TRTP", "--map", "efficacy=AVAL", "--where", "PARAMCD=T0", "--json"]
    command = [sys.executable, "-m", "rits", "analyze", str(design), str(table), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        assert json.load(process.stdout)["enrolled"] == PEOPLE
        usage = os.wait4(process.pid, 0)[2]
    return f"{usage.ru_maxrss / 1024:.0f} MB at most, {usage.ru_utime + usage.ru_stime:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=["csv", "xpt", "json"])
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (design := Path(folder) / "design.json").write_text(json.dumps(DESIGN))
        for kind in options.formats:
            for rows in (KEPT, options.rows):
                table = Path(folder) / f"adlb.{kind}"
                # Elsewhere, as a child's peak memory starts from its parent's.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(write, table, rows).result()
                size = table.stat().st_size / 2**20
                print(f"{kind}, {rows} rows, {size:.0f} MB: {measure(design, table)}", flush=True)


if __name__ == "__main__":
    main()
