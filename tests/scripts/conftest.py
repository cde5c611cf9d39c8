import textwrap

import pytest

import simopt_rs as rs


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into the working folder, which is empty at first."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="model.py"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
        return name

    return write


@pytest.fixture
def measure(write):
    """The value of an expression after one replication of a script."""

    def measure(text, expression, design=None, *, index=0, **settings):
        design = design or {}
        simulator = rs.ScriptSimulator(write(text), [design], {"y": expression}, **settings)
        return simulator.simulate(design, rs.Scenario(1, index))["y"]

    return measure


@pytest.fixture
def select(write):
    """A run among N = 1 and 2 on a script that ends with these lines. Its y is what they add."""

    def select(text, designs=(1, 2), **settings):
        head = "import json, os, pathlib, random, shutil, sqlite3, sys\nN = 1\ny = 0\n"
        script = write(f"{head}{textwrap.dedent(text)}\ncost = y + random.gauss(9 * N, N)")
        simulator = rs.ScriptSimulator(script, rs.grid(N=designs))
        question = {"objective": "cost", "delta": 1, "seed": 1, "rare": 1}
        return rs.select(simulator, **question | settings)

    return select
