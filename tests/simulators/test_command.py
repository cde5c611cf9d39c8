import signal
import subprocess
import sys

import pytest

import simopt_rs as rs
from tests.helpers import ROOT, assert_same_run, is_running, wait_until


def program(code, alternatives=("a",), *arguments, **keywords):
    code = code.replace("{", "{{").replace("}", "}}")
    return rs.CommandSimulator(
        [sys.executable, "-S", "-c", code, *arguments], alternatives, **keywords
    )


@pytest.mark.slow
def test_selection_through_a_real_program():
    code = "import random, sys; random.seed(sys.argv[2]); print(int(sys.argv[1]) * random.gauss(5))"
    simulator = program(code, rs.grid(size=[2, 1]), "{size}", "{seed}")
    serial = rs.select(simulator, delta=0.1, n0=4, seed=1)
    assert serial.selected == ({"size": 1},)
    assert_same_run(serial, rs.select(simulator, delta=0.1, n0=4, seed=1, workers=2))


@pytest.mark.parametrize(
    ("printed", "expected"),
    [("log 1\r\n 2.5e1 \r\n\r\n", 25), ('{log}\n{\n "a": 1,\n "b": 2\n}\n', {"a": 1, "b": 2})],
)
def test_output_is_read_from_the_end(printed, expected):
    assert program(f"print({printed!r})").replay(0, rs.Scenario(1, 0)) == expected


def test_a_value_stays_one_argument_and_no_shell_sees_it(tmp_path):
    value = "$(touch x); `touch y` {seed} 'a b'"
    simulator = rs.CommandSimulator(
        f"'{sys.executable}' -c 'import sys; print(len(sys.argv[1]))' {{alternative}}",
        [value],
        cwd=tmp_path,
    )
    assert simulator.replay(0, rs.Scenario(1, 0)) == len(value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("sys.exit(3)", "status 3"),
        ("print('1,5')", "neither a number"),
        ("pass", "neither a number"),
        ("print('nan')", "finite"),
        ("print('{\"a\": null}')", "not a number"),
    ],
)
def test_a_failure_shows_the_command_and_its_error_output(ending, message):
    simulator = program(
        f"import sys; print('x' * 9999, 'out of', 'luck', file=sys.stderr); {ending}"
    )
    with pytest.raises(rs.ModelError, match=message) as caught:
        rs.select(simulator, delta=1)
    assert sys.executable in str(caught.value)
    assert "out of luck" in str(caught.value)
    assert len(str(caught.value)) < 3000


def test_a_timeout_kills_the_program_and_its_children():
    code = (
        "import subprocess, sys; child = subprocess.Popen([sys.executable, '-c', "
        "'import time; time.sleep(99)']); print('pid', child.pid, file=sys.stderr); child.wait()"
    )
    with pytest.raises(rs.ModelError, match="timed out after 2 s") as caught:
        rs.select(program(code), delta=1, timeout=2)
    pid = int(caught.value.problem.split()[-1])
    wait_until(lambda: not is_running(pid))


def test_mistakes_in_the_command():
    with pytest.raises(rs.InputError, match="'sise'"):
        rs.CommandSimulator(["model", "{sise}"], rs.grid(size=[1]))
    with pytest.raises(rs.ModelError, match="could not be started"):
        rs.select(rs.CommandSimulator(["./no such program"], [1]), delta=1)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\sim\plant.exe --seed {seed}", [r"C:\sim\plant.exe", "--seed", "{seed}"]),
        (r'"C:\My Sims\a.exe" --in="D:\x y\" -n', [r"C:\My Sims\a.exe", "--in=D:\\x y\\", "-n"]),
        (r"\\server\share\a.exe 'b c'", [r"\\server\share\a.exe", "b c"]),
        (r"C:\O'Neill\a.exe .\in.txt", [r"C:\O'Neill\a.exe", r".\in.txt"]),
        (r"./my\ model \"x", ["./my model", '"x']),
    ],
)
def test_windows_paths_keep_their_backslashes(command, words):
    assert rs.CommandSimulator(command).command == words


def test_on_windows_relative_paths_do_too(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert rs.CommandSimulator(r"bin\plant.exe in\a").command == [r"bin\plant.exe", r"in\a"]
    with pytest.raises(rs.InputError, match="closing quotation"):
        rs.CommandSimulator('"bin')


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "executor=ThreadPoolExecutor(1)", "workers=2"])
def test_sigterm_ends_the_program_too(tmp_path, options):
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import simopt_rs as rs
program = rs.CommandSimulator(["sh", "-c", "sleep .1; echo $$ >> {tmp_path}/pids; sleep 99"], [1])
rs.select(program, delta=1, {options})
"""
    pids = tmp_path / "pids"
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as process:
        wait_until(lambda: pids.exists() and pids.read_text())
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    wait_until(lambda: not any(is_running(int(pid)) for pid in pids.read_text().split()), 10)
