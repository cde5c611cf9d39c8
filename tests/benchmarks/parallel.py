"""What workers gain. Starting them counts as time, and only replications that were used as work."""

from concurrent.futures import ThreadPoolExecutor

import simopt_rs as rs
from tests.benchmarks.common import SEED, publish, timed
from tests.benchmarks.sleepers import busy, sleepy, sleepy_landscape

MEANS = [0] + [0.5] * 19


def run(model, seed=SEED, **options):
    return timed(rs.select, model, list(enumerate(MEANS)), delta=0.05, seed=seed, **options)


def useful_share(model, slots, runs, **options):
    """The time of the replications that were used, over the time that the workers were held."""
    used = held = simulations = discarded = 0
    for seed in range(SEED, SEED + runs):
        result, seconds = run(model, seed, objective="cost", **options)
        used += sum(row.sum() for row in result.outputs["seconds"])
        held, simulations = held + slots * seconds, simulations + result.simulations
        discarded += result.discarded
    return f"{used / held:.0%} useful over {simulations:,} simulations, {discarded} discarded"


def search_share(population):
    space = {"a": rs.Real(0, 1), "b": rs.Real(0, 1)}
    options = {"delta": 0.01, "max_simulations": 1000, "workers": 8, "speculate": "always"}
    found, seconds = timed(
        rs.optimize, sleepy_landscape, space, population=population, seed=SEED, **options
    )
    share = 0.2 * found.simulations / (8 * seconds)
    return f"{share:.0%} useful over {found.simulations:,} simulations"


def main(runs=1):
    serial, pooled = (run(busy, max_simulations=1000, workers=n)[1] for n in (1, 2))
    rows = [["20 ms of computing, 2 processes", f"{serial / pooled:.2f} times as fast as serial"]]
    uneven, equal = sleepy(0.1, 1), sleepy(0.5, 0)
    slower, limited = sleepy(0.2, 1), {"workers": 8, "max_simulations": 2000}
    with ThreadPoolExecutor(32) as threads:
        for name, model, slots, options in [
            ("0.1 s of sleep, lognormal (σ = 1), 8 processes", uneven, 8, {"workers": 8}),
            ("the same with speculate=False", uneven, 8, {"workers": 8, "speculate": False}),
            ("0.2 s likewise, under max_simulations", slower, 8, limited),
            ('the same with speculate="always"', slower, 8, limited | {"speculate": "always"}),
            ("0.5 s of sleep, 32 processes", equal, 32, {"workers": 32}),
            ("the same with speculate=False", equal, 32, {"workers": 32, "speculate": False}),
            ("0.5 s of sleep, 32 threads, which need no start", equal, 32, {"executor": threads}),
        ]:
            rows.append([name, useful_share(model, slots, runs, **options)])
    rows.append(['a search, 0.2 s, lognormal, 8 processes, speculate="always"', search_share(20)])
    rows.append(["the same with population=100", search_share(100)])
    publish("parallel", ["model and workers", "result"], rows)
