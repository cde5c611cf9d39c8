"""Peak memory with workers, for a module that holds large data. It needs the git history."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.common import peak_megabytes, publish, unpack_release
from tests.helpers import ROOT

FIRST_RELEASE = "41df9d5"
MODULE = """
import numpy as np
DATA, SCALE = {}, 1
def cost(x, scenario):
    return SCALE * x + float(DATA[scenario.index]) + scenario.rng().normal()
"""
PROGRAM = """
import plant, simopt_rs as rs
plant.SCALE = 1.0
rs.select(plant.cost, [0, 1, 2], max_simulations=60, seed=1, {})
"""
MAPPED, LOADED = "np.load('data.npy', mmap_mode='r')", "np.load('data.npy')"
CASES = [
    ("a mapped array of 240 MB, 4 workers", MAPPED, "workers=4"),
    ("the same with timeout alone", MAPPED, "timeout=60"),
    ("an array of 240 MB read on import, 4 workers", LOADED, "workers=4"),
    ("a list of a million numbers, 2 workers", "[k / 7 for k in range(10**6)]", "workers=2"),
]


def peak(folder, package, options):
    program = f"import sys; sys.path.insert(0, {str(package)!r})" + PROGRAM.format(options)
    return peak_megabytes([sys.executable, "-c", program], folder)[0]


def main():
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack_release(FIRST_RELEASE, folder / "first")
        np.save(folder / "data.npy", np.random.default_rng(0).random(30_000_000))
        for title, data, options in CASES:
            (folder / "plant.py").write_text(MODULE.format(data))
            first, now = (peak(folder, package, options) for package in (folder / "first", ROOT))
            rows.append([title, f"{first:,.0f}", f"{now:,.0f}", f"{now / first:.2f}"])
    publish("memory", ["the module holds", "yardstick, MB", "simopt-rs, MB", "ratio"], rows)
