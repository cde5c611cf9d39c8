"""Publishing figures. No seed used by a benchmark was used to tune the procedures."""

import csv
import time
from pathlib import Path

from simopt_rs.reporting.tables import aligned

RESULTS = Path(__file__).parents[2] / "docs" / "results"
SEED = 20261220


def publish(name, header, rows):
    rows = [[str(cell) for cell in row] for row in rows]
    print(f"\n{name}\n{aligned(header, rows)}", flush=True)
    # Sphinx shows these cells as they are, so they take no guards against spreadsheet formulas.
    with (RESULTS / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - started


def percent(measure):
    return f"{100 * measure.mean:.1f} ± {100 * measure.error:.1f}"
