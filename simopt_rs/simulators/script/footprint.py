"""Freeing what a replication has left in its process.

A script's variables are dropped when it ends, but many objects refer to each other in circles.
Python collects those by their count and not by their size, so dead tables would pile up, and files
that were never closed would stay unwritten. A full collection takes as long as several quick
replications, so it is made only when the process has grown.
"""

import functools
import gc
import io
import os
import sys
import threading
import typing
from contextlib import suppress
from typing import NamedTuple

import psutil

#: Garbage below this size is left to Python.
_SLACK_BYTES = 16_000_000
#: A process is worn out when it keeps this many times the memory that it had at first,
_MOST_GROWTH = 1.5
#: or this many more open files or threads.
_MOST_LEFT_OPEN = 100


class _Usage(NamedTuple):
    memory: int
    files: int
    threads: int


class Footprint:
    """That of this process."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        #: Since the last collection.
        self._lowest = self._usage()
        #: After the last replication that imported something.
        self._settled = self._lowest
        self._modules = 0
        #: Whether only a new process would free enough.
        self.is_worn_out = False
        self._faults: object = None

    def clear_up(self, has_used_files: bool) -> None:
        """Call it after each replication."""
        faults = _page_faults()
        if faults == self._faults and not has_used_files:
            return
        self._faults = faults
        now, before = self._usage(), self._lowest
        if now.files > before.files:
            _flush_files()
        if now.memory > before.memory + _SLACK_BYTES or now.files > before.files:
            # Its caches hold each class that stood in an annotation such as Optional[Job].
            for clear in getattr(typing, "_cleanups", ()):
                clear()
            gc.collect()
            now = before = self._usage()
        self._lowest = _Usage(*map(min, now, before))
        if len(sys.modules) > self._modules:  # A library that has been imported is here to stay.
            self._modules, self._settled = len(sys.modules), now
        settled = self._settled
        left_open = max(now.files - settled.files, now.threads - settled.threads)
        self.is_worn_out = now.memory > _MOST_GROWTH * settled.memory or left_open > _MOST_LEFT_OPEN

    def _usage(self) -> _Usage:
        if sys.platform == "win32":
            files = self._process.num_handles()
        else:
            files = self._process.num_fds()
        return _Usage(self._process.memory_info().rss, files, threading.active_count())


def _flush_files() -> None:
    """The collector may close a file before the buffer that wraps it, whose text is then lost."""
    for each in gc.get_objects():
        if type(each) in (io.TextIOWrapper, io.BufferedWriter):
            with suppress(OSError, ValueError):
                each.flush()


def _page_faults() -> object:
    """A process cannot grow without one, and they are far quicker to count than its memory."""
    if sys.platform == "win32":
        return object()
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt


def footprint() -> Footprint:
    return _of_process(os.getpid())


@functools.cache
def _of_process(pid: int) -> Footprint:
    return Footprint()
