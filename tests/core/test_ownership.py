import os
import subprocess
import sys

import pytest

import simopt_rs as rs
from simopt_rs.core.code.ownership import is_users

PROGRAM = """
import random, simopt_rs as rs
def model(x, scenario):
    return (x - 2) ** 2 + random.Random(scenario.seed).gauss(0, 1)
print(rs.select(model, [1, 2, 3], delta=0.5, seed=1, workers=2).selected)
print(rs.ScriptSimulator("shop.py", [{}], {"y": "y"}).replay(0, rs.Scenario(1, 0)))
"""


def test_a_file_is_the_same_ones_through_a_link(tmp_path):
    for number, module in enumerate([os, pytest, rs]):
        link = tmp_path / str(number)
        folder, name = os.path.split(module.__file__)
        link.symlink_to(folder)
        assert not is_users(str(link / name))
    assert is_users(str(tmp_path / "model.py"))


@pytest.mark.slow
def test_a_linked_prefix_gives_the_same_answers(tmp_path):
    (tmp_path / "opt").symlink_to(sys.base_prefix)
    (tmp_path / "site").mkdir()
    moved = f"import sys\nsys.base_prefix = sys.base_exec_prefix = {str(tmp_path / 'opt')!r}"
    (tmp_path / "site" / "sitecustomize.py").write_text(moved)
    (tmp_path / "shop.py").write_text("import random\ny = random.gauss(96, 24)")

    def run(**variables):
        return subprocess.check_output(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=os.environ | variables, timeout=100
        )

    assert run(PYTHONPATH=str(tmp_path / "site")) == run()
