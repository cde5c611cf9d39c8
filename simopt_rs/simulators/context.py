"""What a run settles for all its replications, however their simulator is wrapped."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from simopt_rs.simulators.backup import Backup


class RunContext(NamedTuple):
    """It travels to workers with each job."""

    #: None outside a run, as when `Simulator.simulate` is called directly.
    backup: Backup | None = None
    #: Whether call sites have the names that depend on the version of Python, with which the
    #: replications in a checkpoint of format 3 were drawn.
    native_site_names: bool = False


_OUTSIDE_A_RUN = RunContext()
_context = ContextVar("simopt_rs_context", default=_OUTSIDE_A_RUN)


def run_context() -> RunContext:
    return _context.get()


@contextmanager
def running_in(context: RunContext) -> Iterator[None]:
    token = _context.set(context)
    try:
        yield
    finally:
        _context.reset(token)


@contextmanager
def leaving_no_trace() -> Iterator[None]:
    """Afterwards, undo what scripts have done to files. Their processes must have ended."""
    backup = Backup.new()
    try:
        with running_in(RunContext(backup)):
            yield
    finally:
        backup.close(restore=True)
