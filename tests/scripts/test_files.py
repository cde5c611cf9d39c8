"""No file is lost, none carries state between replications, and checkpoints know the data."""

import inspect
import io
import os
import shutil
import sqlite3
import textwrap
import time
from contextlib import closing
from pathlib import Path

import pytest

import simopt_rs as rs
from simopt_rs.simulators.backup import FOLDER, MAX_BYTES, Backup
from tests.scripts.test_command import command

HEAD = "import json, os, pathlib, shutil, sqlite3, tempfile, numpy as np\nN = 1\n\n"


def contents(folder="."):
    """All that is in a folder, with each file's time of change."""
    found = {}
    for path in Path(folder).rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_symlink():
            found[name] = path.readlink()
        elif path.is_file():
            found[name] = path.read_bytes(), path.stat().st_mtime_ns
        else:
            found[name] = "folder"
    return found


def copies():
    """Each run's."""
    return [contents(folder) for folder in Path(FOLDER).glob("*")]


def sql(*statements, file="old.db"):
    with closing(sqlite3.connect(file)) as db, db:
        for statement in statements:
            db.execute(statement)


@pytest.fixture
def folder(write):
    write("1\n2\n3\n", "old.csv")
    shutil.copystat("old.csv", write("7\n8\n9\n", "twin.csv"))
    write("4\n", "results/old.csv")
    Path("results/empty").mkdir()
    Path("link").symlink_to("old.csv")
    sql("create table log(x)", "insert into log values (1)")
    sql("pragma journal_mode = wal", "create table log(x)", file="wal.db")


INSERT = "db = sqlite3.connect({!r}); db.execute('insert into log values (2)'); db.commit()"
#: What a script does, and the file whose contents that would lose.
CHANGES = {
    "written": ("open('old.csv', 'w').write('x')", "old.csv"),
    "appended": ("open('old.csv', 'a').write('x')", "old.csv"),
    "through a link": ("pathlib.Path('link').write_text('x')", "old.csv"),
    "by NumPy": ("import numpy; numpy.savetxt('results/old.csv', [N])", "results/old.csv"),
    "by pandas": ("import pandas; pandas.Series([N]).to_csv('old.csv')", "old.csv"),
    "by Polars": ("import polars; polars.DataFrame({'x': [N]}).write_csv('old.csv')", "old.csv"),
    "by a program": ("os.system('echo x > old.csv; echo x > new.csv')", "old.csv"),
    "by a logger": ("import logging; logging.FileHandler('old.csv', 'w').close()", "old.csv"),
    "truncated": ("os.truncate('old.csv', 0)", "old.csv"),
    "replaced": ("open('new', 'w').close(); os.replace('new', 'old.csv')", "old.csv"),
    "copied over": ("shutil.copy(__file__, 'old.csv')", "old.csv"),
    "by its twin": ("shutil.copy2('twin.csv', 'old.csv')", "old.csv"),
    "removed": ("pathlib.Path('old.csv').unlink(missing_ok=True)", "old.csv"),
    "from another folder": ("os.chdir('results'); open('old.csv', 'w')", "results/old.csv"),
    "a folder, cleared": (
        "shutil.rmtree('results'); os.makedirs('results/a/b')",
        "results/old.csv",
    ),
    "a folder, moved": (
        "if os.path.isdir('results'): os.rename('results', 'r')",
        "results/old.csv",
    ),
    "a database": (INSERT.format("old.db"), "old.db"),
    "a database with a log": (INSERT.format("wal.db"), "wal.db"),
    "before a failure": ("open('old.csv', 'w'); 1 / (N - 2)", "old.csv"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("text", "name"), CHANGES.values(), ids=CHANGES)
def test_a_check_leaves_all_as_it_was_and_a_run_keeps_what_it_changes(folder, write, text, name):
    write(f"import os, pathlib, random, shutil, sqlite3\nN = 1\n{text}\ny = random.gauss(N, N)")
    before = contents()
    for flags in ("", "--vary N=1,2 --objective y --scenarios 3"):
        assert command(f"check model.py {flags}").exit_code in (0, 1)
        assert contents() == before
    ran = command("run model.py --vary N=1,2 --objective y --delta 9 --seed 1")
    (kept,) = copies()
    assert {key: each for key, each in kept.items() if each != "folder"} == {name: before[name]}
    assert f"changed {name}. The earlier contents are kept in {FOLDER}" in " ".join(
        ran.output.split()
    )
    assert contents().get(name) != before[name]


def test_a_check_undoes_what_the_script_writes(folder, write):
    write(
        "import os, random\nopen('old.csv', 'w')\nos.makedirs('a/b', 511, 1)\ny = random.random()"
    )
    before = contents()
    assert command("check model.py").exit_code == 0
    assert contents() == before


def test_a_second_run_has_copies_of_its_own(folder, select):
    original = contents()["old.csv"]
    select("open('old.csv', 'a').write('x')")
    after_first = contents()["old.csv"]
    (warning,) = select("open('old.csv', 'a').write('x')", workers=2).warnings
    assert sorted(each["old.csv"] for each in copies()) == [original, after_first]
    assert FOLDER in warning


def test_a_job_that_outlives_its_run_leaves_the_first_copy(folder):
    backup, file = Backup.new(), Path("old.csv").resolve()
    original = file.read_text()
    for text in ("during the run", "after it"):
        backup.keep([str(file)])
        file.write_text(text)
        backup.close()
    assert (backup.folder / "old.csv").read_text() == original


def test_a_run_that_only_makes_new_files_has_no_backup_and_closes_them(select):
    text = "log = [open('new', 'a')]\nlog.append(log)\nlog[0].write('x')"
    result = select(text, verify=False)
    assert Path("new").read_text() == "x" * result.simulations
    assert (result.warnings, Path(FOLDER).exists()) == ((), False)


def test_a_wrapped_script_and_a_file_outside_the_folder_are_covered_too(write, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside") / "old.csv"
    outside.write_text("1")
    script = rs.ScriptSimulator(write(f"N = 1\nopen({str(outside)!r}, 'w')"), outputs={"y": "N"})
    rs.check(lambda *cell: script.simulate(*cell), rs.grid(N=[1, 2]), scenarios=3)
    assert (outside.read_text(), Path(FOLDER).exists()) == ("1", False)
    rs.select(lambda *cell: script.simulate(*cell), rs.grid(N=[1, 2]), delta=1)
    assert [each.read_text() for each in Path(FOLDER).rglob("old.csv")] == ["1"]


@pytest.mark.parametrize(
    "text", ["try: open('big/file', 'a')\nexcept: pass", "shutil.rmtree('big', ignore_errors=True)"]
)
def test_a_file_too_large_to_keep_is_not_touched(write, measure, text):
    os.truncate(write("", "big/file"), MAX_BYTES + 1)
    with pytest.raises(rs.InputError, match=r"change big.*line 2.*the limit is 1 GB"):
        measure(f"import shutil\n{text}", "1")
    assert Path("big/file").stat().st_size == MAX_BYTES + 1
    assert measure("y = len(open('big/file').read(2))", "y") == 2


def test_a_script_may_not_remove_the_backups(write, measure):
    write("1", f"{FOLDER}/earlier/old.csv")
    with pytest.raises(rs.InputError, match="spare that folder"):
        measure(f"import shutil\nshutil.rmtree('{FOLDER}')", "1")
    assert Path(f"{FOLDER}/earlier/old.csv").exists()


APPEND = "with open('log', 'a') as f: print(N, file=f)\n"
DB = "db = sqlite3.connect('log'); db.execute('create table if not exists t(x)')\n"
ADD = "db.execute('insert into t values (?)', [N]); db.commit(); "
SUM = "y = db.execute('select sum(x) from t').fetchone()[0]"
LEAKS = {
    "appended": APPEND + "y = len(open('log').read())",
    "by pathlib": APPEND + "y = len(pathlib.Path('log').read_text())",
    "by NumPy": APPEND + "y = np.loadtxt('log').size",
    "by a descriptor": APPEND + "y = len(os.read(os.open('log', os.O_RDONLY), 99))",
    "cached": "if not os.path.exists('log'): np.savetxt('log', [N])\ny = np.loadtxt('log').sum()",
    "cached safely": (
        "if not os.path.exists('log'): np.savetxt('new', [N]); os.replace('new', 'log')\n"
        "y = np.loadtxt('log').sum()"
    ),
    "renamed and back": APPEND
    + "os.rename('log', 'a'); os.rename('a', 'log'); y = len(open('log').read())",
    "a table": DB + ADD + SUM,
    "a table's count": DB + ADD + "y = db.execute('select count(*) from T').fetchone()[0]",
    "a table, thinned": DB + "db.execute('delete from t where x < 0'); " + ADD + SUM,
    "a table, by URI": DB.replace("'log'", "'file:log?mode=rwc', uri=True") + ADD + SUM,
}
NO_LEAKS = {
    "emptied": "open('log', 'w').close()\n" + APPEND + "y = int(open('log').read())",
    "removed": APPEND + "os.remove('log')\n" + APPEND + "y = int(open('log').read())",
    "removed at the end": APPEND + "y = int(open('log').read()); os.remove('log')",
    "replaced": "np.savetxt('new', [N]); os.replace('new', 'log'); y = np.loadtxt('log').sum()",
    "rotated": APPEND + "os.replace('log', 'log.old'); y = N",
    "never read": APPEND + "y = N",
    "never changed": "y = N * int(open('data', 'r+').read())",
    "saved as it was": "y = N * int(open('data').read()); open('data', 'w').write('1')",
    "temporary": (
        "with tempfile.TemporaryDirectory() as d:\n"
        "    np.save(d + '/a', N); y = np.load(d + '/a.npy')"
    ),
    "a program's output": "os.system(f'echo {N} > out.txt'); y = int(open('out.txt').read())",
    "a program's output, removed": (
        "os.system(f'echo {N} > out'); y = int(open('out').read()); os.remove('out')"
    ),
    "a table, never read": DB + ADD + "db.execute('update t set x = x + 1'); db.commit(); y = N",
    "a table, emptied": DB + "db.execute('delete from t'); " + ADD + SUM,
    "a table, dropped": DB + "db.execute('drop table t')\n" + DB + ADD + SUM,
    "a table, replaced by pandas": (
        "import pandas; db = sqlite3.connect('log')\n"
        "pandas.DataFrame({'x': [N]}).to_sql('t', db, if_exists='replace'); " + SUM
    ),
    "a database, removed": "pathlib.Path('log').unlink(True)\n" + DB + ADD + SUM,
    "a database in memory": DB.replace("'log'", "':memory:'") + ADD + SUM,
}


def replicate_thrice(write, text):
    simulator = rs.ScriptSimulator(write(HEAD + text), outputs={"y": "y"})
    return [simulator.simulate({"N": n}, rs.Scenario(1, 0))["y"] for n in (3, 4, 5)]


@pytest.mark.parametrize("text", LEAKS.values(), ids=LEAKS)
def test_a_file_that_carries_state_is_refused(write, text):
    with pytest.raises(rs.InputError, match=r"reads .*log at model.py, line 5.*designs would mix"):
        replicate_thrice(write, text)
    assert open is io.open
    assert inspect.isbuiltin(open)
    assert inspect.isbuiltin(sqlite3.connect)


@pytest.mark.parametrize("text", NO_LEAKS.values(), ids=NO_LEAKS)
def test_a_file_that_carries_no_state_is_left_alone(write, text):
    write("1", "data")
    assert replicate_thrice(write, text) == [3, 4, 5]


@pytest.mark.slow
@pytest.mark.parametrize("text", NO_LEAKS.values(), ids=NO_LEAKS)
def test_such_a_file_raises_no_alarm_in_a_run_or_when_that_is_resumed(write, select, text):
    write("1", "data")
    text = "import tempfile, numpy as np\n" + text
    select(text, checkpoint="c")
    resumed = select(text, checkpoint="c")
    assert resumed.resumed == resumed.simulations
    assert all(FOLDER in each for each in resumed.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"timeout": 60}])
@pytest.mark.parametrize("name", ["cached safely", "a table"])
def test_a_refused_run_leaves_nothing_that_the_next_would_take_for_data(select, name, options):
    for _ in range(2):
        with pytest.raises(rs.InputError, match="designs would mix"):
            select("import numpy as np\n" + LEAKS[name], **options)
    assert sorted(contents()) == ["model.py"]


@pytest.mark.slow
def test_a_cache_of_compiled_code_is_refused_or_pointed_out(select):
    text = """
        import polars, time
        time.sleep(0.005)
        if not os.path.exists("cache.csv"):
            polars.DataFrame({"x": [N]}).write_csv("cache.csv")
    """
    (warning,) = select(textwrap.dedent(text) + "y = polars.read_csv('cache.csv').item()").warnings
    assert "Some replications wrote cache.csv" in warning
    Path("cache.csv").unlink()
    with pytest.raises(rs.InputError, match="has changed since the run began"):
        select(textwrap.dedent(text) + "y = len(open('cache.csv').read())")


def test_data_that_are_edited_during_a_run_end_it_and_stay(write, select):
    write("1", "data")
    with pytest.raises(rs.InputError, match=r"reads data at .* has changed since the run began"):
        select(
            "import time; time.sleep(0.003); y = len(open('data').read())",
            delta=0.001,
            controls=False,
            designs=[1, 1.001],
            progress=lambda _: Path("data").stat().st_size == 1 and write("22", "data"),
        )
    assert Path("data").read_text() == "22"


#: Each is read for one design only, so that a repeat of another cannot show the change.
READERS = {
    "a file": ("json.load(open('data/a.json'))", lambda: Path("data/a.json").write_text("2")),
    "a file that is gone": (
        "len(open('data/a.json').read())",
        lambda: Path("data/a.json").unlink(),
    ),
    "a file that was missing": (
        "0\n    try: open('data/b.json')\n    except OSError: pass",
        lambda: Path("data/b.json").touch(),
    ),
    "by Polars": (
        "0; import polars; polars.read_csv('data/a.json')",
        lambda: Path("data/a.json").write_text("2"),
    ),
    "a module that is not named": (
        "__import__('helper').X",
        lambda: Path("helper.py").write_text("X = 22"),
    ),
    "a table": (
        "sqlite3.connect('old.db').execute('select x from log').fetchone()[0]",
        lambda: sql("update log set x = 2"),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("reading", "edit"), READERS.values(), ids=READERS)
def test_a_checkpoint_refuses_changed_data(folder, write, select, reading, edit):
    write("1", "data/a.json")
    write("X = 1", "helper.py")
    text, settings = f"if N == 2:\n    y = {reading}", {"checkpoint": "c", "verify": False}
    select(text, **settings)
    sql("create table other(x)")
    assert select(text, **settings).resumed
    edit()
    with pytest.raises(rs.CheckpointError, match="data have changed"):
        select(text, **settings)


def test_data_that_are_dated_in_the_future_are_data_too(write, select):
    tomorrow = (time.time() + 86_400,) * 2
    os.utime(write("1", "data"), tomorrow)
    select("open('data').read()", checkpoint="c")
    os.utime(write("2", "data"), tomorrow)
    with pytest.raises(rs.CheckpointError, match="data have changed"):
        select("open('data').read()", checkpoint="c")


def test_a_change_in_the_data_can_be_vouched_for_once(write, select):
    text = "y = json.load(open('a.json'))"
    write("1", "a.json")
    first = select(text, checkpoint="c")
    write("1.0", "a.json")
    with pytest.raises(rs.CheckpointError, match=r"reads a\.json") as refusal:
        select(text, checkpoint="c")
    keep = str(refusal.value).split("keep_version='")[1].split("'")[0]
    assert select(text, checkpoint="c", keep_version=keep).resumed == first.simulations
    write("2", "a.json")
    with pytest.raises(rs.CheckpointError, match="data have changed"):
        select(text, checkpoint="c", keep_version=keep)


@pytest.mark.slow
def test_a_checkpoint_moves_with_its_data_and_notices_a_further_file(
    write, select, tmp_path_factory, monkeypatch
):
    script = write(
        "import glob, random\nN = 1\n"
        "y = random.gauss(9 * N, N) + sum(float(open(f).read()) for f in glob.glob('*.txt'))"
    )

    def run():
        simulator = rs.ScriptSimulator(script, rs.grid(N=[1, 2]))
        return rs.select(simulator, objective="y", delta=1, seed=1, checkpoint="c")

    write("1", "a.txt")
    first = run()
    moved = shutil.copytree(".", tmp_path_factory.mktemp("moved") / "project")
    write("2", "a.txt")
    monkeypatch.chdir(moved)
    assert run().resumed == first.simulations
    Path("b.txt").write_text("0")
    for _ in range(2):
        with pytest.raises(rs.CheckpointError, match=r"now reads b\.txt"):
            run()
