"""Pointing out a replication that runs far longer than the others, while it still runs."""

import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TextIO

#: A replication is pointed out after this many times the mean of those before it, and no sooner
#: than so many seconds. The first may have libraries to import, and has no others to go by.
_FACTOR, _LEAST_SECONDS, _FIRST_SECONDS = 50, 2.0, 20.0
_POLL_SECONDS = 0.25


class Watchdog:
    """Watches the replications of one script, and speaks at most once."""

    def __init__(self, line_of: Callable[[FrameType | None], str | None]) -> None:
        self._line_of = line_of
        self._finished = 0
        self._seconds = 0.0
        self._has_spoken = False
        self._thread: threading.Thread | None = None
        #: The start, the description, the thread and the error stream of what is running.
        self._running: tuple[float, Callable[[], str], int, TextIO] | None = None

    def start(self, describe: Callable[[], str]) -> None:
        self._running = (time.monotonic(), describe, threading.get_ident(), sys.stderr)
        if not self._has_spoken and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        if self._running:
            self._seconds += time.monotonic() - self._running[0]
            self._finished += 1
        self._running = None

    def _watch(self) -> None:
        while not self._has_spoken:
            finished = self._finished
            time.sleep(_POLL_SECONDS)
            running = self._running
            if running:
                self._judge(*running)
            elif finished == self._finished:
                return

    def _judge(self, start: float, describe: Callable[[], str], thread: int, to: TextIO) -> None:
        seconds = time.monotonic() - start
        if self._finished:
            usual = self._seconds / self._finished
            patience = max(_FACTOR * usual, _LEAST_SECONDS)
            comparison = f"far longer than the others, which took {usual:.2g} s on average"
        else:
            patience = _FIRST_SECONDS
            comparison = "and none has ended yet"
        if seconds > patience:
            self._has_spoken = True
            line = self._line_of(sys._current_frames().get(thread))
            print(
                f"The replication of {describe()} has run for {seconds:.0f} s, {comparison}. It "
                f"is now at {line or 'an unknown line'}. If it may never end, press Ctrl-C and "
                "set a limit with --timeout SECONDS (timeout= in Python).",
                file=to,
                flush=True,
            )
