"""What commands print, write and exit with."""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import typer

from simopt_rs.api.result import Result
from simopt_rs.core.code.ownership import own_traceback
from simopt_rs.core.errors import Error, InputError
from simopt_rs.core.prose import printable
from simopt_rs.engine.errors import ModelError
from simopt_rs.execution import early_warnings
from simopt_rs.execution.printing import output_to, silence

MODEL_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_REMINDER_SECONDS = 10


def complain(text: str) -> None:
    print("\n".join(map(printable, text.splitlines())), file=sys.stderr)


@contextmanager
def exit_status() -> Iterator[None]:
    """Turn the package's errors into a message and the documented status."""
    try:
        yield
    except Error as error:
        failed = isinstance(error, ModelError)
        if failed and error.__cause__:
            complain(own_traceback(error.__cause__))
        complain("\n".join([*getattr(error, "__notes__", ()), f"Error: {error}"]))
        if failed:
            raise typer.Exit(MODEL_FAILED) from None
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        complain("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def warnings_left_to_the_result() -> Iterator[None]:
    """A command shows each warning once. In a long run, it says early that there is one."""
    held: list[str] = []
    notice = "A warning is waiting in the result. Ctrl-C stops the run and shows it."
    reminder = threading.Timer(_REMINDER_SECONDS, complain, [notice])

    def hold(text: str) -> None:
        if not held:
            reminder.start()
        held.append(text)

    try:
        with early_warnings.diverted(hold):
            yield
    except Exception:  # No result will show them.
        for text in held:
            complain(text)
        raise
    finally:
        reminder.cancel()


def model_output_aside(discard: bool = False) -> AbstractContextManager[None]:
    """Send what a model prints to standard error, leaving standard output to the result."""
    if discard:
        return silence
    return output_to(sys.stderr, 2)


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Find out before the work, not after it, that a file cannot or must not be written."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"Writing {path} would overwrite another file of this command.")
        written = path
        if not path.exists():
            written = path.parent
        if path.is_dir() or not os.access(written, os.W_OK):
            raise InputError(f"Cannot write {path}: it must be a file in a writable folder.")
        taken.add(path.resolve())


def deliver(
    result: Result, *, full: bool, json: bool, report: Path | None, csv: Path | None
) -> None:
    try:
        if json:
            print(result.to_json(), flush=True)
        else:
            print(result.summary(full=full), flush=True)
    finally:  # A pipe that was closed early must not cost the files.
        if report:
            result.report(report)
        if csv:
            result.to_csv(csv)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address; None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs the extra 'dask': pip install distributed.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client
