"""What a model prints."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from functools import cache
from typing import Any, NamedTuple, TextIO, TypeVar

_T = TypeVar("_T")


@contextmanager
def output_to(stream: TextIO, descriptor: int) -> Iterator[None]:
    """Divert standard output: Python's, and that of compiled code and outside programs."""
    if sys.stdout is not None:
        sys.stdout.flush()
    with ExitStack() as stack:
        with suppress(OSError):  # A program with no console has no descriptor 1.
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            os.dup2(descriptor, 1)
        stack.enter_context(redirect_stdout(stream))
        yield


class _Silence:
    """Discards standard output for as long as any thread is inside."""

    def __init__(self) -> None:
        self._lock, self._inside, self._diversion = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._diversion.enter_context(output_to(_nowhere(), _nowhere().fileno()))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._diversion.close()


silence = _Silence()


def quietly(items: Iterator[_T]) -> Iterator[_T]:
    """Be silent while an item is made, and not between items, when progress may be printed."""
    while True:
        with silence:
            item = next(items, None)
        if item is None:
            return
        yield item


class Printed(NamedTuple):
    """What a worker has written to "stdout" or "stderr"."""

    stream: str
    text: str

    def show(self) -> None:
        stream = getattr(sys, self.stream)
        if stream is not None:
            with suppress(OSError, ValueError):  # A closed stream must not fail the replication.
                print(self.text, end="", file=stream, flush=True)


def relay_prints(send: Callable[[Printed], None]) -> None:
    """From now on, what Python prints in this process is sent."""
    for name in ("stdout", "stderr"):
        stream = io.TextIOWrapper(_Relay(name, send), "utf-8", "replace", write_through=True)
        setattr(sys, name, stream)


class _Relay(io.BytesIO):
    def __init__(self, stream: str, send: Callable[[Printed], None]) -> None:
        super().__init__()
        self._stream, self._send, self._process = stream, send, os.getpid()

    def write(self, data: Any) -> int:
        if os.getpid() != self._process:  # A fork has no way to the parent.
            return os.write(self.fileno(), data)
        self._send(Printed(self._stream, bytes(data).decode("utf-8", "replace")))
        return len(data)

    def fileno(self) -> int:
        return 2

    def close(self) -> None:
        """A script may wrap it in a stream of its own, which closes it when that is dropped."""


def tolerate_any_text() -> None:
    """Escape what a stream cannot encode. On Windows, a redirected one has no δ or ✓."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@cache
def _nowhere() -> TextIO:
    # It stays open, as a model may have kept it for a log.
    return os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", -1, "utf-8", "replace", closefd=False)
