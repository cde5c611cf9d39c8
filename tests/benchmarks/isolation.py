"""What a script's own process costs in time, and the memory of long runs. It needs git."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.common import SEED, peak_megabytes, publish, timed, unpack_release
from tests.helpers import ROOT

#: It ran scripts in the caller's process, and followed only Python's ``open``.
YARDSTICK = "45cb762"
ROUNDS, REPLICATIONS = 15, 1000
TIMING = """
import json, sys, time, simopt_rs as rs
script = rs.ScriptSimulator(sys.argv[1], rs.grid(NURSES=[2, 3]), {"cost": "mean(visits)"})
times = []
plan = rs.Procedure(n0=2, batch=100, stopping=rs.MaxSimulations(int(sys.argv[2])))
plan.run(script, seed=int(sys.argv[3]), progress=lambda _: times.append(time.perf_counter()))
print(json.dumps(times))
"""
HEAD = "import random, time\nimport numpy as np\nN = 1\n"
TAIL = "\ncost = random.gauss(0, N)\nif PAUSE:\n    time.sleep(0.3)"
SCRIPTS = {
    "next to nothing": "",
    "a table of 96 MB, and a function": "table = np.ones(12_000_000)\ndef f(): pass",
    "16 MB in a class that an annotation names": (
        "from typing import Optional\nclass Job:\n    table = np.ones(2_000_000)\n"
        "def f(job: Optional[Job]): pass"
    ),
    "40 MB in an object that refers to itself": (
        "class Model: pass\nmodel = Model()\nmodel.table, model.owner = np.ones(5_000_000), model"
    ),
    "1 MB that a library keeps for good": ("import atexit\natexit.register(len, np.ones(125_000))"),
}


def run_clinic(package, simulations):
    """The seconds of the whole program, and the times at which its batches ended."""
    command = [sys.executable, "-P", "-c", TIMING, ROOT / "models/clinic.py", simulations, SEED]
    variables = os.environ | {"PYTHONPATH": str(package)}
    output, seconds = timed(subprocess.check_output, list(map(str, command)), env=variables)
    return seconds, json.loads(output)


def times(package):
    start, _ = run_clinic(package, 4)
    _, batches = run_clinic(package, 4 + REPLICATIONS)
    return 1e3 * (batches[-1] - batches[0]) / REPLICATIONS, start


def time_rows(yardstick):
    times(yardstick)  # Its files are compiled on first use.
    rounds = np.array([[times(yardstick), times(ROOT)] for _ in range(ROUNDS)])
    then, now = np.median(rounds, axis=0)
    ratio = np.median(rounds[:, 1, 0] / rounds[:, 0, 0])
    longer = np.median(rounds[:, 1, 1] - rounds[:, 0, 1])
    return [
        ["a replication, ms", f"{then[0]:.2f}", f"{now[0]:.2f}", f"× {ratio:.2f}"],
        ["the start, s", f"{then[1]:.2f}", f"{now[1]:.2f}", f"{longer:+.2f}"],
    ]


def memory_row(title, folder):
    # Alone, the script pauses at its end, or its peak would fall between two looks.
    (folder / "script.py").write_text(f"{HEAD}PAUSE = True\n{SCRIPTS[title]}{TAIL}")
    _, own = peak_megabytes([sys.executable, "script.py"], folder)
    question = f"--vary N=1,2 --set PAUSE=false --objective cost --n0 {REPLICATIONS // 2} --delta 9"
    command = [sys.executable, "-m", "simopt_rs", "run", "script.py", *question.split()]
    together, largest = peak_megabytes([*command, "--seed", str(SEED)], folder)
    return [title, *(f"{each:.0f}" for each in (own, largest, together, 2 * own + 100))]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack_release(YARDSTICK, folder / "yardstick")
        header = ["clinic.py", "in the caller's process", "in its own", "change"]
        publish("isolation-time", header, time_rows(folder / "yardstick"))
        header = ["the script holds", "python", "largest process", "both", "twice python + 100"]
        publish("isolation-memory", header, [memory_row(title, folder) for title in SCRIPTS])
