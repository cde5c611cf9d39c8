"""Noticing files that carry state from one replication to the next.

A script that appends its results to a file, and then averages the file, mixes all designs. That
looks like noise, so no check of the outputs can tell.
"""

import builtins
import hashlib
import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

#: Each has a function ``open(file, mode)``. NumPy's readers of text go through the last.
_OPENERS: tuple[Any, ...] = (builtins, io, np.lib._datasource)
_open = open


class Files:
    """The files that the replications of one script open for writing."""

    def __init__(self) -> None:
        #: The digest of each before the script first had it; None if it was empty or missing.
        self._originals: dict[str, bytes | None] = {}
        #: Those that the present replication has begun anew.
        self._fresh: set[str] = set()
        #: Those of them that it has read again.
        self.read_back: set[str] = set()
        self._refuse: Callable[[str], None] | None = None

    @contextmanager
    def watching(self, refuse: Callable[[str], None]) -> Iterator[None]:
        """`refuse` is given a file that is about to be read with what an earlier one left in it."""
        self._fresh = set()
        self.read_back = set()
        self._refuse = refuse
        with ExitStack() as stack:
            stack.callback(setattr, self, "_refuse", None)
            for module in _OPENERS:
                stack.callback(setattr, module, "open", module.open)
                module.open = self._watched(module.open)
            yield

    def _watched(self, opener: Callable[..., Any]) -> "_Opener":
        return _Opener(opener, self._see)

    def _see(self, file: object, mode: object) -> None:
        # A library that was imported during a replication may have kept the opener.
        if self._refuse is None or not isinstance(file, str | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(file))  # noqa: PTH100  Links need not be followed.
        letters = set(str(mode))
        if letters & set("wxa+"):
            if path not in self._originals:
                self._originals[path] = _digest(path)
            if letters & set("wx") or not _has_content(path):
                self._fresh.add(path)
        if letters & set("r+") and path in self._originals and _has_content(path):
            if path in self._fresh:
                self.read_back.add(Path(path).name)
            elif _digest(path) != self._originals[path]:
                self._refuse(Path(path).name)


class _Opener:
    """Not a function, which would turn into a method in a class that has kept it."""

    def __init__(self, opener: Callable[..., Any], see: Callable[[object, object], None]) -> None:
        self._opener = opener
        self._see = see

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        given = dict(zip(("file", "mode"), arguments, strict=False)) | keywords
        self._see(given.get("file"), given.get("mode", "r"))
        return self._opener(*arguments, **keywords)


def _has_content(path: str) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0  # noqa: PTH113, PTH202


def _digest(path: str) -> bytes | None:
    if not _has_content(path):
        return None
    try:
        with _open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:  # The script is about to meet the same error.
        return None
