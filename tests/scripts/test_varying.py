"""Varied names take their values where they are assigned, and nothing leaks between runs."""

import gc
import json
import sys

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.core.samples.outputs import BadOutput

TAKEN = {
    "top level": ("N = 1\ny = 2 * N", "N"),
    "annotated": ("N: int = 1\ny = 2 * N", "model.N"),
    "unpacked": ("M, N = 2, 1\ny = M * N", "N"),
    "chained": ("N = M = 2\ny = M * N", "N"),
    "main guard": ("if __name__ == '__main__':\n    N = 1\n    y = 2 * N", "N"),
    "class": ("class g:\n    n = 1\n    twice = 2 * n\ny = g.twice", "g.n"),
    "class, short": ("class g:\n    n = 1\ny = 2 * g.n", "n"),
    "function": ("def main():\n    n = 1\n    y = 2 * n\nmain()", "n"),
    "function, full": ("def main():\n    n = 1\n    return 2 * n\ny = main()", "main.n"),
    "default": ("def f(n=1):\n    'Text.'\n    return 2 * n\ny = f()", "f.n"),
    "dict": ("p = {'n': 1, 'm': 2}\ny = p['m'] * p['n']", "p.n"),
    "keyword": ("p = dict(n=1)\ny = 2 * p['n']", "p.n"),
    "attribute": ("class P: pass\np = P()\np.n = 1\ny = 2 * p.n", "p.n"),
    "instance": ("class P:\n    def __init__(self):\n        self.n = 1\ny = 2 * P().n", "P.n"),
    "data class": (
        "import dataclasses as d\n@d.dataclass(slots=True)\nclass P:\n  n: int = 1\ny = 2 * P().n",
        "P.n",
    ),
    "input": ("N = int(input())\ny = 2 * N", "N"),
    "either branch": ("if __file__ == '':\n    N = 1\nelse:\n    N = 2\ny = 2 * N", "N"),
    "either case": ("match 2:\n    case 1: N = 1\n    case 2: N = 2\ny = 2 * N", "N"),
    "option": (
        "import argparse\np = argparse.ArgumentParser()\n"
        "p.add_argument('-n', '--n-max', default=1)\n"
        "args = p.parse_args()\ny = 2 * args.n_max",
        "args.n_max",
    ),
    "dead branch": ("N = 1\nif False:\n    N = 9\ny = 2 * N", "N"),
    "passed on": ("N = 1\ndef f(N):\n    return 2 * N\ny = f(N)", "N"),
    "namesake attribute": (
        "class g:\n  n = 1\nclass M:\n  def __init__(self):\n    self.n = 2 * g.n\ny = M().n",
        "g.n",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("text", "name"), TAKEN.values(), ids=TAKEN)
def test_what_is_derived_follows(measure, text, name):
    assert measure(text, f"y, {name}", {name: 5}) == (10, 5)


REFUSED = {
    "again": ("N = 1\nN = 2\ny = N", "N", r"line 2 \(N = 2\)"),
    "swept": ("N = 1\nfor N in [5, 2]:\n    y = N\nN = 5", "N", "line 2"),
    "only swept": ("for N in [1, 2]:\n    y = N", "N", "values of its own at model.py, line 1"),
    "through a loop": ("for k in [1, 2]:\n    N = k\ny = N", "N", "line 2"),
    "counted up": ("N = 1\nN += 1\ny = N", "N", "line 2"),
    "global": ("N = 1\ndef f():\n    global N\n    N = 2\nf()\ny = N", "N", "line 4"),
    "caught": ("N = 1\ntry:\n    N = 2\nexcept:\n    pass\ny = N", "N", "line 3"),
    "class": ("class g:\n    n = 1\nfor k in [2, 5]:\n    g.n = k\ny = 1", "g.n", "line 4"),
    "instance": ("class g:\n    n = 1\nmine = g()\nmine.n = 2\ny = 1", "g.n", "line 4"),
    "setattr": ("class g:\n    n = 1\nsetattr(g, 'n', 2)\ny = 1", "g.n", "ended as 2"),
    "dict": ("p = {'n': 1}\np['n'] = 2\np['n'] = 5\ny = 1", "p.n", "line 2"),
    "update": ("p = {'n': 1}\np.update(n=2)\ny = 1", "p.n", "ended as 2"),
    "other dict": ("def f():\n  p = {'n': 1}\n  p = dict()\nf()\ny = 1", "p.n", "line 3"),
    "passed": ("def f(n=1):\n    return n\ny = f(2)", "f.n", "line 1"),
    "constructed": (
        "import dataclasses as d\n@d.dataclass\nclass P:\n    n: int = 1\ny = P(2).n",
        "P.n",
        "line 5",
    ),
    "hidden": ("N = 1\ndef f():\n    N = 2\n    return N\ny = f()", "N", "never reads it.*line 3"),
    "not reached": ("def f():\n    n = 1\ny = 1", "n", "without reaching.*line 2"),
    "ambiguous": ("class a:\n    n = 1\nclass b:\n    n = 1\ny = 1", "n", "a.n and b.n"),
    "misspelt": ("NURSES = 1\ny = NURSES", "nurse", "Did you mean 'NURSES'"),
    "input": ("N = 1\ny = N + int(input('?'))", "N", r"input\(\) at model.py, line 2"),
    "syntax": ("N = 1\nprint N", "N", "line 2 .* is not valid Python 3"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("text", "name", "message"), REFUSED.values(), ids=REFUSED)
def test_a_value_that_would_not_hold_is_refused_with_the_line(measure, text, name, message):
    with pytest.raises(rs.InputError, match=message):
        measure(text, "y", {name: 5})


def test_a_name_that_never_reaches_the_simulation_is_pointed_out(write):
    text = """
        import random
        NURSES, RATE = 2, 1
        def wait(nurses=NURSES):
            return random.expovariate(RATE * nurses)
        y = wait(3)
    """
    designs = rs.grid(NURSES=[1, 2], RATE=[1, 2])
    simulator = rs.ScriptSimulator(write(text), designs, {"cost": "y + 0.1*NURSES"})
    (warning,) = rs.select(simulator, delta=0.5, rare=1, seed=1).warnings
    assert "Varying NURSES seems to have changed nothing" in warning


@pytest.mark.parametrize(
    ("use", "is_unused"),
    [
        ("pass", True),
        ("print('With', N, f'or {N:2} nurses')", True),
        ("print(y + N)", False),
        ("y *= N", False),
        ("y *= globals()['N']", False),
    ],
)
def test_a_name_that_is_never_read_is_pointed_out_whatever_the_cost(write, use, is_unused):
    text = f"import random\nN = 2\ny = random.random()\n{use}"
    simulator = rs.ScriptSimulator(write(text), rs.grid(N=[1, 9]), {"cost": "y * N"})
    warnings = rs.select(simulator, delta=9, rare=1, seed=1).warnings
    assert any("never uses N" in each for each in warnings) == is_unused


def test_a_process_that_is_cut_short_neither_prints_later_nor_adds_to_the_output(measure, capfd):
    text = """
        import simpy
        stays = []
        def visit(env, stay):
            try:
                yield env.timeout(stay)
            finally:
                stays.append(stay)
                print("gone")
        env = simpy.Environment()
        env.process(visit(env, 1)), env.process(visit(env, 9))
        env.run(until=5)
    """
    stays = measure(text, "stays")
    gc.collect()
    assert (stays, capfd.readouterr().out) == ([1], "")


def test_helper_modules_are_fresh_and_the_callers_own_are_left_alone(write, measure, monkeypatch):
    write("N = 1\nTWICE = 2 * N\nseen = []", "helper.py")
    write("from . import inner", "package/__init__.py")
    write("from helper import seen\nM = 1\nseen.append(M)", "package/inner.py")
    write("seen = []", "dynamic.py")
    monkeypatch.setitem(sys.modules, "helper", pytest)
    text = """
        import importlib, package
        from helper import *
        late = importlib.import_module("dynamic").seen
        late.append(1)
    """
    for n in (3, 4):
        design = {"helper.N": n, "package.inner.M": 7}
        assert measure(text, "TWICE, seen, late, helper.N", design) == (2 * n, [7], [1], n)
    assert sys.modules["helper"] is pytest
    assert not {"package", "package.inner", "dynamic"} & sys.modules.keys()


def test_a_module_on_the_scripts_own_search_path_can_be_varied(write, measure):
    write("N = 1", "lib/settings.py")
    text = """
        import os, sys
        HERE = os.path.dirname(__file__)
        sys.path.insert(0, os.path.join(HERE, "lib"))
        import settings
    """
    assert measure(text + "    y = settings.N", "y", {"settings.N": 4}) == 4


def test_an_imported_name_that_the_script_overwrites_is_refused(write, measure):
    write("N = 1", "helper.py")
    with pytest.raises(rs.InputError, match=r"model.py, line 2"):
        measure("from helper import N\nN = 2", "N", {"helper.N": 5})


def test_a_list_that_the_script_changes_is_its_own(measure):
    design = {"stock": [1, 2]}
    assert measure("stock = [0]\nstock.append(3)", "sum(stock)", design) == 6
    assert design == {"stock": [1, 2]}


ENUM = "import enum\nRule = enum.Enum('Rule', 'FIFO LIFO')\nX = Rule.FIFO\ny = X.value"
KINDS = {
    "array": ("import numpy as np\nX = np.array([1, 1]) / 60\ny = list(2 * X)", [3, 4], [6, 8]),
    "float": ("import numpy as np\nX = 9.0\na = np.full(1, X)\na[0] -= 0.5\ny = a[0]", 3, 2.5),
    "member": (ENUM, "LIFO", 2),
    "member in full": (ENUM, "Rule.LIFO", 2),
    "function": ("def a(): return 1\ndef b(): return 2\nX = a\ny = X()", "b", 2),
    "constant": ("FIFO, LIFO = 1, 2\nX = FIFO\ny = X", "LIFO", 2),
    "word": ("def lifo(): pass\nUSUAL = 'fifo'\nX = USUAL\ny = X", "lifo", "lifo"),
    "digits": ("X = '1'\ny = X == '2'", 2, True),
    "none": ("X = 'fifo'\ny = X == 'none'", None, True),
    "no text": ("X = 'fifo'\ny = X is None", None, True),
}


@pytest.mark.parametrize(("text", "value", "expected"), KINDS.values(), ids=KINDS)
def test_a_value_takes_the_kind_of_the_one_it_replaces(measure, text, value, expected):
    assert measure(text, "y", {"X": value}) == expected


def test_a_word_that_names_no_member_is_refused(measure):
    with pytest.raises(rs.InputError, match=r"nothing called LIF0 at model.py, line 3"):
        measure(ENUM, "y", {"X": "LIF0"})


def test_a_notebook_runs_like_a_script(write):
    cells = [
        "!pip install simpy\n%matplotlib agg\nN = 1",
        "%%bash\nls",
        "%%time\ny = 7 % N\ndisplay(y)",
    ]
    cells += ["z = (7\n  % 4)"]
    book = [{"cell_type": "markdown", "source": "N = 2"}]
    book += [{"cell_type": "code", "source": cell.splitlines(True)} for cell in cells]
    path = write(json.dumps({"cells": book}), "model.ipynb")
    simulator = rs.ScriptSimulator(path, rs.grid(N=[5, 0]), {"y": "y + z"})
    assert simulator.replay(0, rs.Scenario(1, 0)) == {"y": 5}
    with pytest.raises(BadOutput, match=r"code cell 3, line 2 \(y = 7 % N\)"):
        simulator.replay(1, rs.Scenario(1, 0))
    with pytest.raises(rs.InputError, match="not a notebook"):
        rs.ScriptSimulator(write("[1]", "other.ipynb"))


def test_the_script_has_the_process_as_if_it_were_run_alone(measure, capfd, tmp_path):
    text = """
        import argparse, io, logging, os, pickle, sys
        sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8")
        logging.basicConfig(stream=sys.stdout, level=logging.INFO)
        argparse.ArgumentParser().parse_args()
        class Thing: pass
        pickle.dumps(Thing())
        os.chdir("..")
        import numpy
        numpy.seterr(under="raise")
        print("noise", file=sys.stderr)
        logging.info("Cost 4")
        exit()
    """
    assert [measure(text, "printed('Cost')") for _ in range(2)] == [4, 4]
    assert capfd.readouterr() == ("", "")
    assert tmp_path.samefile(".")
    assert np.geterr()["under"] == "ignore"


def test_prints_are_shown_if_asked_for(measure, capsys):
    assert measure("print('Cost 4')", "printed('Cost')", show_prints=True) == 4
    assert capsys.readouterr().out == "Cost 4\n"


def test_plots_neither_block_nor_stay_nor_touch_the_callers(measure, tmp_path):
    from matplotlib import pyplot

    own = pyplot.figure()
    text = """
        import matplotlib
        matplotlib.use("TkAgg")
        import matplotlib.pyplot as plt
        counts, _, _ = plt.hist([1, 1, 2], bins=2)
        plt.savefig("plot.png")
        plt.pause(100)
        plt.show()
    """
    before = pyplot.get_fignums()
    assert measure(text, "counts[0]") == 2
    assert (pyplot.get_fignums(), own.axes) == (before, [])
    assert not (tmp_path / "plot.png").exists()
    pyplot.close(own)


def test_an_exception_in_a_process_names_the_scripts_line(write):
    text = """
        import simpy
        N = 1
        def process(env):
            yield env.timeout(1 / N)
        env = simpy.Environment()
        env.run(env.process(process(env)))
    """
    simulator = rs.ScriptSimulator(write(text), rs.grid(N=[1, 0]), {"y": "env.now"})
    with pytest.raises(rs.ModelError, match=r"ZeroDivisionError at model.py, line 4") as caught:
        rs.select(simulator, delta=1)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_failing_exit_is_a_failure(measure):
    with pytest.raises(BadOutput, match=r"sys.exit\(3\) at model.py, line 2"):
        measure("import sys; y = 1\nsys.exit(3)", "y")


def test_a_slow_replication_is_pointed_out_while_it_runs(write, capfd, monkeypatch):
    monkeypatch.setattr("simopt_rs.simulators.script.watchdog._LEAST_SECONDS", 0.1)
    monkeypatch.setattr("simopt_rs.simulators.script.watchdog._FACTOR", 2)
    text = "import time\nWAIT = 0\ntime.sleep(WAIT)"
    simulator = rs.ScriptSimulator(write(text), rs.grid(WAIT=[0, 1.5]), {"y": "WAIT"})
    for index in (0, 0, 0, 1):
        simulator.replay(index, rs.Scenario(1, 0))
    said = capfd.readouterr().err
    assert said.count("--timeout") == 1
    assert "{'WAIT': 1.5}" in said
    assert "model.py, line 3" in said
