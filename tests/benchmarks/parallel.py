"""What workers gain. The times include starting them."""

import time
from concurrent.futures import ThreadPoolExecutor

import simopt_rs as rs
from tests.benchmarks.common import SEED, publish, timed

MEANS = [0] + [0.5] * 19


def noise(mean, scenario):
    return mean[1] + 2 * scenario.rng(str(mean[0])).normal() + scenario.rng().normal()


def busy(mean, scenario):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return noise(mean, scenario)


def sleepy(mean, scenario):
    time.sleep(0.5)
    return noise(mean, scenario)


def run(model, **options):
    return timed(rs.select, model, list(enumerate(MEANS)), delta=0.05, seed=SEED, **options)


def main():
    serial, pooled = (run(busy, max_simulations=1000, workers=n)[1] for n in (1, 2))
    rows = [["20 ms of computing, 2 workers", f"{serial / pooled:.2f} times as fast as serial"]]
    with ThreadPoolExecutor(32) as threads:
        for name, options in {
            "32 processes, batch=128": {"workers": 32, "batch": 128},
            "32 threads, batch=128": {"executor": threads, "batch": 128},
            "32 processes, adaptive batches": {"workers": 32},
        }.items():
            result, seconds = run(sleepy, **options)
            efficiency = 0.5 * result.simulations / 32 / seconds
            figures = f"{efficiency:.0%} efficient over {result.simulations:,} simulations"
            rows.append([f"0.5 s of sleep, {name}", figures])
    publish("parallel", ["model and workers", "result"], rows)
