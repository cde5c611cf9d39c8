"""The earlier contents of the files that a run's scripts change.

All the processes of a run share one backup through the disk. Its index has a folder for each path,
which appears whole or not at all. So whoever is first to come to a file saves it, and nobody can
have changed it by then. The index is removed when the run ends, and the copies stay.
"""

import filecmp
import hashlib
import json
import logging
import os
import secrets
import shutil
import stat
import tempfile
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import attrs

from simopt_rs.core.prose import series

FOLDER = ".simopt-rs-backup"
#: The most that is copied for one file, or for one folder that is moved or removed.
MAX_BYTES = 1_000_000_000
_INDEX, _OUTSIDE = ".simopt-rs-index", "outside-the-working-folder"
_log = logging.getLogger("simopt_rs")


class Signature(NamedTuple):
    """What changes with a file's contents, and is quick to read."""

    size: int
    modified_ns: int
    inode: int


def signature_of(path: str) -> Signature | None:
    """None if there is no such file. A link is not followed."""
    try:
        status = os.lstat(path)
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode):
        return None
    return Signature(status.st_size, status.st_mtime_ns, status.st_ino)


class TooLarge(Exception):
    """Copying would take too long, and might fill the disk."""

    def __init__(self, size: int) -> None:
        super().__init__(f"that is {size / 1e9:,.2f} GB, and the limit is {MAX_BYTES / 1e9:g} GB")


class _Entry(NamedTuple):
    """What was at a path before the run."""

    path: str
    was_folder: bool
    #: None for a folder, or if nothing was there.
    signature: Signature | None


@attrs.frozen
class Backup:
    """Nothing is written until a script is about to change something. Paths are absolute."""

    home: str
    name: str

    @classmethod
    def new(cls) -> Self:
        home = ""
        with suppress(OSError):  # The working folder may have been removed.
            home = str(Path.cwd())
        if not os.access(home, os.W_OK):
            home = tempfile.gettempdir()
        return cls(home, f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(3)}")

    @property
    def folder(self) -> Path:
        home = Path(self.home)
        if not home.is_dir():  # This is a worker on another machine.
            home = Path.home()
        return home / FOLDER / self.name

    def keep(self, paths: Collection[str]) -> None:
        """Save what is at these paths, unless that has been done."""
        new = [path for path in paths if not self._in_index("path", path).exists()]
        size = sum(each.size for each in map(signature_of, new) if each)
        if size > MAX_BYTES:
            raise TooLarge(size)
        for path in new:
            self._save(path)

    def differs(self, path: str) -> bool:
        """Whether a file that was kept has other contents now."""
        try:
            return not filecmp.cmp(self._copy_of(path), path, shallow=False)
        except OSError:  # There is no copy, as the run has made the file.
            return True

    def mark(self, kind: str, key: str) -> None:
        """Leave a fact for the other processes of the run."""
        if not self.is_marked(kind, key):
            mark = self._in_index(kind, key)
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()

    def is_marked(self, kind: str, key: str) -> bool:
        return self._in_index(kind, key).exists()

    def mark_written(self, path: str) -> None:
        """A script has been seen to change it. Others are kept only as a precaution."""
        self.mark("written", path)

    def was_written(self, path: str) -> bool:
        return self.is_marked("written", path)

    def undo_writing_later(self) -> None:
        """Have `close` put back all that was written."""
        self.mark("undo", "")

    def notes(self) -> list[str]:
        """What the result says about the files that have been changed so far."""
        if not self.folder.exists():
            return []
        changed = [
            self.shown(entry.path)
            for entry in self._entries()
            if self._has_changed(entry) and not self._is_to_be_undone(entry)
        ]
        if not changed:
            return []
        return [
            f"The script changed {series(changed, 5)}. The earlier contents are kept in "
            f"{self.shown(str(self.folder))}."
        ]

    def shown(self, path: str) -> str:
        with suppress(OSError, ValueError):
            return str(Path(path).relative_to(Path.cwd()))
        return path

    def close(self, restore: bool = False) -> None:
        """Keep the copies of the files that have changed; or `restore` everything from them.

        Call it once no script is running.
        """
        if not self.folder.exists():
            return
        entries = self._entries()
        for entry in entries:
            self._file_copy(entry.path)  # Its process may have been killed just before that.
        undone = [each for each in entries if restore or self._is_to_be_undone(each)]
        for entry in reversed(undone):  # A folder's contents come before the folder.
            _remove_if_new(entry)
        for entry in undone:
            try:
                self._restore(entry)
            except OSError as error:
                _log.warning("A file was not put back (%s). Its copy is in %s.", error, self.folder)
        for entry in entries:
            if entry.signature and not self._has_changed(entry):
                self._copy_of(entry.path).unlink(missing_ok=True)
        shutil.rmtree(self.folder / _INDEX, ignore_errors=True)
        folders = [folder for folder, _, _ in os.walk(self.folder, topdown=False)]
        for folder in [*folders, str(self.folder.parent)]:
            with suppress(OSError):  # It is not empty.
                Path(folder).rmdir()

    def _has_changed(self, entry: _Entry) -> bool:
        """Whether there was a file, and its copy is needed."""
        if entry.signature is None:
            return False
        if signature_of(entry.path) != entry.signature:
            return True
        # A copy over it can bring its size and time along.
        return self.was_written(entry.path) and self.differs(entry.path)

    def _is_to_be_undone(self, entry: _Entry) -> bool:
        return self.is_marked("undo", "") and self.was_written(entry.path)

    def _save(self, path: str) -> None:
        published = self._in_index("path", path)
        draft = self._in_index("draft", secrets.token_hex())
        draft.mkdir(parents=True)
        try:
            signature = signature_of(path)
            entry = _Entry(path, signature is None and Path(path).is_dir(), signature)
            (draft / "entry").write_text(json.dumps(entry))
            if signature:
                shutil.copy2(path, draft / "copy", follow_symlinks=False)
            draft.rename(published)
        except OSError:
            shutil.rmtree(draft, ignore_errors=True)
            if published.exists():  # Another process was first.
                return
            raise
        self._file_copy(path)

    def _file_copy(self, path: str) -> None:
        """Move it from the index to where the user will look for it.

        A job that outlives its run finds no index, and saves again. The first copy is what counts.
        """
        copy = self._in_index("path", path) / "copy"
        if signature_of(str(copy)) and not signature_of(str(self._copy_of(path))):
            self._copy_of(path).parent.mkdir(parents=True, exist_ok=True)
            copy.rename(self._copy_of(path))

    def _restore(self, entry: _Entry) -> None:
        path, copy = Path(entry.path), self._copy_of(entry.path)
        if entry.was_folder:
            path.mkdir(parents=True, exist_ok=True)
        elif self._has_changed(entry):
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_symlink() or copy.is_symlink():
                path.unlink(missing_ok=True)
            # In place, so that the file keeps its owner and its other names.
            shutil.copy2(copy, path, follow_symlinks=False)
            copy.unlink()

    def _entries(self) -> list[_Entry]:
        entries = []
        for file in (self.folder / _INDEX).glob("path-*/entry"):
            path, was_folder, signature = json.loads(file.read_text())
            entries.append(_Entry(path, was_folder, signature and Signature(*signature)))
        return sorted(entries)

    def _in_index(self, kind: str, key: str) -> Path:
        digest = hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
        return self.folder / _INDEX / f"{kind}-{digest}"

    def _copy_of(self, path: str) -> Path:
        file = Path(path)
        if file.is_relative_to(self.home):
            return self.folder / file.relative_to(self.home)
        drive = "".join(filter(str.isalnum, file.drive))
        return self.folder / _OUTSIDE / drive / file.relative_to(file.anchor)


def _remove_if_new(entry: _Entry) -> None:
    """A folder goes only if it is empty, as whatever is still in it is not known to be ours."""
    path = Path(entry.path)
    is_file_now = signature_of(entry.path) is not None
    with suppress(OSError):
        if is_file_now and entry.signature is None:
            path.unlink()
        elif not is_file_now and not entry.was_folder:
            path.rmdir()
