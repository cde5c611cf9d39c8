"""Workers run the model that the caller has. The serial run is the oracle, and the guard is off."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

import simopt_rs as rs
from tests.helpers import ROOT, assert_same_run, cli

FILES = {
    "plant.py": """
import abc, collections, contextlib, dataclasses, enum, functools, typing
from random import expovariate
import attrs

DEMAND, SERVERS, CONFIG = 20, 1, {"price": 3}
FIFO = object()

class g:
    nurses = 2

class Shift(enum.Enum):
    DAY, NIGHT = 1, 2

class Point(typing.NamedTuple):
    x: int = 1

class Base(abc.ABC):
    @abc.abstractmethod
    def cost(self): ...
    def total(self): return 1 + g.nurses

@dataclasses.dataclass(frozen=True)
class Design(Base):
    size: int
    rule: object = FIFO
    shift: Shift = Shift.NIGHT
    @functools.cached_property
    def doubled(self): return 2 * self.size * CONFIG["price"]
    def cost(self): return super().total() + self.doubled + (self.rule is FIFO) + self.shift.value

@attrs.frozen
class Slotted:
    rate: float = 2.0

@functools.cache
def data(): return DEMAND + Point().x + Slotted().rate

@contextlib.contextmanager
def surcharge(): yield DEMAND

def wait(): return expovariate(SERVERS)
""",
    "depot/__init__.py": "",
    "depot/parts/__init__.py": "from . import rates\n",
    "depot/parts/rates.py": "RATE = 1\ndef rate(): return RATE\n",
    "depot/late.py": """
LEVEL = 1
def level():
    from .parts import rates
    return rates.RATE
""",
    "helper.py": """
class Rule:
    def fee(self): return 1
def fee(): return min(Rule().fee(), 5)
""",
    "site-packages/library/__init__.py": """
TRACE, OPTIONS, _mode = 1, {"gain": 1}, 1
class Defaults:
    beds = 1
def mode(value): global _mode; _mode = value
def run(): return TRACE + 10 * OPTIONS["gain"] + 100 * Defaults.beds + 1000 * _mode
""",
    "model.py": """
import functools, pathlib, sys
sys.path.append(str(pathlib.Path(__file__).parent / "site-packages"))
import numpy as np, simopt_rs as rs
import depot.late, depot.parts, helper, library, plant
from numpy.random import normal

plant.DEMAND, plant.CONFIG["price"], plant.g.nurses = 40, 5, 7
depot.parts.rates.RATE, depot.late.LEVEL = 3, 4
library.TRACE, library.OPTIONS["gain"], library.Defaults.beds = 2, 3, 4
library.mode(5)
A = B = 0

@functools.lru_cache(maxsize=None)
def fibonacci(n): return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
def own(): return A + 10 * B
def by_name(): return 6
def box():
    held = 0
    def put(value): nonlocal held; held = value
    return put, lambda: held
put, get = box()

def model(design, scenario):
    from depot.late import LEVEL, level
    plant.SERVERS = design.size
    globals().update(A=design.size)
    setattr(sys.modules[__name__], "B", design.size)
    put(design.size)
    with plant.surcharge() as extra:
        return {
            "wait": plant.wait() + normal(), "cost": design.cost(), "data": plant.data(),
            "extra": extra, "rate": depot.parts.rates.rate(), "late": LEVEL + level(),
            "own": own(), "named": globals()["by_" + "name"](),
            "box": get(), "least": np.ones(2).min(),
            "fee": helper.fee(), "library": library.run(), "cached": fibonacci(9),
            "class": isinstance(design, plant.Design) and design.shift is plant.Shift.NIGHT,
        }

simulator = rs.FunctionSimulator(model, [plant.Design(1), plant.Design(3)], seed_globals=True)
procedure = rs.Procedure(objective="wait", stopping=rs.MaxSimulations(8))
""",
}
SCRIPT = """
pathlib.Path("helper.py").write_text('''
class Rule:
    def fee(self): return 2
    def __new__(cls): raise SystemExit
def min(*_): return 3
def fee(): return 4
''')
def run(**options):
    result = procedure.run(simulator, seed=1, verify=False, **options)
    print(json.dumps({name: [list(row) for row in rows] for name, rows in result.outputs.items()}))
import json, shutil
run(workers=2)
run(timeout=60)
shutil.rmtree("depot"), pathlib.Path("plant.py").unlink()  # As on another machine.
run(workers=2)
run()
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    return tmp_path


@pytest.mark.slow
def test_a_script_with_settings_edits_and_missing_files(project):
    (project / "model.py").write_text(FILES["model.py"] + SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, "model.py"], env=environment)
    *others, serial = map(json.loads, printed.splitlines())
    assert others == [serial] * 3
    expected = {"cost": 41, "data": 43, "late": 7, "own": 33, "fee": 1, "library": 5432, "box": 3}
    assert {name: serial[name][1][0] for name in expected} == expected


@pytest.mark.slow
def test_the_command(project):
    flags = ("run", "model.py", "--seed", 1, "--json", "--no-verify")
    serial, pooled = (json.loads(cli(*flags, "--workers", n).stdout) for n in (1, 2))
    assert pooled["alternatives"] == serial["alternatives"]


CONNECTED = """
import functools, sqlite3, threading
DB, SCALE, CONFIG = sqlite3.connect(":memory:"), 1, {"lock": threading.Lock(), "shift": 0}
DB.executescript("CREATE TABLE fees (fee); INSERT INTO fees VALUES (0)")

@functools.singledispatch
def cost(x, scenario):
    (fee,) = DB.execute("SELECT fee FROM fees").fetchone()
    return SCALE * x + fee + CONFIG["shift"] + scenario.rng().random()
"""


def test_what_cannot_be_sent_is_imported_and_the_rest_of_it_updated(imported):
    module = imported("connected", CONNECTED)
    module.SCALE, module.CONFIG["shift"] = -1, 7
    settings = {"delta": 1, "seed": 1, "n0": 3}
    pooled = rs.select(module.cost, [1, 2], timeout=60, **settings)
    assert pooled.selected == (2,)
    assert_same_run(pooled, rs.select(module.cost, [1, 2], **settings))


@pytest.mark.parametrize("limit", [None, 10_000])
def test_a_change_that_cannot_be_sent_stops_the_run_with_nothing_stored(imported, limit):
    module = imported("connected", CONNECTED)
    module.DB.execute("UPDATE fees SET fee = 5")
    settings = {"delta": 1, "seed": 1, "checkpoint": "run.sqlite", "max_simulations": limit}
    with pytest.raises(rs.ModelError, match=r"on a worker, but .*connected\.DB"):
        rs.select(module.cost, [1, 2], timeout=60, **settings)
    mended = rs.select(module.cost, [1, 2], **settings)
    assert mended.samples[0].min() >= 6
    assert mended.resumed == 0


def test_a_long_lived_worker_follows_the_caller_from_run_to_run(imported):
    module = imported("levels", "LEVEL = 0\ndef cost(x, s): return x + LEVEL + s.rng().random()")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        options = {"executor": executor, "budget": 4, "seed": 1, "verify": False}
        rankers = []
        for module.LEVEL in (100, 200):
            rankers.append(rs.Ranker(module.cost, **options))
            rankers[-1].rank([1, 2])
        means = [ranker.rank([3, 4]).means[0] // 1 for ranker in rankers]
    assert means == [103, 203]


@pytest.mark.slow
def test_a_long_chain_of_calls_does_not_overflow_the_stack(imported):
    steps = "".join(f"def f{k}(x): return f{k + 1}(x) if x < 0 else x\n" for k in range(1500))
    module = imported("chain", steps + "def cost(x, s): return f0(x) + s.rng().random()")
    assert rs.select(module.cost, [2, 1], delta=1, n0=3, timeout=60).selected == (1,)


def test_a_notebooks_variable_that_cannot_be_sent_is_named():
    notebook = {"__name__": "__main__", "gate": threading.Lock()}
    exec("def cost(x, scenario): return gate.locked()", notebook)
    with pytest.raises(rs.InputError, match=r"cannot be sent .* uses gate"):
        rs.select(notebook["cost"], [1], delta=1, workers=2)
