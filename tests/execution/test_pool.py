import multiprocessing
import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import threadpoolctl

import simopt_rs as rs
from simopt_rs.execution.backends.pool import cores
from tests.execution.models import MEANS, SETTINGS, CountsArrivals, die, hang, troubled, unbroken
from tests.helpers import ROOT, assert_same_run, is_running, noisy, wait_until


def spawned():
    return ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("workers", [2, -1])
def test_a_lambda_on_the_pool_gives_the_serial_run_and_leaves_no_process(workers):
    before = psutil.Process().children()
    result = rs.select(lambda x, s: print(x) or noisy(x, s), MEANS, workers=workers, **SETTINGS)
    assert_same_run(result, unbroken())
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: ThreadPoolExecutor(3), spawned])
def test_any_executor_gives_the_serial_run(make):
    with make() as executor:
        result = rs.select(lambda x, s: noisy(x, s), MEANS, executor=executor, **SETTINGS)
        assert executor.submit(abs, -1).result() == 1
    assert_same_run(result, unbroken())


def test_a_vectorised_model_gives_the_serial_run():
    simulator = rs.NormalSimulator(MEANS, np.eye(4) + 1)
    assert_same_run(rs.select(simulator, workers=2, **SETTINGS), rs.select(simulator, **SETTINGS))


@pytest.mark.slow
@pytest.mark.parametrize("own", [True, False])
def test_the_model_reaches_each_worker_once(tmp_path, own):
    with spawned() as executor:
        where = {"workers": 2} if own else {"executor": executor}
        rs.select(CountsArrivals(tmp_path / "log"), **where, **SETTINGS)
    arrivals = (tmp_path / "log").read_text().split()
    assert 1 <= len(arrivals) == len(set(arrivals)) <= 2


def test_quick_replications_travel_in_chunks():
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    with Counting(2) as executor:
        result = rs.select(lambda x, _: x, [1, 2], n0=5000, delta=1, executor=executor)
    assert executor.jobs < result.simulations / 20


def test_blas_threads_are_shared_out(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")

    def threads(*_):
        return max((pool["num_threads"] for pool in threadpoolctl.threadpool_info()), default=1)

    assert rs.select(threads, [1], delta=1, workers=2).means[0] <= max(1, cores() // 2)


def test_small_batches_name_the_setting_to_raise():
    with ThreadPoolExecutor(32) as executor:
        starved = rs.select(noisy, MEANS, executor=executor, batch=4, **SETTINGS)
        fed = rs.select(noisy, MEANS, executor=executor, n0=8, batch=64, **SETTINGS)
    assert "Raise batch" in starved.warnings[0]
    assert not fed.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "simulator",
    [
        rs.FunctionSimulator(lambda x, s: x + random.random(), [0, 1], seed_globals=True),
        rs.FunctionSimulator(lambda x, s: random.seed(s.seed) or x + random.random(), [0, 1]),
        rs.FunctionSimulator(lambda x, s: np.random.seed(s.seed) or x + np.random.rand(), [0, 1]),
    ],
)
def test_global_generators_are_refused_on_threads_but_not_on_processes(simulator):
    with ThreadPoolExecutor(2) as executor, pytest.raises(rs.InputError, match="threads"):
        rs.select(simulator, executor=executor, **SETTINGS)
    assert_same_run(rs.select(simulator, workers=2, **SETTINGS), rs.select(simulator, **SETTINGS))


def test_a_model_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(rs.InputError, match="cannot be sent"):
        rs.select(lambda *_: lock.locked(), [1], delta=1, workers=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "options"),
    [
        (die, {"workers": 2}),
        (lambda: 1 / 0, {"retries": 1}),
        (lambda: 1 / 0, {"retries": 1, "workers": 2}),
        (hang, {"retries": 1, "timeout": 2}),
    ],
)
def test_passing_trouble_changes_nothing(tmp_path, trouble, options):
    result = rs.select(troubled(tmp_path / "once", trouble), MEANS, **options, **SETTINGS)
    assert (tmp_path / "once").exists()
    assert_same_run(result, unbroken())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "options", "message"),
    [
        (die, {"workers": 2}, "signal 9"),
        (lambda: 1 / 0, {"retries": 2}, "last of 3 attempts"),
        (lambda: 1 / 0, {"workers": 2}, "(?s)ZeroDivisionError.*In the worker"),
        (hang, {"timeout": 1, "workers": 2}, "timed out"),
    ],
)
def test_lasting_trouble_is_never_skipped(trouble, options, message):
    with pytest.raises(rs.ModelError, match=message) as caught:
        rs.select(troubled(None, trouble), MEANS, **options, **SETTINGS)
    assert (caught.value.alternative, caught.value.scenario) == (0.6, rs.Scenario(11, 9))
    assert caught.value.samples.counts[2] <= 9 < caught.value.samples.counts.sum()


def test_a_broken_executor_still_hands_back_the_samples():
    with spawned() as executor, pytest.raises(rs.ModelError, match="executor broke") as caught:
        rs.select(troubled(None, die), MEANS, executor=executor, **SETTINGS)
    assert caught.value.result.simulations > 0


def test_the_time_limit_does_not_wait_for_a_hung_worker():
    result = rs.select(troubled(None, hang), MEANS, workers=2, max_seconds=2, **SETTINGS)
    assert result.stopped_by == "MaxSeconds"


def test_a_dead_worker_is_noticed_although_its_fork_lives_on(tmp_path):
    def fork_and_die():
        if pid := os.fork():
            (tmp_path / str(pid)).touch()
            die()
        hang()

    with pytest.raises(rs.ModelError, match="signal 9"):
        rs.select(troubled(None, fork_and_die), [0.6], timeout=30, **SETTINGS)
    wait_until(lambda: not any(is_running(int(file.name)) for file in tmp_path.iterdir()), 10)


def test_a_model_may_print_anything_on_a_cp1252_stream(monkeypatch, capfd):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    rs.select(lambda x, s: print("δ ✓") or noisy(x, s), [1], delta=1, timeout=60)
    out, err = capfd.readouterr()
    assert (out, err.splitlines()[0]) == ("", r"\u03b4 \u2713")


@pytest.mark.parametrize("where", ["here", "threads", "process"])
def test_a_model_can_be_silenced_and_progress_is_not(where, capfd):
    def model(x, scenario):
        print("chatter")
        os.write(1, b"chatter")
        return noisy(x, scenario)

    with ThreadPoolExecutor(2) as executor:
        options = {"threads": {"executor": executor}, "process": {"timeout": 60}}.get(where, {})
        rs.select(model, [1], delta=1, quiet_model=True, progress=print, **options)
    print("after")
    printed = "".join(capfd.readouterr())
    assert "chatter" not in printed
    assert "after" in printed
    assert "Step" in printed or where == "threads"  # Threads share one standard output.


@pytest.mark.parametrize("threads", [0, 1])
def test_the_first_stage_goes_round_so_that_an_interrupted_run_has_an_answer(threads):
    def interrupt():
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as executor, pytest.raises(rs.Interrupted) as caught:
        rs.select(
            troubled(None, interrupt),
            MEANS,
            n0=50,
            executor=executor if threads else None,
            **SETTINGS,
        )
    assert np.ptp(caught.value.samples.counts) <= 1
    assert caught.value.result.selected or threads


def test_a_worker_starts_without_the_engine():
    script = "import sys, simopt_rs.execution.backends.process; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert "simopt_rs.engine" not in loaded
