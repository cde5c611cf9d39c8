"""Real runs of the command, killed and interrupted."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

from tests.helpers import cli, command, is_running, wait_until

MODEL = """
import os, time
import simopt_rs as rs

def model(mean, scenario):
    with open("log", "a") as log:
        print(os.getpid(), mean, scenario.index, file=log)
    time.sleep(600 if scenario.index >= int(os.environ.get("HANG", 10**9)) else 0.001)
    return mean + scenario.rng().normal() + scenario.rng(str(mean)).normal()

simulator = rs.FunctionSimulator(model, [0, 0.05, 0.1, 1])
procedure = rs.Procedure(delta=0.05, stopping=rs.MaxSimulations(900), n0=20)
"""
RUN = ("run", "m.py", "--seed", 1, "--json")


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(MODEL)
    (tmp_path / "log").touch()
    return lambda: [line.split(maxsplit=1) for line in (tmp_path / "log").read_text().splitlines()]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_run_killed_again_and_again_ends_as_the_unbroken_one(log, tmp_path, workers):
    resumable = (*RUN, "--checkpoint", "c.sqlite", "--workers", workers, "--no-verify")
    rng, kills = np.random.default_rng(workers), 9
    for kill in range(kills):
        process = subprocess.Popen(command(*resumable), stdout=subprocess.DEVNULL)
        goal = len(log()) + int(rng.integers(1, 60))
        # The first blow falls while the file is being made.
        wait_until((tmp_path / "c.sqlite").exists if kill == 0 else lambda n=goal: len(log()) >= n)
        time.sleep(rng.uniform(0, 0.002))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        wait_until(lambda: not any(is_running(int(pid)) for pid in {line[0] for line in log()}))
    resumed = json.loads(cli(*resumable).stdout)
    assert len(log()) - 900 <= kills * (1 if workers == 1 else 60)
    assert resumed | {"warnings": 0} == json.loads(cli(*RUN).stdout) | {"warnings": 0}


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_shows_the_result_so_far_and_leaves_nothing_running(log, workers):
    process = subprocess.Popen(
        command(*RUN, "--workers", workers),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"HANG": "20"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: len(log()) > 80)
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err.strip()) == (130, b"Interrupted.")
    assert (json.loads(out)["stopped_by"], json.loads(out)["simulations"]) == ("Interrupted", 80)
    assert not any(is_running(child.pid) for child in children)
