"""Our own time and memory, on models that cost nothing."""

import resource
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import simopt_rs as rs
from models import flow_line
from simopt_rs import study
from tests.benchmarks import pareto
from tests.benchmarks.common import SEED, publish, spread, timed
from tests.benchmarks.problems import FastLine


def decision_milliseconds(means, correlation, seed):
    normal = study.paper_problem(means, correlation=correlation)(np.random.default_rng(seed))
    scenarios = [rs.Scenario(seed, k) for k in range(4000)]
    table = [normal.simulator.simulate_batch(i, scenarios).tolist() for i in range(20)]
    return (
        1000
        * timed(rs.select, lambda i, s: table[i][s.index], range(20), delta=0.05, verify=False)[1]
    )


def large_run(size, m, seed):
    """Seconds, peak megabytes of the whole process, and simulations."""
    rng = np.random.default_rng(seed)
    model = rs.NormalSimulator(rng.normal(size=size), rng.uniform(1, 3, size) ** 2, correlation=0.5)
    rs.select(rs.NormalSimulator([0, 1]), delta=1)  # Loads what is loaded at first use.
    result, seconds = timed(rs.select, model, target=rs.Best(m), delta=0.1, seed=seed)
    assert result.converged
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000, result.simulations


def fixed_budget(size, each):
    """Seconds and peak bytes allocated, for `each` simulations per alternative."""
    rng = np.random.default_rng(SEED)
    means, procedure = rng.normal(size=size), rs.Procedure(stopping=rs.MaxSimulations(size * each))
    seconds = timed(procedure.run, rs.NormalSimulator(means, 4, correlation=0.5), seed=SEED)[1]
    tracemalloc.start()
    procedure.run(rs.NormalSimulator(means, 4, correlation=0.5), seed=SEED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def import_ratio():
    ours, scipys = (
        timed(subprocess.run, [sys.executable, "-c", f"import {names}"], check=True)[1]
        for names in ("simopt_rs, scipy.special", "scipy.special")
    )
    return ours / scipys


def whole_flow_line():
    from tests.oracles import line_throughput

    lines = flow_line.designs(20, 20)
    result, seconds = timed(rs.select, FastLine(lines), delta=0.01, maximize=True, seed=SEED)
    exact = [line_throughput(*line) for line in lines]
    return (
        f"{result.selected[0]}, exact throughput {exact[result.indices[0]]:.4f} against the "
        f"optimum's {max(exact):.4f}; {result.simulations:,} simulations, {seconds:.0f} s"
    )


def main():
    decision_milliseconds("inc", 0, 0)
    rows = []
    for means, correlation in (("ufc", 0), ("ufc", 0.5), ("inc", 0.5)):
        times = [decision_milliseconds(means, correlation, SEED + k) for k in range(100)]
        rows.append(
            [f"a whole selection: {means}, cor {correlation}", f"{spread(times, '.1f')} ms"]
        )
    ratios = [import_ratio() for _ in range(20)]
    rows.append(["import, with scipy.special, over that alone", spread(ratios, ".2f")])
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for size, m in ((1000, 10), (1000, 1), (10_000, 1), (100_000, 1)):
            runs = [
                fresh.submit(large_run, size, m, SEED + k).result()
                for k in range(5 if size < 1e5 else 2)
            ]
            seconds, megabytes, simulations = np.transpose(runs)
            figures = f"{spread(seconds, '.2f')} s, {spread(simulations, ',.0f')} simulations"
            rows.append([f"L = {size:,}, Best {m}", f"{figures}, at most {max(megabytes):.0f} MB"])
    base = fixed_budget(1000, 20)
    for what, larger in (("alternatives", (10_000, 20)), ("samples", (1000, 200))):
        seconds, memory = fixed_budget(*larger) / base
        rows.append(
            [f"ten times the {what}", f"{seconds:.1f} × the time, {memory:.1f} × the memory"]
        )
    rows += pareto.at_scale()
    rows.append(["the flow line's 3,249 designs, δ = 0.01", whole_flow_line()])
    publish("scale", ["measurement", "result"], rows)
