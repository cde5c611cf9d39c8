"""Publishing figures. No seed used by a benchmark was used to tune the procedures."""

import time
from pathlib import Path

from simopt_rs.reporting.tables import aligned, write_csv

RESULTS = Path(__file__).parents[2] / "docs" / "results"
SEED = 20261220


def publish(name, header, rows):
    rows = [[str(cell) for cell in row] for row in rows]
    print(f"\n{name}\n{aligned(header, rows)}", flush=True)
    RESULTS.mkdir(exist_ok=True)
    write_csv(RESULTS / f"{name}.csv", header, rows)


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - started


def percent(measure):
    return f"{100 * measure.mean:.1f} ± {100 * measure.error:.1f}"
