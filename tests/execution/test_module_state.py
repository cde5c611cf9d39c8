"""A worker keeps what its own import made, and gets what the caller changed afterwards."""

import json
import os
import sqlite3
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.execution.backends.dispatch import Dispatcher
from simopt_rs.execution.backends.jobs import Model
from tests.execution.workshop import SETTINGS, WORKSHOP, assert_like_serial, changed
from tests.helpers import assert_same_run, cli


@pytest.mark.parametrize("options", [{"workers": 2}, {"timeout": 60}])
def test_workers_keep_their_own_and_get_the_callers_changes(imported, options):
    assert_like_serial(changed(imported("workshop", WORKSHOP)), **options)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_executor_does_not_share_the_callers_folder(imported):
    with ProcessPoolExecutor(1, mp_context=get_context("fork")) as executor:
        assert_like_serial(changed(imported("workshop", WORKSHOP)), executor=executor)


SCRATCH = """
import os, tempfile
WORK, SHIFT = tempfile.mkdtemp(), 0
MAKER = f"{WORK}/{os.getpid()}"
os.mkdir(MAKER)
def cost(x, scenario):
    return x + SHIFT + scenario.rng().random() + (str(os.getpid()) not in os.listdir(WORK))
"""


def test_an_installed_model_keeps_its_folder_and_gets_its_settings(imported, tmp_path):
    module = imported("installed", SCRATCH, tmp_path / "site-packages")
    module.SHIFT = 5
    pooled = rs.select(module.cost, [1, 2], workers=2, verify=False, **SETTINGS)
    assert_same_run(pooled, rs.select(module.cost, [1, 2], **SETTINGS))


@pytest.mark.slow
def test_the_commands_model_file_has_a_folder_on_each_worker(imported, tmp_path):
    text = SCRATCH + "import simopt_rs as rs\nsimulator = rs.FunctionSimulator(cost, [1, 2])"
    (tmp_path / "model.py").write_text(text)
    printed = cli("check", tmp_path / "model.py").stdout
    assert "Passed: A worker gives the same" in printed


LARGE = """
import numpy as np
MAPPED = np.load("demand.npy", mmap_mode="r")
TABLE = {"prices": np.arange(500_000.0), "fee": 1}
ROUTES = [(k, str(k)) for k in range(20_000)]
def cost(x, scenario):
    return x * TABLE["fee"] + MAPPED[scenario.index] + TABLE["prices"][-1] + len(ROUTES)
"""


def payload_of(model, alternatives=(1, 2)):
    shipped = Model(rs.FunctionSimulator(model), alternatives)
    dispatcher = Dispatcher(shipped, {"timeout": 60})
    try:
        dispatcher.prepare()
    finally:
        dispatcher.close()
    return shipped.payload


def test_large_data_travel_only_if_they_have_changed(imported):
    np.save("demand.npy", np.arange(500_000.0))
    module = imported("large", LARGE)
    module.TABLE["fee"] = 2
    assert len(payload_of(module.cost)) < 20_000
    module.TABLE["prices"][-1] = 7
    pooled = rs.select(module.cost, [1, 2], timeout=60, verify=False, **SETTINGS)
    assert pooled.samples[0][0] == 2 + 7 + 20_000


def test_a_notebooks_mapped_array_and_view_stay_what_they_are(tmp_path):
    np.save(tmp_path / "demand.npy", np.arange(500_000.0))
    state = np.zeros(4)
    notebook = {"__name__": "__main__", "state": state, "queues": state[1:3]}
    notebook["demand"] = np.load(tmp_path / "demand.npy", mmap_mode="r")[10:]
    exec("def cost(x, s):\n queues[:] = x + demand[s.index]\n return state.sum()", notebook)
    assert len(payload_of(notebook["cost"])) < 20_000
    pooled = rs.select(notebook["cost"], [1, 2], timeout=60, verify=False, **SETTINGS)
    assert pooled.samples[1][:2].tolist() == [24, 26]


def test_a_value_that_each_import_draws_is_named_with_its_remedy(imported):
    text = "import secrets\nSEED = secrets.randbits(30)\ndef cost(x, s): return x + SEED + s.index"
    module = imported("drawn", text)
    with pytest.raises(rs.ModelError, match=r"drawn\.SEED another value.*setup"):
        rs.select(module.cost, [1, 2], timeout=60, **SETTINGS)


DATABASE = """
import sqlite3
DB, FEE = sqlite3.connect(":memory:", check_same_thread=False), 0
DB.executescript("CREATE TABLE fees (fee); INSERT INTO fees VALUES (0)")
def load(): DB.execute("UPDATE fees SET fee = fee + 5")
def cost(x, scenario):
    return x + FEE + DB.execute("SELECT fee FROM fees").fetchone()[0] + scenario.rng().random()
"""


@pytest.mark.parametrize("where", ["here", "workers", "threads"])
def test_setup_runs_once_in_each_process(imported, where):
    module = imported("database", DATABASE)
    with ThreadPoolExecutor(1) as executor:
        options = {"here": {}, "workers": {"workers": 2}, "threads": {"executor": executor}}[where]
        result = rs.select(module.cost, [1, 2], setup=module.load, **options, **SETTINGS)
    assert set(result.samples[0] // 1) == {6}


def test_a_setup_that_fails_on_a_worker_says_so():
    with pytest.raises(rs.InputError, match="setup raised ZeroDivisionError"):
        rs.select(max, [1], setup=lambda: 1 / 0, timeout=60, verify=False, **SETTINGS)


def test_without_carrying_a_worker_has_the_module_as_imported(imported):
    module = imported("database", DATABASE)
    module.FEE = 100
    options = {"timeout": 60, "carry_state": False, **SETTINGS}
    assert rs.select(module.cost, [1, 2], verify=False, **options).means[0] < 3
    with pytest.raises(rs.ModelError, match="carry_state=False"):
        rs.select(module.cost, [1, 2], **options)


def test_a_setting_that_cannot_be_sent_is_refused_even_if_no_check_would_show_it(imported):
    module = imported("gated", "GATE = 1\ndef cost(x, s): return x + bool(GATE) + s.rng().random()")
    module.GATE = threading.Lock()
    with pytest.raises(rs.InputError, match=r"You have set gated\.GATE .* setup"):
        rs.select(module.cost, [1, 2], timeout=60, verify=False, **SETTINGS)


def test_what_an_earlier_run_left_behind_is_named_and_not_refused(imported):
    text = """
ARRIVALS = ()
def cost(x, s):
    global ARRIVALS
    ARRIVALS = (s.rng().random() for _ in range(9))
    return x + next(ARRIVALS)
"""
    module = imported("arrivals", text)
    serial = rs.select(module.cost, [1, 2], **SETTINGS)
    pooled = rs.select(module.cost, [1, 2], timeout=60, **SETTINGS)
    assert_same_run(pooled, serial)
    assert "arrivals.ARRIVALS did not reach" in pooled.warnings[0]


def test_a_connection_made_on_first_use_is_made_again(imported):
    text = """
import sqlite3
_db = None
def cost(x, scenario):
    global _db
    _db = _db or sqlite3.connect(":memory:")
    return _db.execute("SELECT ?", [x]).fetchone()[0] + scenario.rng().random()
"""
    module = imported("lazy", text)
    serial = rs.select(module.cost, [1, 2], **SETTINGS)
    assert isinstance(module._db, sqlite3.Connection)
    pooled = rs.select(module.cost, [1, 2], timeout=60, **SETTINGS)
    assert_same_run(pooled, serial)
    assert pooled.warnings == serial.warnings


def test_a_worker_that_lacks_the_modules_data_gets_them_by_value(imported, tmp_path):
    (tmp_path / "fee.txt").write_text("7")
    text = "FEE = int(open('fee.txt').read())\ndef cost(x, s): return x + FEE + s.rng().random()"
    module = imported("fees", text)
    (tmp_path / "elsewhere").mkdir()
    where = {"initializer": os.chdir, "initargs": [tmp_path / "elsewhere"]}
    with ProcessPoolExecutor(1, mp_context=get_context("spawn"), **where) as executor:
        remote = rs.select(module.cost, [1, 2], executor=executor, **SETTINGS)
    assert_same_run(remote, rs.select(module.cost, [1, 2], **SETTINGS))


def test_a_long_lived_worker_forgets_a_change_that_was_undone(imported):
    text = """
import functools
LEVEL = 0
@functools.cache
def level(): return LEVEL
def cost(x, s): return x + level() + s.rng().random()
"""
    module, means = imported("levels", text), []
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        for module.LEVEL in (100, 0):
            result = rs.select(module.cost, [1, 2], executor=executor, verify=False, **SETTINGS)
            means.append(result.means[0] // 1)
    assert means == [101, 1]


def test_a_searchs_candidates_bring_the_settings_of_their_module(imported):
    text = """
import dataclasses
FEE, FIFO = 0, object()
@dataclasses.dataclass(frozen=True)
class Policy:
    size: int
    rule: object = FIFO
    def cost(self): return self.size + FEE + 10 * (self.rule is FIFO)
"""
    module = imported("policies", text)
    module.FEE = 100
    options = {"budget": 4, "seed": 1, "timeout": 60, "verify": False}
    with rs.Ranker(lambda policy, s: policy.cost() + s.rng().random(), **options) as ranker:
        assert ranker.rank([module.Policy(1), module.Policy(2)]).means[0] // 1 == 111


@pytest.mark.slow
def test_the_command_takes_a_setup_function(tmp_path):
    text = DATABASE + "import simopt_rs as rs\nsimulator = rs.FunctionSimulator(cost, [1, 2])"
    (tmp_path / "model.py").write_text(text)
    flags = "--setup", "load", "--workers", 2, "--run-ahead", "--delta", 1, "--json"
    document = json.loads(cli("run", tmp_path / "model.py", *flags).stdout)
    assert document["alternatives"][0]["mean"] // 1 == 6
