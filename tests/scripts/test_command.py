"""Scripts on the command line, and with the rest of the package."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

import simopt_rs as rs
from simopt_rs.cli import app
from simopt_rs.cli.script_flags import _values
from tests.benchmarks import scripts as benchmark
from tests.helpers import ROOT

BAKERY = """
    import random
    from prices import PRICE
    LOAVES = 90
    random.seed(1)
    sold = [min(LOAVES, random.gauss(96, 24)) for day in range(7)]
    waste = LOAVES - sum(sold) / 7
    profit = PRICE * sum(sold) / 7 - LOAVES
    print("Profit:", profit)
"""
QUESTION = "model.py --vary LOAVES=70..150:40 --seed 1 --objective profit --maximize --delta 1"


@pytest.fixture(autouse=True)
def bakery(write):
    write("PRICE = 3", "prices.py")
    write(BAKERY)


def command(text):
    return CliRunner().invoke(app, shlex.split(text), catch_exceptions=False)


def answer(text):
    ran = command(f"run {text} --json")
    assert ran.exit_code == 0, ran.output
    return json.loads(ran.stdout)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2..4,8", [2, 3, 4, 8]),
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("-1,1e3, fifo,shortest first", [-1, 1000.0, "fifo", "shortest first"]),
        ("false,True,None", [False, True, None]),
        ("[1,2],(3,4),'a,b',{'k':1,'m':2}", [[1, 2], (3, 4), "a,b", {"k": 1, "m": 2}]),
    ],
)
def test_values_are_literals_words_or_ranges(text, values):
    assert repr(_values("--vary", text)) == repr(values)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary LOAVES", "must look like"),
        ("--vary LOAVES=5..2", "goes upwards"),
        ("--vary LOAVES=1.5..2.5", "needs its step"),
        ("--vary LOAVES=1/2,1", "cannot be '1/2,1'"),
        ("--vary LOAVES=1..99999999999", "the limit is"),
        ("--vary LOAVES=1,2 --vary LOAVES=3", "twice"),
        ("--vary LOAVES=1,2 --set LOAVES=3", "both varied and fixed"),
        ("--vary LOAVES=1,2 --set PRICE=3,4", "one value"),
        ("--vary LOAVES=1,2", "Say what to measure"),
        ("--vary LOAVES=1,2 --objective proft", "Did you mean 'profit'"),
        ("--vary LOAVES=1,2 --objective sold --warmup 3", "applies only to waits"),
        ("--vary LOAVS=1,2 --objective profit", "Did you mean 'LOAVES'"),
    ],
)
def test_bad_flags_exit_with_2(flags, message):
    ran = command(f"run model.py {flags} --delta 1")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert message in ran.stderr


def test_a_plain_variable_is_an_objective_and_set_holds_for_all():
    assert answer(QUESTION)["selected"] == ["LOAVES=110"]
    assert answer(f"{QUESTION} --set prices.PRICE=1.1")["selected"] == ["LOAVES=70"]
    assert answer(f"{QUESTION} --where 'LOAVES != 110'")["selected"] != ["LOAVES=110"]


@pytest.mark.slow
def test_constraints_pareto_sets_statistics_and_reports():
    assert answer(f"{QUESTION} --constraint 'waste<=5~1'")["selected"] == ["LOAVES=70"]
    grid = "model.py --vary LOAVES=70..150:40 --seed 1"
    front = answer(f"{grid} --objective max:profit~1 --objective min:waste~1 --report r.html")
    assert sorted(front["selected"]) == ["LOAVES=110", "LOAVES=70"]
    assert "seeding was ignored" in Path("r.html").read_text("utf-8")
    assert answer(f"{grid} --objective 'sd(sold)' --delta 1")["selected"] == ["LOAVES=70"]


def test_the_only_output_stays_the_objective_beside_a_constraint_on_a_variable():
    question = "model.py --vary LOAVES=70..150:40 --seed 1 --output loss=-profit --delta 1"
    assert answer(f"{question} --constraint 'waste<=5~1'")["selected"] == ["LOAVES=70"]


def test_workers_need_no_files_and_give_the_serial_run():
    simulator = rs.ScriptSimulator("model.py", rs.grid(LOAVES=[70, 110, 150]))
    Path("model.py").unlink()
    Path("prices.py").unlink()
    question = {"objective": "profit", "maximize": True, "delta": 1, "seed": 1}
    serial = rs.select(simulator, **question)
    pooled = rs.select(simulator, workers=2, **question)
    assert (pooled.means.tolist(), pooled.warnings) == (serial.means.tolist(), serial.warnings)
    with ThreadPoolExecutor(2) as threads, pytest.raises(rs.InputError, match="threads share"):
        rs.select(simulator, executor=threads, **question)


def test_a_misuse_on_a_worker_is_bad_input(write):
    ran = command(
        f"run {write('N = 1; N = 2; y = N')} --vary N=3,4 --objective y --delta 1 --timeout 60"
    )
    assert ran.exit_code == 2
    assert "overwrites or sweeps it at model.py, line 1" in ran.stderr


@pytest.mark.slow
def test_dask_gives_the_serial_run():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as nodes:
        remote = answer(f"{QUESTION} --scheduler {nodes.scheduler_address}")
    assert remote["alternatives"] == answer(QUESTION)["alternatives"]


@pytest.mark.slow
def test_a_script_that_never_ends_is_stopped_by_the_timeout(write):
    write("N = 1\ny = N\nwhile N == 2:\n    pass")
    ran = command("run model.py --vary N=1,2 --objective y --delta 1 --timeout 3")
    assert (ran.exit_code, "'N=2'" in ran.stderr) == (1, True)
    assert "had not ended" in command("check model.py --set N=2 --timeout 0.5").stderr


@pytest.mark.slow
def test_a_search_varies_the_names_of_its_space():
    space = {"LOAVES": rs.Integer(50, 200)}
    question = {"objective": "profit", "maximize": True, "max_simulations": 400, "seed": 1}
    found = rs.optimize(rs.ScriptSimulator("model.py"), space, delta=1, **question)
    # The newsvendor's answer is 96 + 0.43 × 24.
    assert abs(found.selected[0]["LOAVES"] - 106) <= 8
    with pytest.raises(rs.InputError, match="Did you mean 'LOAVES'"):
        rs.optimize(rs.ScriptSimulator("model.py"), {"loaves": space["LOAVES"]}, **question)


@pytest.mark.slow
def test_a_search_judges_a_percentile_of_a_scripts_list():
    found = rs.optimize(
        rs.ScriptSimulator("model.py"),
        {"LOAVES": rs.Integer(50, 200)},
        objective={"p90(sold)": 3, "LOAVES": -1},
        maximize=True,
        max_simulations=600,
        delta=2,
        seed=1,
    )
    # The percentile follows the loaves up to that of the demand, 96 + 1.28 × 24.
    assert abs(found.selected[0]["LOAVES"] - 127) <= 6


def test_a_checkpoint_notices_edits_but_not_comments(write):
    stored = f"{QUESTION} --checkpoint runs.sqlite"
    first = answer(stored)
    write("# The bakery.\nPRICE = 3", "prices.py")
    assert answer(stored)["alternatives"] == first["alternatives"]
    assert "script has changed" in command(f"run {stored} --set PRICE=4").stderr
    write("PRICE = 3\nRARELY_USED = 1", "prices.py")
    refusal = command(f"run {stored} --no-verify").stderr
    assert "script has changed" in refusal
    version = refusal.split("keep_version='")[1].split("'")[0]
    assert answer(f"{stored} --keep-version {version}")["alternatives"] == first["alternatives"]


def test_a_resumed_run_and_a_check_repeat_the_scripts_remarks(write):
    write("import random\nN = 1\nprint(f'Cost {random.gauss(9, 2):.0f}')")
    flags = "model.py --vary N=1,3 --output 'cost=N * printed(\"Cost\")' --seed 1"
    for _ in range(2):
        printed = command(f"run {flags} --delta 0.5 --checkpoint runs.sqlite").stdout
        assert "'Cost' is rounded" in printed
        assert "never uses N" in printed
    assert "all of them from the checkpoint" in " ".join(printed.split())
    assert "never uses N" in command(f"check {flags}").stdout


@pytest.mark.slow
def test_a_file_that_workers_would_share_is_pointed_out(write):
    write("""
        import os, random
        N = 1
        with open(f"{os.getpid()}.txt", "w") as file:
            print(N + random.random() / N, file=file)
        y = float(open(f"{os.getpid()}.txt").read())
    """)
    question = "run model.py --vary N=1,5 --objective y --delta 1 --seed 1"
    assert "reads it back" not in command(question).stdout
    assert "reads it back" in command(f"{question} --workers 2").stdout


def test_opening_stored_results_evaluates_nothing():
    output = '--output \'cost=-profit + (open("touched", "w").close() or 0)\''
    found = answer(f"model.py --vary LOAVES=70,110 {output} --delta 1 --checkpoint runs.sqlite")
    Path("result.json").write_text(json.dumps(found), "utf-8")
    Path("touched").unlink()
    for file in ("runs.sqlite", "result.json"):
        command(f"analyze {file} --delta 1")
        assert not Path("touched").exists()
    assert "LOAVES=110" in command("analyze runs.sqlite --delta 1").stdout


def test_a_failure_prints_a_command_that_replays_it(write):
    write("import random\nN = 1\nprint('begun')\ny = 1 / (random.random() < 0.8) + N")
    failed = command("run model.py --vary N=1,2 --objective y --delta 0.01 --seed 1")
    assert (failed.exit_code, "begun" in failed.output) == (1, False)
    replayed = command(failed.stderr.split("simopt-rs ")[-1])
    assert (replayed.exit_code, replayed.stdout) == (1, "begun\n")
    assert "ZeroDivisionError at model.py, line 4" in replayed.stderr


def test_check_and_a_bare_run_list_the_names_and_offer_a_command_that_runs():
    listing = command("check model.py")
    assert listing.exit_code == 0
    for expected in ("LOAVES", "prices.PRICE", "printed('Profit')", "mean(sold)", "waste"):
        assert expected in listing.stdout
    bare = command("run model.py")
    assert (bare.exit_code, bare.stdout) == (2, listing.stdout)
    assert answer(listing.stdout.split("simopt-rs run ")[-1])["converged"]


def test_the_listing_passes_over_a_log_a_constant_and_the_length_of_the_run(write):
    write("""
        import random
        SIM_TIME, RATE, SPAN = 5, 1.5, [1, 2]
        stays = [random.uniform(*SPAN) * RATE for _ in range(SIM_TIME)]
        for car, stay in enumerate(stays):
            print("Car", car, "leaves after", stay)
    """)
    found = json.loads(command("check model.py --json").stdout)
    assert [each["expression"] for each in found["outputs"]] == ["mean(stays)"]
    assert "--vary RATE=" in found["command"]


def test_statistics_and_expressions_need_no_output_of_their_own():
    grid = "model.py --vary LOAVES=70..150:40 --seed 1 --delta 1"
    # A tenth of the days sell under 65 whatever is baked, and so only the cost differs.
    low = answer(f"{grid} --objective 'p10(sold) - 0.1*LOAVES' --maximize")
    assert low["selected"] == ["LOAVES=70"]
    sold_out = "--constraint 'share([x == LOAVES for x in sold] > 0)<=0.5~0.05'"
    assert answer(f"{grid} --objective LOAVES {sold_out}")["selected"] == ["LOAVES=110"]


def test_check_still_lists_the_names_of_a_script_that_asks(write):
    listing = command(f"check {write('RATE = 2; N = input()')}")
    assert (listing.exit_code, "RATE" in listing.stdout) == (1, True)
    assert "--set" in listing.stderr


def test_check_with_designs_tries_the_script_as_a_model():
    checked = command("check model.py --vary LOAVES=90,100 --objective profit --seed 1")
    assert checked.exit_code == 0, checked.output
    assert "A worker gives the same values" in checked.stdout


def test_the_readmes_command_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    block = Path("README.md").read_text("utf-8").split("```console\n")[1].split("```")[0]
    typed, shown = block.replace("\\\n", "").split("\n", 1)
    printed = command(typed.split("simopt-rs ")[1]).stdout
    assert printed == shown
    assert printed.splitlines()[0].endswith(("NURSES=3, DOCTORS=4", "NURSES=3, DOCTORS=5"))


def test_script_flags_are_refused_for_a_model_file():
    ran = command(f"run {ROOT}/models/queueing.py --vary agents=1,2")
    assert (ran.exit_code, "is a model file" in ran.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", benchmark.CASES)
def test_a_script_has_the_mean_of_its_edited_copy_on_plain_generators(name):
    ours = benchmark.unedited(name)
    plain = rs.FunctionSimulator(partial(benchmark.wrapper, name), seed_globals=True)
    design, indices = ours.alternatives[-1], range(150)
    first = [ours.simulate(design, rs.Scenario(1, k))["cost"] for k in indices]
    second = [plain.simulate(design, rs.Scenario(2, k)) for k in indices]
    assert stats.ttest_ind(first, second).pvalue > 1e-3
    assert stats.levene(first, second).pvalue > 1e-3
