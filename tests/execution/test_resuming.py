"""What a checkpoint recognises, keeps, and survives."""

import contextlib
import dataclasses
import errno
import functools
import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import simopt_rs as rs
from simopt_rs.execution.checkpoint import database
from simopt_rs.execution.fingerprint import fingerprint
from tests.execution.models import MEANS, SETTINGS, deliveries, repairs, troubled, unbroken
from tests.helpers import FIXTURES, assert_same_run, noisy


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.sqlite"


@dataclasses.dataclass(frozen=True)
class Cached:
    size: int

    @functools.cached_property
    def area(self):
        return self.size**2


class Experiment:
    def __init__(self, size):
        self.size, self.seeds = size, np.random.SeedSequence().spawn(2)
        self.streams = [np.random.default_rng(), np.random.RandomState(), random.Random()]


def used(design, scenario):
    """Uses its alternative in all the ways that leave traces on it."""
    if isinstance(design, Path):
        return noisy(int(design.stem) + 0 * hash(design) + 0 * len(design.parts), scenario)
    if isinstance(design, Experiment):
        design.streams[2].gauss()
        design.latest = scenario.index
    return noisy(getattr(design, "area", design.size), scenario)


@pytest.mark.parametrize("make", [lambda k: Path(f"{k}.cfg"), Cached, Experiment])
@pytest.mark.parametrize("named", [False, True])
def test_unchanged_alternatives_resume_as_the_same_objects_or_as_new_ones(path, make, named):
    def designs():
        return {str(k): make(k) for k in (1, 2)} if named else [make(1), make(2)]

    same = designs()
    first = rs.select(used, same, delta=1, checkpoint=path)
    for again in (same, designs(), designs()):
        assert rs.select(used, again, delta=1, checkpoint=path).resumed == first.simulations


def test_unnamed_objects_are_found_again_when_another_comes_first(path):
    first = rs.select(used, [Experiment(1), Experiment(2)], delta=1, checkpoint=path)
    more = rs.select(used, list(map(Experiment, (3, 2, 1))), delta=1, checkpoint=path)
    assert more.samples[2][:5].tolist() == first.samples[0][:5].tolist()
    assert more.resumed >= 10
    assert set(rs.analyze(path).labels) == {f"Experiment(size={k})" for k in (1, 2, 3)}


def test_a_refusal_names_the_field(path):
    def design(rate, last):
        return {"a": SimpleNamespace(size=1, staff={"rate": rate}, demand=np.r_[np.ones(99), last])}

    rs.select(used, design(2.5, 1), delta=1, checkpoint=path)
    with pytest.raises(rs.CheckpointError, match=r": staff\.rate was 2\.5 and is 3\. "):
        rs.select(used, design(3, 1), delta=1, checkpoint=path)
    with pytest.raises(rs.CheckpointError, match=r": demand was <ndarray \w+> and is <"):
        rs.select(used, design(2.5, 2), delta=1, checkpoint=path)


def varied():
    """The alternatives of a fixture that the first release wrote."""
    return [0.1 + 0.2, {"x": 0.7 + 0.1}, Cached(1), Plain(1), Plain(2)]


class Plain:
    def __init__(self, size):
        self.size, self.rng = size, random.Random(1)


def by_kind(design, scenario):
    return noisy(len(type(design).__name__) + getattr(design, "size", 0), scenario)


def test_labels_fingerprints_and_independent_seeds_of_format_1_still_match(path):
    shutil.copy(FIXTURES / "checkpoint-format-1-labels.sqlite", path)
    before = path.read_bytes()
    held = rs.analyze(path)
    assert path.read_bytes() == before
    for _ in range(2):
        resumed = rs.ocba(max_simulations=60, n0=10).run(
            rs.FunctionSimulator(by_kind, varied()), checkpoint=path
        )
        assert (resumed.resumed, resumed.labels[::4]) == (60, ("0.3", "Plain(size=2)"))
    assert list(map(list, rs.analyze(path).samples)) == list(map(list, held.samples))
    assert fingerprint(Cached(1)) == fingerprint(Cached(1), format_1=True)


def gappy(x, scenario):
    return {"cost": noisy(x, scenario), "wait": None if scenario.index == 1 else x / 3}


def test_format_2_opens_with_its_luck_and_gaps(path):
    shutil.copy(FIXTURES / "checkpoint-format-2.sqlite", path)
    settings = {"objective": "cost", "n0": 12, "max_simulations": 24}
    resumed = rs.select(gappy, [0.1 + 0.2, 1], checkpoint=path, **settings)
    fresh = rs.select(gappy, [0.1 + 0.2, 1], seed=5, **settings)
    assert (resumed.resumed, resumed.outputs) == (24, fresh.outputs)
    assert resumed.means == pytest.approx(fresh.means)
    assert len(resumed.luck[0]) == 10
    for name, column in fresh.luck[0].items():
        assert resumed.luck[0][name] == pytest.approx(column)
    assert rs.analyze(path).means == pytest.approx(fresh.means)


#: The second release wrote the first stage of these runs, with its luck.
EARLIER = {"delta": 0.1, "n0": 12, "max_simulations": 200, "seed": 5}


def test_earlier_luck_that_still_holds_is_used(path):
    shutil.copy(FIXTURES / "checkpoint-format-2-deliveries.sqlite", path)
    resumed = rs.select(deliveries, [2, 3], checkpoint=path, **EARLIER)
    fresh = rs.select(deliveries, [2, 3], **EARLIER)
    assert (resumed.resumed, resumed.outputs, resumed.warnings) == (
        24,
        fresh.outputs,
        fresh.warnings,
    )
    assert all(column[0] for column in resumed.luck[0].values())
    assert resumed.means != pytest.approx(resumed.samples.means)


def test_earlier_luck_that_was_recorded_otherwise_is_no_mismatch_and_is_not_used(path):
    shutil.copy(FIXTURES / "checkpoint-format-2-repairs.sqlite", path)
    plain = rs.select(repairs, [100.95, 120.5], controls=False, **EARLIER)
    for stored in (24, plain.simulations):
        resumed = rs.select(repairs, [100.95, 120.5], checkpoint=path, **EARLIER)
        assert_same_run(resumed, plain)
        assert (resumed.resumed, resumed.warnings) == (stored, plain.warnings)
    assert rs.analyze(path).means == pytest.approx(plain.means)


def test_a_changed_model_is_still_refused_by_an_earlier_checkpoint(path):
    shutil.copy(FIXTURES / "checkpoint-format-2-repairs.sqlite", path)
    with pytest.raises(rs.CheckpointError, match="now gives"):
        rs.select(lambda x, s: repairs(x, s) + 0.01, [100.95, 120.5], checkpoint=path, **EARLIER)


@pytest.mark.parametrize("old", [None, "1"])
def test_stored_work_can_be_kept_across_a_mended_crash(path, old):
    run = functools.partial(rs.select, alternatives=MEANS, checkpoint=path, **SETTINGS)
    with pytest.raises(rs.ModelError) as caught:
        run(troubled(None, lambda: 1 / 0), version=old)
    with pytest.raises(rs.CheckpointError, match=f"keep_version={old or ''!r}"):
        run(noisy, version="2")
    with pytest.raises(rs.CheckpointError, match="now gives"):
        run(lambda x, s: -noisy(x, s), version="2", keep_version=old or "")
    mended = run(noisy, version="2", keep_version=old or "")
    assert mended.resumed == caught.value.result.simulations
    assert_same_run(mended, unbroken())
    assert run(noisy, version="2").resumed == mended.simulations
    with pytest.raises(rs.CheckpointError, match="version '2', not '3'"):
        run(noisy, version="3", keep_version=old or "")


def test_a_notebook_cell_with_a_ranker_runs_twice(path):
    rankers, orders = [], []
    for _ in range(2):
        rankers.append(rs.Ranker(noisy, budget=30, checkpoint=path))
        orders.append(rankers[-1].rank([3, 0, 6]).order.tolist())
    assert orders[0] == orders[1]
    with pytest.raises(rs.CheckpointError, match="taken over"):
        rankers[0].rank([1, 2])
    rankers[0].close()
    assert rankers[1].rank([9, -9]).order.tolist() == [1, 0]
    rankers[1].close()


def journal_mode(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.parametrize(("system", "options"), [("nfs4", "rw"), ("NTFS", "rw,remote")])
def test_a_network_drive_gets_no_write_ahead_log(path, monkeypatch, system, options):
    """Emulated: the folder is reported as such a mount, and the file arrives with a log."""
    seen = []
    run = functools.partial(rs.select, noisy, MEANS, checkpoint=path, **SETTINGS)
    first = run(progress=lambda _: seen.append(journal_mode(path)))
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA journal_mode = WAL")
    mount = SimpleNamespace(mountpoint=str(path.parent), fstype=system, opts=options)
    mounts = [*psutil.disk_partitions(), mount]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert_same_run(run(progress=lambda _: seen.append(journal_mode(path))), first)
    assert (seen[0], seen[-1]) == ("wal", "delete")


def test_a_share_is_opened_by_its_path_and_known_as_one(path, monkeypatch):
    share = PureWindowsPath(r"\\server\runs\run.sqlite")
    assert database.is_on_network(SimpleNamespace(resolve=lambda: share))
    monkeypatch.setattr(Path, "as_uri", lambda _: share.as_uri())
    first = rs.select(noisy, MEANS, checkpoint=path, **SETTINGS)
    assert rs.select(noisy, MEANS, checkpoint=path, **SETTINGS).resumed == first.simulations
    assert rs.analyze(path).samples == first.samples


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_flock_works_or_is_refused(path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with contextlib.suppress(rs.CheckpointError):
        first = rs.select(noisy, MEANS, checkpoint=path, **SETTINGS)
        assert rs.select(noisy, MEANS, checkpoint=path, **SETTINGS).resumed == first.simulations


def test_a_lock_that_is_not_implemented_is_refused(path, monkeypatch):
    def acquire(*_, **__):
        raise NotImplementedError("FileSystem does not appear to support flock")

    monkeypatch.setattr("filelock.FileLock.__enter__", acquire)
    with pytest.raises(rs.CheckpointError, match="cannot lock files"):
        rs.select(noisy, MEANS, checkpoint=path, **SETTINGS)
