import re
import subprocess
import sys

import simopt_rs as rs
from simopt_rs.default import constants
from tests.helpers import ROOT


def test_importing_loads_no_heavy_library():
    script = "import sys, simopt_rs; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    heavy = {"scipy.stats", "matplotlib", "pandas", "rich", "typer", "jinja2", "simpy", "sqlite3"}
    assert not loaded & heavy


def test_the_reference_lists_every_public_name():
    reference = "".join(p.read_text(encoding="utf-8") for p in ROOT.glob("docs/reference/*.rst"))
    assert [name for name in rs.__all__ if f":: {name}\n" not in reference] == ["__version__"]


def test_the_readme_shows_real_output_and_the_command_that_ci_runs(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", readme, re.DOTALL))
    exec(blocks["python"], {})
    assert capsys.readouterr().out == blocks["text"]
    assert blocks["sh"].splitlines()[1] in (ROOT / ".ci/run").read_text()


def test_the_docs_call_the_tuned_constants_by_their_names():
    page = (ROOT / "docs/background/default.rst").read_text(encoding="utf-8")
    names = re.findall(r"``([A-Z_]+)``", page)
    assert len(names) > 15
    assert [name for name in names if not hasattr(constants, name)] == []
