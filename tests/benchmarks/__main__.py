"""Rerun benchmarks and rewrite their tables in the docs: python -m tests.benchmarks [NAME …]"""

import importlib
import sys
import time

DEFAULT = [
    "default",
    "controls",
    "hidden_events",
    "recording",
    "scripts",
    "isolation",
    "rare",
    "alarms",
    "faults",
    "guarantee",
    "constraints",
    "pareto",
    "statistics",
    "claims",
    "scale",
]
DEFAULT += ["large_line", "parallel", "memory", "reading", "search", "optimize", "figures"]
# The paper's study takes half an hour, and the peer needs an environment of its own.
OTHERS = ["paper", "peer"]

if __name__ == "__main__":
    names = sys.argv[1:] or DEFAULT
    if unknown := set(names) - {*DEFAULT, *OTHERS}:
        sys.exit(f"Unknown benchmarks {sorted(unknown)}; there are {DEFAULT + OTHERS}.")
    for name in names:
        started = time.monotonic()
        importlib.import_module(f"tests.benchmarks.{name}").main()
        print(f"{name} took {time.monotonic() - started:.0f} s", flush=True)
