"""A script cannot take the run down, fill its memory, or miss its values in a child."""

import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import weakref
from contextlib import closing
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import pytest

import simopt_rs as rs
from simopt_rs.execution.serialization.settings import is_patched
from tests.helpers import cli, is_running, wait_until
from tests.helpers import command as command_line
from tests.scripts.test_command import command

ENDS = {
    "signal 11": "import ctypes, resource; resource.setrlimit(4, (0, 0)); ctypes.string_at(0)",
    "exit status 0": "os._exit(0)",
}


@pytest.mark.parametrize(("problem", "text"), ENDS.items(), ids=ENDS)
def test_an_abrupt_end_names_its_design(select, problem, text):
    with pytest.raises(rs.ModelError, match=f"'N=2' on scenario 0.*{problem}"):
        select(f"if N == 2: {text}")


@pytest.mark.slow
def test_a_design_that_crashes_late_is_set_aside_and_the_others_keep_their_values(select):
    text = "y = random.random()\nif N == 2 and y > 0.7 and os.path.exists('armed'): os._exit(3)"
    whole = select(text, designs=[1, 2, 3], n0=20)
    Path("armed").touch()
    result = select(text, designs=[1, 2, 3], n0=20, skip_failed=True)
    assert [error.label for error in result.failed] == ["N=2"]
    assert list(result.samples[0][:20]) == list(whole.samples[0][:20])


@pytest.mark.slow
def test_a_check_and_a_replay_say_that_the_script_crashed(write):
    write(f"N = 1\n{ENDS['signal 11']}")
    for flags in ("", "--vary N=1,2 --objective N"):
        checked = command(f"check model.py {flags}")
        assert (checked.exit_code, "signal 11" in checked.output) == (1, True)
    replay = ["--vary", "N=1,2", "--objective", "N", "--seed", 1, "--replay", "0:0"]
    assert 'model.py", line 2' in cli("run", "model.py", *replay).stderr


def test_a_thread_that_is_left_over_ends_with_the_run_and_is_pointed_out(select, capfd):
    text = """
        import threading, time
        open("pid", "w").write(str(os.getpid()))
        threading.Thread(target=lambda: time.sleep(600)).start()
        def tick():
            while True:
                time.sleep(0.001)
        threading.Thread(target=tick, daemon=True).start()
    """
    (warning,) = select(text).warnings
    assert "a thread of its own was still running" in warning
    assert not is_running(int(Path("pid").read_text()))
    assert capfd.readouterr().err == ""


SWALLOWING = """
    import os, random, time
    N = 1
    y = 0
    try:
        if N == 2 and random.random() < 0.3:
            open("waiting", "w").close()
            time.sleep(600)
        y = 100 + N * random.random()
    except KeyboardInterrupt:
        pass
"""


@pytest.mark.slow
def test_ctrl_c_gets_past_the_scripts_handler_and_stores_no_cut_replication(write):
    question = "--vary N=1,2 --objective y --delta 0.1 --seed 1 --checkpoint c"
    run = subprocess.Popen(
        command_line("run", write(SWALLOWING), *question.split()),
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_until(Path("waiting").exists)
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(60) == 130
    with closing(sqlite3.connect("c")) as db:
        query = "SELECT min(json_extract(outputs, '$.y')) FROM replications"
        assert db.execute(query).fetchone()[0] > 100


def test_a_script_that_signals_itself_interrupts_the_run(select):
    text = "import signal\ntry: N == 2 and signal.raise_signal(2)\nexcept KeyboardInterrupt: pass"
    with pytest.raises(rs.Interrupted) as interrupted:
        select(text)
    assert interrupted.value.result.counts[1] == 0


def test_so_it_does_in_the_callers_process(measure):
    text = "import signal\ntry: signal.raise_signal(signal.SIGINT)\nexcept BaseException: y = 0"
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            measure(text, "y")
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--vary", "N=1,2", "--objective", "N"]])
def test_a_checks_timeout_needs_no_signal(write, flags):
    write("N = 1\nopen('new', 'w')\nwhile True:\n    try: pass\n    except BaseException: pass")
    ignoring = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)}
    checked = cli("check", "model.py", "--timeout", 1, *flags, **ignoring)
    assert checked.returncode
    assert "1 s" in checked.stdout + checked.stderr
    assert list(Path().iterdir()) == [Path("model.py")]


def test_prints_reach_the_callers_own_stream(write, capsys):
    script = write("import sys\nN = 1\nprint('δ', N)\nprint('oh', file=sys.stderr)")
    simulator = rs.ScriptSimulator(script, rs.grid(N=[7]), {"y": "N"}, show_prints=True)
    count = rs.select(simulator, delta=1, verify=False).simulations
    assert capsys.readouterr() == ("δ 7\n" * count, "oh\n" * count)


def test_the_environment_is_as_it_was_for_each_replication(measure, monkeypatch):
    monkeypatch.setenv("OLD", "1")
    text = "import os\nN = 1\ny = os.environ.setdefault('NEW', str(N)) + os.environ.pop('OLD')"
    assert [measure(text, "y", {"N": n}) for n in (2, 3)] == ["21", "31"]


@pytest.mark.slow
def test_state_that_builds_up_in_a_library_is_told_from_a_timing(select):
    leaky = select("json.seen = getattr(json, 'seen', 0) + 0.001\ny = json.seen")
    assert "in a new process" in leaky.faults[0]
    timed = select("import time\ny = time.perf_counter() * 1000 % 1")
    assert (timed.valid, "not repeatable" in timed.warnings[0]) == (True, True)


@pytest.mark.slow
def test_a_check_finds_a_cache_in_a_library(write):
    write("import json, random\nN = 1\ny = vars(json).setdefault('cache', N) + random.random() * N")
    assert not rs.check(rs.ScriptSimulator("model.py", rs.grid(N=[1, 2]), {"y": "y"})).ok


def test_the_callers_settings_of_a_library_reach_the_script(select, monkeypatch):
    import jinja2.defaults

    monkeypatch.setattr(jinja2.defaults, "TRIM_BLOCKS", 1000)
    assert select("import jinja2.defaults\ny = jinja2.defaults.TRIM_BLOCKS").means.min() > 1000


@pytest.mark.parametrize(
    ("target", "value", "use"),
    [
        ("statistics.fmean", lambda _: 1000, "statistics.fmean([0])"),
        ("statistics.fmean", Mock(return_value=1000), "statistics.fmean([0])"),
        ("statistics.NormalDist.pdf", lambda *_: 1000, "statistics.NormalDist().pdf(0)"),
    ],
)
def test_a_library_that_the_caller_has_patched_is_the_one_it_gets(
    select, monkeypatch, target, value, use
):
    monkeypatch.setattr(target, value)
    assert select(f"import statistics\ny = {use}").means.min() > 1000


def test_common_libraries_are_not_taken_for_patched():
    names = "collections logging matplotlib.pyplot numpy.random pandas scipy.stats simpy typing os"
    assert not [name for name in names.split() if is_patched(import_module(name))]


def test_a_script_stays_in_this_process_for_a_subclass_or_a_value_that_cannot_be_sent(write):
    class Counting(rs.ScriptSimulator):
        def simulate(self, alternative, scenario):
            calls.append(alternative)
            return super().simulate(alternative, scenario)

    calls, lock = [], threading.Lock()
    write("N, F = 1, None")
    settings = {"delta": 1, "verify": False}
    result = rs.select(Counting("model.py", rs.grid(N=[1, 2]), {"y": "N"}), **settings)
    assert len(calls) == result.simulations
    fixed = {"F": lambda: lock.locked()}
    locked = rs.ScriptSimulator("model.py", rs.grid(N=[1, 2]), {"y": "N + F()"}, fixed=fixed)
    assert list(rs.select(locked, **settings).means) == [1, 2]


HOLDERS = {
    "a function's globals": "def f(): pass",
    "a circle": "circle = [table]\ncircle.append(circle)",
    "an annotation": "import typing\nclass Job: size = table\ntyping.Optional[Job]",
}


@pytest.mark.parametrize("text", HOLDERS.values(), ids=HOLDERS)
def test_a_large_table_does_not_outlive_its_replication(measure, text):
    script = f"import numpy, weakref\ntable = numpy.ones(8_000_000)\n{text}"
    reference = measure(script, "weakref.ref(table)")
    assert isinstance(reference, weakref.ref)
    assert reference() is None


@pytest.mark.slow
def test_a_process_in_which_a_library_hoards_memory_is_replaced(select):
    text = """
        import atexit, numpy, psutil
        atexit.register(len, numpy.ones(2_500_000))
        print(psutil.Process().memory_info().rss, file=open("sizes", "a"))
        y = sum(len(each) * place for place, each in enumerate({"a", "bb", "ccc", "dddd"}))
    """
    result = select(text, n0=10)
    sizes = [int(line) for line in Path("sizes").read_text().split()]
    assert len(sizes) > 20
    assert max(sizes) < 2 * sizes[0]
    assert (result.valid, result.warnings) == (True, ())


POOL = """
    import multiprocessing, random, settings
    from concurrent.futures import ProcessPoolExecutor
    N = 1
    LEVEL = random.random()
    def work(x):
        open("old.txt", "w")
        return RESULT
    if __name__ == "__main__":
        with ProcessPoolExecutor(1, multiprocessing.get_context("METHOD")) as pool:
            y = pool.submit(work, 100).result() - LEVEL
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_child_has_the_designs_values_and_may_not_draw(write, method):
    write("M = 1", "settings.py")
    write("1", "old.txt")

    def run(result):
        script = write(POOL.replace("METHOD", method).replace("RESULT", result))
        designs = [{"N": 2, "settings.M": 10}, {"N": 3, "settings.M": 20}]
        simulator = rs.ScriptSimulator(script, designs, {"y": "y"})
        return rs.select(simulator, n0=2, max_simulations=4, seed=1)

    assert run("x + N + settings.M + LEVEL").averages() == pytest.approx([112, 123])
    assert [each.read_text() for each in Path().glob(".simopt*/*/old.txt")] == ["1"]
    with pytest.raises(rs.ModelError, match="processes that it starts itself"):
        run("random.random()")


@pytest.mark.parametrize(("file", "name"), [("model.py", "N"), ("other.py", "settings.M")])
def test_another_python_that_would_miss_the_values_is_refused(write, measure, file, name):
    write("M = 1", "settings.py")
    write("import settings", "other.py")
    text = f"import subprocess, sys, settings\nN = 1\nsubprocess.run([sys.executable, '{file}'])"
    with pytest.raises(rs.InputError, match=r"another Python at model.py, line 3.*without the"):
        measure(text, "N", {name: 2})


def test_one_that_needs_none_of_them_is_not(write, measure):
    write("", "other.py")
    text = "import subprocess, sys\nN = 1\nsubprocess.run([sys.executable, 'other.py', str(N)])"
    assert measure(text, "N", {"N": 2}) == 2


def runs_in_python(script):
    return subprocess.run([sys.executable, script], capture_output=True).returncode == 0


DEEP = {
    "a sum": lambda size: "y = N" + " + 0" * size,
    "branches": lambda size: "if N < 0: pass\n" + "elif N < 0: pass\n" * size + "y = N",
    "methods": lambda size: "y = N" + ".conjugate()" * (size // 8),
    "recursion": lambda size: f"def f(k): return k and f(k - 1)\ny = N + f({size})",
}


@pytest.mark.slow
@pytest.mark.parametrize("size", [400, 990, 2500, 100_000])
@pytest.mark.parametrize("make", DEEP.values(), ids=DEEP)
def test_a_deep_script_runs_if_python_runs_it_and_gets_one_line_if_not(write, make, size):
    write(f"N = 1\n{make(size)}")
    ran = command("run model.py --vary N=1,2 --objective y --delta 1 --checkpoint c")
    listed = command("check model.py")
    if runs_in_python("model.py"):
        assert (ran.exit_code, listed.exit_code) == (0, 0), ran.output + listed.output
    elif make is not DEEP["recursion"]:
        assert (ran.exit_code, listed.exit_code) == (2, 2)
        assert len(ran.stderr.splitlines()) == len(listed.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "flags",
    [
        "--vary N=1,2 --output y=1" + "+N" * 50_000,
        "--vary N=1,2 --output y=" + "(" * 5000 + "N" + ")" * 5000,
        "--vary N=1,2 --objective N --where N" + "+N" * 50_000,
        "--vary N=1,2 --objective N --where N" + "-" * 50_000 + "N",
        "--objective N --vary N=1.." + "9" * 5000,
        "--objective N --vary N=" + "9" * 5000 + "..1" + "0" * 5000,
        "--objective N --vary N=" + "9" * 5000 + ".." + "9" * 5000,
        "--objective N --vary N=" + ",".join(["1..600000"] * 12),
        "--objective N --vary N=" + "[" * 50_000,
        "--objective N --vary N=" + "[1," * 20_000,
        "--vary N=1,2 --objective " + "(" * 5000 + "N" + ")" * 5000,
    ],
    ids=range(11),
)
def test_deep_or_huge_flags_get_one_line(write, flags):
    ran = command(f"run {write('N = 1')} --delta 1 {flags}")
    assert (ran.exit_code, len(ran.stderr.splitlines())) == (2, 1)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("deep.ipynb", '{"cells":' + "[" * 200_000 + "]" * 200_000 + "}", "not a notebook"),
        ("huge.py", "N = 1\n" * 2_000_000, "the limit is 10 MB"),
    ],
    ids=["deep", "huge"],
)
def test_a_deep_or_huge_file_gets_one_line(write, name, text, message):
    Path(name).write_text(text)
    for ran in (command(f"check {name}"), command(f"run {name} --vary N=1,2 --objective N")):
        (line,) = ran.stderr.splitlines()
        assert (ran.exit_code, message in line) == (2, True)
