"""Publishing figures. No seed used by a benchmark was used to tune the procedures."""

import csv
import io
import re
import subprocess
import tarfile
import textwrap
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from scipy import stats

from simopt_rs.reporting.tables import aligned
from simopt_rs.study import Measure

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "results"
SEED = 20261220


def publish(name, header, rows):
    """Rewrite the table of this name in its page, where a repository's web view shows it too."""
    rows = [[str(cell) for cell in row] for row in rows]
    print(f"\n{name}\n{aligned(header, rows)}", flush=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    table = re.compile(rf"(   :name: table-{name}\n   :header-rows: 1\n\n)(?:   .*\n)+")
    [page] = (p for p in DOCS.glob("background/*.rst") if table.search(p.read_text("utf-8")))
    cells = textwrap.indent(text.getvalue(), "   ")
    page.write_text(table.sub(lambda old: old[1] + cells, page.read_text("utf-8")), "utf-8")


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - started


def percent(measure):
    return f"{100 * measure.mean:.1f} ± {100 * measure.error:.1f}"


def spread(values, spec):
    return format(Measure(np.mean(values), stats.sem(values)), spec)


def share(outcomes):
    return spread(100.0 * np.asarray(outcomes), ".1f")


def mapped(trial, seeds):
    """Run the trials on all cores, and give a row for each of the numbers that they return."""
    with ProcessPoolExecutor() as pool:
        found = pool.map(trial, seeds, chunksize=max(1, len(seeds) // 16))
        return np.array(list(found), dtype=float).T


def unpack_release(commit, folder):
    """Put the package as it was into a folder. It needs the git history."""
    archive = subprocess.check_output(["git", "archive", commit, "simopt_rs"], cwd=DOCS.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def peak_megabytes(command, folder):
    """Of all its processes together, with shared pages counted once; and of the largest alone."""
    run = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    together = alone = 0
    while run.poll() is None:
        with suppress(psutil.Error):
            family = [each.memory_full_info() for each in (run, *run.children(recursive=True))]
            together = max(together, sum(each.pss for each in family))
            alone = max(alone, *(each.rss for each in family))
        time.sleep(0.02)
    assert run.returncode == 0
    return together / 1e6, alone / 1e6
