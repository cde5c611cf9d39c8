"""A checkpoint open for a run."""

import json
import sqlite3
import weakref
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from os import PathLike
from pathlib import Path

import filelock

from simopt_rs.core.prose import series
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.random.scenario import Block, resolve_seed
from simopt_rs.core.samples.samples import MAX_MAGNITUDE
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.engine.errors import CheckpointError
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.checkpoint import database
from simopt_rs.execution.checkpoint.cells import FIELDS, Codec
from simopt_rs.execution.checkpoint.data import Data
from simopt_rs.execution.checkpoint.roster import Roster
from simopt_rs.execution.fingerprint import fingerprint
from simopt_rs.execution.replication import ReplicationResult
from simopt_rs.simulators.script.simulator import VERSION_PREFIX
from simopt_rs.targets.question import needed, remembered

_CELLS = "alternative = ? AND root_seed = ? AND scenario >= ? AND scenario < ?"
#: Those open in this process. Running a notebook cell again must not wait for its earlier self.
_open: weakref.WeakValueDictionary[Path, "Checkpoint"] = weakref.WeakValueDictionary()


class Checkpoint:
    """Only one run at a time may write a file. One that is between loops gives way to a new one."""

    def __init__(
        self,
        path: str | PathLike[str],
        seed: int | None,
        version: str | None,
        keep: str | None,
        native_version: Callable[[], str | None],
    ) -> None:
        """`native_version` gives the model's `version` as format 3 spelt it on this Python."""
        self.path = Path(path)
        self._ids: list[int] = []
        self._adopted: Loop | None = None
        self._added: list[tuple[int, str, int, int]] = []
        self._busy = self._closed = False
        if not self.path.absolute().parent.is_dir():
            raise CheckpointError(f"The folder of the checkpoint {self.path} does not exist.")
        with database.explained(self.path), ExitStack() as stack:
            self._db = db = self._lock_and_connect(stack)
            self._codec = Codec(db)
            present = database.stored_format(db, self.path)
            if present:
                self._settings = database.settings_in(db)
            else:
                self._settings = {}
            self._is_older = "before_format_4" in self._settings
            self._is_older |= present < 4 and bool(self._settings)
            held = self._settings.get("version")
            #: Whether its draws were named as this Python does, unless the version says otherwise.
            self.has_native_site_names = False
            if self._is_older:
                native = native_version()
                self.has_native_site_names = not (held == version != native)
                if self.has_native_site_names:
                    version = native
            self._data = Data(self._settings.get("data", ()))
            self.seed = self._agree(seed, version, keep)
            database.migrate(db, present)
            self._settings = database.settings_in(db)
            database.choose_journal(db, self.path)
            with db:
                self._remember(seed=self.seed)
            self._version, self._resources = version, stack.pop_all()
            if "outputs" not in self._settings:
                self.accept_version()
        _open[self.path.resolve()] = self

    def close(self) -> None:
        with suppress(sqlite3.Error):  # The log then stays, and is read at the next opening.
            self._db.execute("PRAGMA busy_timeout = 0")
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._resources.close()
        self._closed = True

    @property
    def caveat(self) -> str | None:
        """An earlier run's warning that the model does not repeat itself."""
        return self._settings.get("caveat")

    @caveat.setter
    def caveat(self, warning: str) -> None:
        with database.explained(self.path), self._db:
            self._remember(caveat=warning)

    @property
    def has_earlier_luck(self) -> bool:
        """Whether it holds luck from a release that recorded some draws otherwise."""
        return "luck" in self._settings

    def disown_luck(self) -> None:
        """Keep later runs and analyses from adjusting by the stored luck."""
        with database.explained(self.path), self._db:
            self._remember(luck="unusable")

    @contextmanager
    def attached(self, loop: Loop) -> Iterator[None]:
        """Serve a loop, refusing any alternative whose parameters have changed."""
        if self._closed:
            raise CheckpointError(
                f"The checkpoint {self.path} has been closed, or taken over by a newer run in this "
                "process. Go on with that one, or make a new Ranker."
            )
        self._check_lists(loop)
        self._agree_on_cases(loop.cases)
        if self._settings.get("luck") == "unusable":
            loop.give_up_luck()
        roster = Roster(self._db, self.path, has_format_3=self._is_older)
        ids: dict[int, object] = {}
        with database.explained(self.path), self._db:
            for named in zip(loop.keys, loop.labels, loop.alternatives, strict=True):
                ids[roster.enter(*named, taken=ids.keys())] = named[-1]
        self._ids, self._busy = list(ids), True
        if "labels" not in self._settings:
            self.adopt_question(loop)
        try:
            yield
        finally:
            self._busy = False
            with suppress(Exception), self._db:  # It must not hide why the run has ended.
                for identity, alternative in ids.items():
                    roster.leave(identity, alternative)

    def adopt_question(self, loop: Loop) -> None:
        """Make the loop's question the one that an analysis of this file asks by default.

        Call it once the loop has accepted a replication, so that a mistyped question is not kept.
        """
        if loop is self._adopted:
            return
        self._adopted, procedure = loop, loop.procedure
        with database.explained(self.path), self._db:
            asked = remembered(procedure)
            self._remember(labels=loop.labels, independent=procedure.independent, **asked)

    def note_failed(self, loop: Loop, finished: bool = False) -> None:
        """Keep an analysis from judging a design that failed by the replications that did not.

        One is cleared when a later run has `finished` without its failing.
        """
        earlier = set(self._settings.get("failed", ()))
        if finished:
            failed = earlier - set(self._ids)
        else:
            failed = earlier
        failed = failed | {self._ids[row] for row in loop.failed}
        if failed != earlier:
            with database.explained(self.path), self._db:
                self._remember(failed=sorted(failed))

    def note_faults(self, faults: list[str]) -> None:
        """Keep the model's faults, for an analysis of the file to open with."""
        if faults != self._settings.get("faults", []):
            with database.explained(self.path), self._db:
                self._remember(faults=faults)

    def accept_version(self) -> None:
        """Give the file this run's version. Until then, a refused change leaves no trace."""
        if self._settings.get("version", ...) != self._version:
            with database.explained(self.path), self._db:
                self._remember(version=self._version, caveat=None)
        if self._data.changed:
            self._data.accept_changes()
            self._store_data()

    def agree_on_data(self, remarks: Collection[Hashable]) -> None:
        """Take the `remarks` of a stored replication's repeat, which must read no further file."""
        new = self._data.add(remarks)
        present = [each for each in new if each.digest]
        is_kept = self._is_vouched_for or self._settings.get("version") != self._version
        if present and not (self._is_older or is_kept):
            raise self._data_refusal(f"now reads {series(present, 3)}, which it did not")
        if new:
            self._store_data()

    def stored(self, blocks: list[Block]) -> list[ReplicationResult]:
        """The cells of these blocks that the file holds."""
        results = []
        query = f"SELECT scenario, {FIELDS} FROM replications WHERE {_CELLS} ORDER BY scenario"
        with database.explained(self.path):
            for row, start, stop, seed in blocks:
                found = self._db.execute(query, (self._ids[row], str(seed), start, stop))
                for index, *fields in found:
                    columns = {
                        name: (value,) for name, value in self._codec.decode(*fields).items()
                    }
                    results.append(ReplicationResult(row, index, index + 1, columns))
        return results

    def add(self, result: ReplicationResult, seed: int) -> None:
        """Store finished replications for good."""
        key, known = (self._ids[result.row], str(seed)), self._settings.get("outputs", [])
        with database.explained(self.path):
            names = self._codec.outputs(result.columns)
            cells = enumerate(self._codec.encode(result.columns), result.start)
            rows = [(*key, index, *fields) for index, fields in cells]
        if any(abs(result.columns[name][0]) == MAX_MAGNITUDE for name in names):
            names = []  # A search's stand-in for infinity, which need not bear the model's names.
        elif known and set(known).isdisjoint(names):
            raise CheckpointError(
                f"The model returned the outputs {names}, but the checkpoint {self.path} holds "
                f"{known}. A changed model needs a new file."
            )
        self.accept_version()
        if self._data.add(result.remarks):
            self._store_data()
        with database.explained(self.path), self._db:
            new = [name for name in names if name not in known]
            if new:
                self._remember(outputs=known + new)
            left_out = self._settings.get("left_out", [])
            if not set(result.left_out) <= set(left_out):
                self._remember(left_out=sorted({*left_out, *result.left_out}))
            self._db.executemany("INSERT INTO replications VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._added.append((*key, result.start, result.stop))

    def set_aside(self) -> int:
        """Move what this run has stored to a table that no run reads, and return its count."""
        with database.explained(self.path), self._db:
            move = f"INSERT INTO set_aside SELECT * FROM replications WHERE {_CELLS}"
            self._db.executemany(move, self._added)
            self._db.executemany(f"DELETE FROM replications WHERE {_CELLS}", self._added)
        moved, self._added = self._added, []
        return sum(stop - start for *_, start, stop in moved)

    def _check_lists(self, loop: Loop) -> None:
        """Refuse a question about a list that an earlier run had no use for, and did not store."""
        stored, left_out = self._settings.get("outputs", []), self._settings.get("left_out", [])
        for name in sources_of(needed(loop.procedure), [*stored, *left_out]):
            if name in left_out and name not in stored:
                raise CheckpointError(
                    f"The checkpoint {self.path} does not hold {name!r}, as a list is stored only "
                    "if the run's question uses it. Use a new file."
                )

    def _agree_on_cases(self, cases: Cases | None) -> None:
        """Which case a scenario stands for depends on all the cases, and on their order."""
        given = cases and {"count": len(cases), "fingerprint": fingerprint(cases.items)}
        stored = self._settings.get("cases")
        if given == stored:
            return
        if cases and stored and self._is_older:
            earlier = fingerprint(cases.items, format_3=True)
            if earlier == stored["fingerprint"]:
                return
        if "outputs" in self._settings:
            if stored:
                had = f"{stored['count']:,} cases"
            else:
                had = "no cases"
            raise CheckpointError(
                f"The checkpoint {self.path} was made with {had}, and this run's cases differ. "
                "Give the same ones in the same order, or use a new file."
            )
        with database.explained(self.path), self._db:
            self._remember(cases=given)

    def _lock_and_connect(self, stack: ExitStack) -> sqlite3.Connection:
        path = self.path
        if path.exists() and not database.is_on_network(path):
            with closing(database.connect(path)) as probe:  # No lock beside a file not ours.
                database.stored_format(probe, path)
        earlier = _open.get(path.resolve())
        if earlier and not earlier._busy:
            earlier.close()
        lock = filelock.FileLock(f"{path.resolve()}.lock", timeout=0, thread_local=False)
        try:
            stack.enter_context(lock)
        except NotImplementedError:  # Newer releases of filelock do without flock.
            raise CheckpointError(
                f"The checkpoint {path} is on a file system that cannot lock files. Put it on a "
                "local disk, or upgrade the package filelock."
            ) from None
        if path.exists():
            database.fold_in_log(path)
        return stack.enter_context(closing(database.connect(path)))

    def _agree(self, seed: int | None, version: str | None, keep: str | None) -> int:
        stored = self._settings
        held = stored.get("version", version)
        #: What a user gives as the version to keep, to vouch for a change in the data too.
        self._data_version = f"{held or ''}+{self._data.tag}"
        self._is_vouched_for = keep == self._data_version
        if "seed" not in stored:
            return resolve_seed(seed)
        if seed is not None and resolve_seed(seed) != stored["seed"]:
            raise CheckpointError(
                f"The checkpoint {self.path} was made with seed {stored['seed']}, not {seed}. "
                "Leave the seed out to resume it, or use a new file."
            )
        is_refused = version != held and keep != (held or "") and not self._is_vouched_for
        if is_refused and VERSION_PREFIX in (held or "") and VERSION_PREFIX in (version or ""):
            raise CheckpointError(
                f"The script has changed since the checkpoint {self.path} was made: its code, one "
                "of its modules, its outputs, its fixed values or its version. A changed model "
                "needs a new file. If the change leaves the stored replications as they are, keep "
                f"them with keep_version={held!r} (--keep-version)."
            )
        if is_refused:
            raise CheckpointError(
                f"The checkpoint {self.path} holds model version {held!r}, not {version!r}. Give "
                "that version to resume it; a changed model needs a new file. If the change only "
                "mends replications that failed, keep the stored ones with "
                f"keep_version={held or ''!r} (--keep-version)."
            )
        if self._data.changed and not self._is_vouched_for:
            raise self._data_refusal(
                f"reads {series(self._data.changed, 3)}, which had other contents"
            )
        return int(stored["seed"])

    def _data_refusal(self, finding: str) -> CheckpointError:
        return CheckpointError(
            f"The script's data have changed: it {finding} when the checkpoint {self.path} was "
            "made. Changed data need a new file. If the change leaves the stored replications as "
            f"they are, keep them with keep_version={self._data_version!r} (--keep-version)."
        )

    def _store_data(self) -> None:
        with database.explained(self.path), self._db:
            self._remember(data=self._data.to_json())

    def _remember(self, **settings: object) -> None:
        rows = [(name, json.dumps(value)) for name, value in settings.items()]
        self._db.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", rows)
        self._settings.update(settings)
