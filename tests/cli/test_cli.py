import json
import os
import pty
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.helpers import ROOT, cli, command

MODEL = """
from __future__ import annotations
import dataclasses, os
import simopt_rs as rs
from beside import SCALE

@dataclasses.dataclass
class Design:
    size: int

def model(design, scenario):
    print("chatter")
    os.write(1, b"low-level chatter\\n")
    noise = scenario.rng().normal() + scenario.rng(str(design.size)).normal() / 9
    return {"cost": SCALE * design.size + noise, "wait": 4 - design.size + noise}

def fragile(design, scenario):
    return 1 / (scenario.index - 2)

simulator = rs.FunctionSimulator(model, [Design(k) for k in (1, 2, 3)])
broken = rs.FunctionSimulator(fragile, [1, 2])
procedure = rs.Procedure(delta=0.1, objective="cost")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my models").mkdir()
    Path("my models/queue.py").write_text(MODEL)
    Path("my models/beside.py").write_text("SCALE = 2")


def run(*flags):
    done = cli("run", "my models/queue.py", "--seed", 1, "--json", *flags)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_starter_runs_and_is_never_overwritten():
    assert cli("new", "m.py").returncode == 0
    done = cli("run", "m.py", "--seed", 1, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("Selected as the best")
    assert cli("new", "m.py").returncode == 2


def test_the_full_account_is_one_flag_away(tmp_path):
    (tmp_path / "runs.csv").write_text("old,new\n1.5,5.1\n2.2,7.4\n3.1,7.9\n")
    assert "Given these simulations" not in cli("analyze", tmp_path / "runs.csv").stdout
    assert "Given these simulations" in cli("analyze", tmp_path / "runs.csv", "--full").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ((), {"selected": ["Design(size=1)"], "indices": [0], "converged": True, "seed": 1}),
        (("--workers", 2, "--maximize", "--target", "rank:2"), {"indices": [2, 1]}),
        (
            ("--guarantee", "frequentist", "--objective", "wait"),
            {"indices": [2], "guarantee": "frequentist"},
        ),
        (("--constraint", "wait<=2.5~0.1"), {"indices": [1]}),
        (("--max-simulations", 6, "--alpha", 1e-9), {"simulations": 6, "converged": False}),
    ],
)
def test_flags_override_the_files_procedure(flags, expected):
    assert expected.items() <= run(*flags).items()


@pytest.mark.slow
def test_what_a_run_writes_can_be_analysed():
    ran = run(
        "--samples", "s.csv", "--checkpoint", "c.sqlite", "--report", "r.html", "--csv", "t.csv"
    )
    for source in (["s.csv", "--objective", "cost"], ["c.sqlite"]):
        analysed = json.loads(cli("analyze", *source, "--delta", 0.1, "--json").stdout)
        assert analysed["alternatives"] == ran["alternatives"]
    assert "Design(size=1)" in Path("r.html").read_text(encoding="utf-8")
    assert len(Path("t.csv").read_text(encoding="utf-8").splitlines()) == 4


@pytest.mark.slow
def test_next_runs_never_overwrite_a_file():
    Path("d.csv").write_text("a,b\n1.5,1\n2,3.5\n4,3\n")
    assert "Run next" in cli("analyze", "d.csv", "--next-runs", "n.csv").stdout
    assert (
        Path("n.csv")
        .read_text(encoding="utf-8-sig")
        .startswith("alternative,replication,value\na,4,")
    )
    assert cli("analyze", "d.csv", "--next-runs", "n.csv").returncode == 2


def test_a_failing_model_exits_with_1_and_a_replay_command_that_works():
    failed = cli("run", "my models/queue.py:broken", "--objective", "value")
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "in fragile" in failed.stderr
    replayed = cli(*shlex.split(failed.stderr.split("replication: simopt-rs")[1]))
    assert replayed.returncode == 1
    assert "ZeroDivisionError" in replayed.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "missing.py"), "no file"),
        (("run", "my models/beside.py"), "defines no Simulator"),
        (("run", "my models/queue.py", "--delta", 0), "might never end"),
        (("run", "my models/queue.py", "--target", "worst"), "--target must"),
        (("run", "my models/queue.py", "--constraint", "wait"), "--constraint must"),
        (("run", "my models/queue.py", "--report", "nowhere/r.html"), "Cannot write"),
        (("run", "my models/queue.py", "--csv", "my models/queue.py"), "would overwrite"),
        (("analyze", "missing.csv"), "Cannot read"),
        (("study", "compare", "my models/beside.py"), "defines no procedure"),
        (("study", "paper", "--size", "huge"), "--size takes"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_terminal_shows_the_confidence_so_far():
    screen, terminal = pty.openpty()
    arguments = command("run", ROOT / "models/inventory.py", "--seed", 1)
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 10_000):
                shown += chunk
    os.close(screen)
    assert b"simulations, confidence" in shown


@pytest.mark.slow
def test_a_users_strategy_meets_the_field():
    flags = ("--runs", 2, "--seed", 1, "--workers", 2, "--csv", "s.csv", "--plot", "s.png")
    done = cli("study", "compare", ROOT / "strategies/closest_call.py", *flags)
    assert "ClosestCall in default" in done.stdout, done.stderr
    assert len(Path("s.csv").read_text(encoding="utf-8").splitlines()) == 1 + 7 * 4
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_check_exits_with_1_until_the_model_is_mended():
    Path("m.py").write_text(
        "import random, simopt_rs as rs\nprint('chatter')\n"
        "simulator = rs.FunctionSimulator(lambda x, _: print('chatter') or random.gauss(x), [1, 2])"
    )
    failed = cli("check", "m.py")
    assert (failed.returncode, "--seed-globals" in failed.stdout) == (1, True)
    passed = cli("check", "m.py", "--seed-globals", "--quiet-model", "--json")
    assert (passed.returncode, passed.stderr, json.loads(passed.stdout)["ok"]) == (0, "", True)
    ran = cli("run", "m.py", "--seed-globals", "--quiet-model", "--delta", 1)
    assert (ran.returncode, ran.stderr, "repeatable" in ran.stdout) == (0, "", False)
