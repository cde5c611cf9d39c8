"""Reading tables: how often it goes right, and how long a million rows take."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import simopt_rs as rs
from tests.benchmarks.common import SEED, publish, share
from tests.reading import awkward

ROWS = 1_000_000
TABLES = 1000


def analyze(name, content, **arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(content, encoding="utf-8", newline="")
        return rs.analyze(path, **arguments)


def outcomes():
    cases = map(awkward.draw, range(SEED, SEED + TABLES))
    tally = Counter(awkward.outcome(case, analyze) for case in cases)
    rows = [[outcome, tally[outcome]] for outcome in awkward.OUTCOMES]
    publish("reading_outcomes", ["outcome", f"of {TABLES:,} tables"], rows)


def verdicts(draw):
    """The per cent of these tables that get the warning, a refusal, and the wrong designs."""
    found = []
    for seed in range(SEED, SEED + TABLES):
        content, arguments, counts = draw(seed)
        try:
            result = analyze("f.csv", content, **arguments)
        except rs.InputError:
            found.append("refused")
            continue
        if any("pooled" in warning for warning in result.warnings):
            found.append("warned")
        elif result.counts.tolist() != counts:
            found.append("misread")
        else:
            found.append("quiet")
    return [share(np.array(found) == verdict) for verdict in ("warned", "refused", "misread")]


def pooling():
    rows = [
        ["sound, with outputs that are small counts", *verdicts(awkward.with_small_counts)],
        ["one of two factors is not named", *verdicts(awkward.with_unnamed_factor)],
    ]
    publish("reading_pooling", ["tables", "% warned", "% refused", "% misread in silence"], rows)


def writers():
    rng = np.random.default_rng(SEED)
    cells = rng.permutation(ROWS)
    long = pd.DataFrame({"design": [f"design {k}" for k in cells % 20], "rep": cells // 20})
    long["cost"] = rng.normal(1000 + cells % 20).round(4)
    wide = pd.DataFrame(rng.normal(size=(ROWS, 4)).round(4), columns=list("abcd"))
    run, step = np.divmod(np.arange(ROWS), 50)
    factors = {"tills": 2 + run % 5, "rule": np.array(["fifo", "spt", "edd", "lifo"])[run // 5 % 4]}
    outputs = {"lost": rng.poisson(1, ROWS), "cost": rng.normal(size=ROWS).round(4)}
    mesa = pd.DataFrame({"RunId": run, "iteration": run // 20, "Step": step} | factors | outputs)
    numbered = pd.DataFrame({"run": np.arange(ROWS)} | factors | outputs)
    german = {"sep": ";", "decimal": ",", "encoding": "utf-16", "index": False}
    return {
        "long CSV, shuffled": lambda path: long.to_csv(path, index=False),
        "the same in UTF-16 with decimal commas": lambda path: long.to_csv(path, **german),
        "wide CSV of 4 alternatives": lambda path: wide.to_csv(path, index_label="rep"),
        "numbered runs, two factors to find": lambda path: numbered.to_csv(path, index=False),
        "Mesa, a row per step": mesa.to_csv,
        "long JSON Lines": lambda path: long.to_json(path, orient="records", lines=True),
        "long Parquet": long.to_parquet,
        "long xlsx": lambda path: long.to_excel(path, index=False, engine="openpyxl"),
    }


def large_files():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.xlsx")  # The writer insists on it; the reader goes by content.
        for name, write in writers().items():
            write(path)
            started = time.process_time()
            str(rs.analyze(path, delta=0.1, objective="cost"))
            rows.append([name, f"{time.process_time() - started:.1f}"])
    publish("reading", ["a million rows as", "seconds of CPU"], rows)


def main():
    outcomes()
    pooling()
    large_files()
