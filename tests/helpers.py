"""Data and shortcuts that several test modules use."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import simopt_rs as rs

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


def ragged(counts, seed=0, correlation=0.6):
    """Correlated normal samples with these row lengths, and their covariance."""
    rng = np.random.default_rng(seed)
    size = len(counts)
    sd = rng.uniform(1, 3, size)
    covariance = np.outer(sd, sd) * (correlation + (1 - correlation) * np.eye(size))
    table = rng.multivariate_normal(rng.normal(size=size), covariance, max(counts)).T
    return rs.Samples([row[:n] for row, n in zip(table, counts, strict=True)]), covariance


def all_pairs(size):
    return np.nonzero(~np.eye(size, dtype=bool))


def first_state(procedure, samples):
    """The state that a procedure makes of these samples."""
    from simopt_rs.engine.loop import Loop

    return Loop(procedure, range(len(samples)), 0, {"value": samples}).assessment.state


def noisy(mean, scenario):
    """Unit noise in common, and as much of the alternative's own."""
    return mean + scenario.rng("common").normal() + scenario.rng(f"own {mean}").normal()


def assert_same_run(a, b):
    assert a.outputs == b.outputs
    assert (a.indices, a.confidence, a.history) == (b.indices, b.confidence, b.history)
    assert np.array_equal(a.means, b.means, equal_nan=True)


def assert_share_at_least(outcomes, share):
    """Fails only if the outcomes fall short by more than three standard errors."""
    assert np.mean(outcomes) >= share - 3 * np.sqrt(share * (1 - share) / len(outcomes))


def command(*arguments):
    return [sys.executable, "-m", "simopt_rs", *map(str, arguments)]


def cli(*arguments, **keywords):
    return subprocess.run(
        command(*arguments), capture_output=True, encoding="utf-8", timeout=200, **keywords
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
