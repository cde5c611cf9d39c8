"""Following what a script does to files.

A file is saved before it is first changed. One that is read is either the replication's own work,
or data, which a checkpoint must know, or it carries state from one replication to the next. The
last is refused: a script that reads a cache, or averages a log, mixes all the designs.
"""

import os
import time
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from simopt_rs.core.code.ownership import is_users
from simopt_rs.simulators.backup import FOLDER, Backup, Signature, TooLarge, signature_of
from simopt_rs.simulators.data_files import DataFile
from simopt_rs.simulators.remarks import ReadBack
from simopt_rs.simulators.script.audit import Handlers

#: Ends the script. It is given the sentence's start, up to the script's line, and the rest.
Refuse = Callable[[str, str], NoReturn]

#: Files here describe the machine, and differ from one to the next.
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/", "/usr/share/", "/System/")
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
#: A file's time of change moves in ticks, so two changes within one may look like none.
_TICK_NS = 20_000_000
#: In place of a folder's descriptor, for a path that is relative to the working folder.
_NO_DESCRIPTOR = (-1, None)


class Files:
    """What one process knows of a run's files. Paths are absolute, with links resolved.

    `sources` hold the script's code, which a checkpoint knows apart from its data.
    """

    def __init__(self, backup: Backup, sources: Collection[str], *, is_one_run: bool) -> None:
        self.backup = backup
        self._sources = sources
        #: Between direct calls of a simulator, its user is free to edit the data.
        self._is_one_run = is_one_run
        self._first_seen: dict[str, Signature | None] = {}
        #: As the last replication that used each file left it.
        self._last_seen: dict[str, Signature | None] = {}

    def begin(self, remarks: set[Hashable], refuse: Refuse, *, in_child: bool = False) -> None:
        """Start on a replication; or on a part of one, in a process that the script has started."""
        self.remarks, self.refuse = remarks, refuse
        #: The process in which the replication itself runs.
        self._process: int | None = os.getpid()
        if in_child:
            self._process = None
        self._began_ns = time.time_ns()
        self._used: set[str] = set()
        #: The files whose contents are wholly this replication's work.
        self._fresh: set[str] = set()
        #: Those that other replications write too.
        self._shared: set[str] = set()

    def end(self) -> None:
        del self.refuse  # It holds on to the whole replication.
        self._last_seen |= {path: signature_of(path) for path in self._used}

    @property
    def handlers(self) -> Handlers:
        return {
            "open": self._on_open,
            "os.truncate": self._on_truncate,
            "os.remove": self._on_remove,
            "os.rmdir": self._on_remove,
            "shutil.rmtree": self._on_remove_tree,
            "os.rename": self._on_rename,
            "os.mkdir": self._on_make_folder,
            "os.link": self._on_link,
            "os.symlink": self._on_link,
            "_winapi.CopyFile2": self._on_copy,
        }

    @property
    def has_used_any(self) -> bool:
        return bool(self._used)

    @property
    def is_in_child(self) -> bool:
        """There files are only saved, as a child cannot know what its siblings have written."""
        return self._process != os.getpid()

    def locate(self, file: Any, *, follow_link: bool = True) -> str | None:
        """The path, unless it is a descriptor, a device, or a file of the system or a library."""
        if not isinstance(file, str | bytes | os.PathLike):
            return None
        given = Path(os.fsdecode(file))
        try:
            if follow_link or given.name in ("", ".."):
                path = Path(os.path.realpath(given))
            else:
                path = Path(os.path.realpath(given.parent), given.name)
            is_ordinary = path.is_file() or path.is_dir() or not path.exists()
        except (OSError, ValueError):  # The script is about to meet the same error.
            return None
        if not is_ordinary or not is_users(str(path)) or str(path).startswith(_SYSTEM_FOLDERS):
            return None
        if "__pycache__" in path.parts:
            return None
        return str(path)

    def change(self, paths: Collection[str], *, empties: bool = False) -> None:
        """These are about to be written, or with `empties` to lose all their contents."""
        self.keep([path for path in paths if path not in self._fresh])
        if self.is_in_child:
            return
        for path in paths:
            if path not in self._used and self.backup.was_written(path):
                self._shared.add(path)
            if empties or not _has_content(path) or self.is_fresh(path):
                self._fresh.add(path)
            self._used.add(path)
            self.backup.mark_written(path)

    def keep(self, paths: Collection[str]) -> None:
        """Save these, or refuse to let the script go on."""
        if not paths:
            return
        action = f"The script is about to change {self.backup.shown(min(paths, key=len))}"
        if any(FOLDER in Path(path).parts for path in paths):
            self.refuse(action, f", and with it the backups in {FOLDER}. Let it spare that folder.")
        try:
            self.backup.keep(paths)
        except (TooLarge, OSError) as error:
            self.refuse(
                action,
                f", and the earlier contents cannot be kept: {error}. They have not been touched. "
                "Move them away, or let the script write elsewhere.",
            )

    def read(self, path: str) -> None:
        if self.is_in_child or path in self._sources:
            return
        is_fresh = self.is_fresh(path)
        self._used.add(path)
        if is_fresh:
            self._fresh.add(path)
            if path in self._shared:
                self.remarks.add(ReadBack(Path(path).name))
        elif self.backup.was_written(path):
            if self._is_left_over(path):
                self.refuse_left_over(self.backup.shown(path), "file")
        else:
            self._check_unchanged(path)
            self.remarks.add(DataFile(path))

    def is_fresh(self, path: str) -> bool:
        """Whether this replication has made the file, perhaps through another program."""
        if path in self._fresh:
            return True
        now = signature_of(path)
        if now is None:
            return False
        if path not in self._last_seen:
            # A time in the future comes from another machine's clock.
            is_new = self._began_ns < now.modified_ns <= time.time_ns()
            return is_new and not self.backup.was_written(path)
        if self.backup.was_written(path):
            return self._last_seen[path] is None
        is_recent = abs(now.modified_ns - self._began_ns) < _TICK_NS
        return is_recent or now != self._last_seen[path]

    def watch(self, path: str) -> None:
        """Follow a file that may change with no event."""
        self._first_seen.setdefault(path, signature_of(path))
        self._last_seen.setdefault(path, self._first_seen[path])
        self._used.add(path)

    def has_changed_unseen(self, path: str) -> bool:
        """Whether it differs from the first time that it was seen, through no event."""
        now = signature_of(path)
        is_changed = self._first_seen.setdefault(path, now) != now
        return is_changed and not self.backup.was_written(path)

    def refuse_left_over(self, what: str, kind: str) -> NoReturn:
        self.backup.undo_writing_later()  # Left as it is, it would pass for data in the next run.
        self.refuse(
            f"The script reads {what}",
            f", and an earlier replication has written to that {kind}, so the designs would mix. "
            f"Let the script empty the {kind} when it starts, or do without it. If it only holds "
            "data that are the same for every design and scenario, make it beforehand, by running "
            "the script once with python.",
        )

    def _is_left_over(self, path: str) -> bool:
        if not self.backup.was_written(path):
            return False
        return _has_content(path) and self.backup.differs(path)

    def _check_unchanged(self, path: str) -> None:
        if self.has_changed_unseen(path) and self._is_one_run:
            self.refuse(
                f"The script reads {self.backup.shown(path)}",
                ", and that file has changed since the run began. If you edited it, start again. "
                "If an earlier replication wrote it, the designs would mix: delete it, and let the "
                "script do without it.",
            )

    def _on_open(self, file: Any, mode: object, flags: int) -> None:
        path = self.locate(file)
        if path is None or Path(path).is_dir():
            return
        if flags & _WRITING:
            self.change([path], empties=bool(flags & os.O_TRUNC))
        if not flags & os.O_WRONLY:
            self.read(path)

    def _on_truncate(self, file: Any, length: int) -> None:
        path = self.locate(file)
        if path:
            self.change([path], empties=not length)

    def _on_copy(self, source: Any, target: Any, *_: object) -> None:
        self._on_open(source, None, os.O_RDONLY)
        self._on_open(target, None, os.O_WRONLY | os.O_TRUNC)

    def _on_remove(self, file: Any, descriptor: int | None) -> None:
        path = self.locate(file, follow_link=False)
        if path and descriptor in _NO_DESCRIPTOR:
            self.change([path], empties=True)

    def _on_remove_tree(self, folder: Any, descriptor: int | None) -> None:
        path = self.locate(folder, follow_link=False)
        if path and descriptor in _NO_DESCRIPTOR:
            self.change(list(_tree(path)), empties=True)

    def _on_make_folder(self, folder: Any, mode: int, descriptor: int | None) -> None:
        path = self.locate(folder, follow_link=False)
        if path and descriptor in _NO_DESCRIPTOR and not Path(path).exists():
            self.keep([path])

    def _on_link(self, source: Any, link: Any, *_: object) -> None:
        path = self.locate(link, follow_link=False)
        if path:
            self.keep([path])

    def _on_rename(self, source: Any, target: Any, *descriptors: int | None) -> None:
        old = self.locate(source, follow_link=False)
        new = self.locate(target, follow_link=False)
        if not (old and new) or any(each not in _NO_DESCRIPTOR for each in descriptors):
            return
        moves = {path: new + path.removeprefix(old) for path in _tree(old)}
        left_over = [
            moves[path] for path in moves if not self.is_fresh(path) and self._is_left_over(path)
        ]
        self.change([*moves, *moves.values()], empties=True)
        self._fresh.difference_update(left_over)
        for path in left_over:
            self._last_seen.pop(path, None)


def _tree(top: str) -> Iterator[str]:
    """The path, and all below it if it is a folder."""
    yield top
    if not Path(top).is_symlink():
        for folder, folders, files in os.walk(top):
            yield from (str(Path(folder, name)) for name in [*folders, *files])


def _has_content(path: str) -> bool:
    with suppress(OSError):
        return Path(path).stat().st_size > 0
    return False
