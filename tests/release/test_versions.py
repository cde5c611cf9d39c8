"""Draws and checkpoints are the same on every version of Python. Run it on each."""

import ast
import shutil
import sys

import pytest

import simopt_rs as rs
from simopt_rs.core.code.unparsing import unparse
from simopt_rs.execution.fingerprint import fingerprint
from tests.helpers import FIXTURES, noisy

FOLDER = FIXTURES / "versions"
# The stored checkpoints know these by their text, or before format 4 by their bytecode.
RULES = {"near": lambda x: x + 1, "far": lambda x: max([x * k for k in (2, 30)])}
SETTINGS = {"delta": 0.5, "seed": 1, "rare": 1}


def run_script(checkpoint):
    script = rs.ScriptSimulator(FOLDER / "model.py", rs.grid(N=[1, 9]))
    return rs.select(script, objective="y", checkpoint=checkpoint, **SETTINGS)


def run_rules(checkpoint):
    return rs.select(lambda rule, s: noisy(rule(1), s), RULES, checkpoint=checkpoint, **SETTINGS)


def assert_resumes(run, name, tmp_path):
    copy = shutil.copy(FOLDER / f"{name}.sqlite", tmp_path)
    stored = rs.analyze(copy)
    for _ in range(2):  # Before and after a migration.
        resumed = run(copy)
        assert (resumed.resumed, resumed.warnings) == (stored.counts.sum(), ())
    return resumed


@pytest.mark.parametrize("run", [run_script, run_rules])
def test_format_4_from_python_3_11_resumes_with_the_draws_of_a_fresh_run(run, tmp_path):
    resumed = assert_resumes(run, f"{run.__name__}-format-4", tmp_path)
    assert resumed.averages() == pytest.approx(run(None).averages(), rel=1e-12)


@pytest.mark.parametrize("run", [run_script, run_rules])
def test_format_3_resumes_on_the_python_that_wrote_it(run, tmp_path):
    python = "{}.{}".format(*sys.version_info)
    name = f"{run.__name__}-format-3-python-{python}"
    # Early releases of 3.12 and 3.13 chose other quotes than the later ones.
    if run is run_script and ast.unparse(ast.parse("""f"{x['a']}" """)).startswith("f'"):
        name += "-early"
    if not (FOLDER / f"{name}.sqlite").exists():
        pytest.skip("Format 3 was not written by this Python.")
    assert_resumes(run, name, tmp_path)


#: As Python 3.11 spells them.
TEXTS = [
    r'''f"a{job['kind']}"''',
    r"f'{x!r:>{width}}\n{{{(lambda: 1)}}}{ {1: 2}}'",
    r"""f'''{d['a']} "{f'{y:.1f}'}" it's'''""",
    r"""f'''{d["it's"]}\t"'''""",
    r"f'{(a if b else c)}{(a, b)}{a or b}'",
]


@pytest.mark.parametrize("text", TEXTS)
def test_an_f_string_has_one_spelling(text):
    assert unparse(ast.parse(text)) == text
    if sys.version_info < (3, 12):
        assert ast.unparse(ast.parse(text)) == text


def test_lambdas_on_one_line_and_within_each_other_are_told_apart():
    outer, other = (lambda a: lambda b: a + b), (lambda a: lambda b: a - b)
    rules = [outer, other, outer(1), other(1), outer(2), lambda: 1, lambda: 2, lambda a, b: a - b]
    rules += [lambda a, b: b - a, eval("lambda: 3"), eval("lambda: 4")]
    assert len(set(map(fingerprint, rules))) == len(rules)
    assert fingerprint(lambda a, b: a - b) == fingerprint(rules[7])
