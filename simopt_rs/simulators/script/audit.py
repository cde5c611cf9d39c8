"""Hearing of a script's operations before they happen, whichever library carries them out.

Python announces them as audit events. Compiled code that goes straight to the system does not.
"""

import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from simopt_rs.core.code.ownership import is_users

#: By the name of an event, the function to call with its arguments. It may raise to stop it.
Handlers: TypeAlias = Mapping[str, Callable[..., None]]

_handlers: dict[str, Callable[..., None]] = {}
#: The threads whose events are not the script's: the caller's own, and any that is in a handler.
_bystanders: set[int | None] = set()


@contextmanager
def listening(handlers: Handlers) -> Iterator[None]:
    _install()
    outer = dict(_handlers), set(_bystanders)
    _bystanders.update(thread.ident for thread in threading.enumerate())
    _bystanders.discard(threading.get_ident())
    _handlers.update(handlers)
    try:
        yield
    finally:
        _handlers.clear()
        _handlers.update(outer[0])
        _bystanders.intersection_update(outer[1])


@contextmanager
def unheard() -> Iterator[None]:
    """What this thread does meanwhile is our own work."""
    thread = threading.get_ident()
    was_heard = thread not in _bystanders
    _bystanders.add(thread)
    try:
        yield
    finally:
        if was_heard:
            _bystanders.discard(thread)


@functools.cache
def _install() -> None:
    sys.addaudithook(_hear)  # It cannot be removed again.


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _handlers and threading.get_ident() not in _bystanders:
        with unheard():
            if not _is_importing_a_library():
                _handlers[event](*arguments)


def _is_importing_a_library() -> bool:
    """That happens in the first replication only, and its files are the library's own affair."""
    frame = inspect.currentframe()
    while frame is not None:
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib"):
            return True
        if is_users(file) and not file.startswith("<string"):
            return False
        frame = frame.f_back
    return False
