"""What a worker is sent, what it does with it, and what it sends back."""

import io
import os
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.execution.printing import quietly, tolerate_any_text
from simopt_rs.execution.replication import (
    Failure,
    RemoteError,
    ReplicationResult,
    Stretch,
    replicate,
)
from simopt_rs.execution.serialization import unpacking
from simopt_rs.execution.serialization.digests import Place
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.context import RunContext, running_in

#: A job hands back what it has after this long, so finished work never waits long to be stored.
_MAX_SECONDS = 0.25


class Model:
    """A simulator with its alternatives as the driver listed them."""

    def __init__(
        self,
        simulator: Simulator,
        alternatives: tuple[Any, ...],
        quiet: bool = False,
        setup: Callable[[], object] | None = None,
        libraries: Sequence[ModuleType] = (),
        *,
        is_script: bool = False,
    ) -> None:
        self.simulator, self.alternatives, self.quiet = simulator, alternatives, quiet
        self.setup = setup
        #: Those that a script will import. With them travel the settings that the caller has made.
        self.libraries = libraries
        self.is_script = is_script
        self._set_up_in: int | None = None
        #: The model as a worker is sent it, and what its guests may refer to, by place.
        self.payload = b""
        self.objects: Mapping[Place, Any] = {}

    @property
    def parts(self) -> tuple[Any, ...]:
        return self.simulator, self.alternatives, self.quiet, self.setup, self.libraries

    @classmethod
    def unpack(cls, payload: bytes, reimport: bool) -> "Model":
        """Make this process a worker for the model."""
        tolerate_any_text()
        try:
            parts, objects = unpacking.unpack(payload, reimport)
        except unpacking.NotHere:
            raise
        except Exception as error:
            raise InputError(
                f"A worker could not load the model ({error!r}). The same Python, and every "
                "package that the model imports, must be installed where the workers run."
            ) from None
        model = cls(*parts)
        model.payload, model.objects = payload, objects
        return model

    def set_up(self) -> None:
        """Call the user's set-up, once in each process."""
        if self.setup is None or self._set_up_in == os.getpid():
            return
        try:
            self.setup()
        except Exception as error:
            raise InputError(f"The function given as setup raised {error!r}.") from error
        self._set_up_in = os.getpid()


class Job(NamedTuple):
    """Blocks to run. Alternatives that the model does not list, as in a search, travel along."""

    blocks: list[Stretch]
    #: The outputs that the question uses.
    needed: Collection[str] = ()
    guests: bytes | None = None
    with_luck: bool = True
    context: RunContext = RunContext()


class Outcome(NamedTuple):
    """What came of a job. Cells that it does not mention are still to do."""

    results: list[ReplicationResult]
    failure: Failure | None = None
    seconds: float = 0.0
    #: Whether the worker is to be replaced.
    is_last: bool = False


class WorkerDied(Exception):
    """The job's work is lost, through what may be no fault of the job's."""


class GivenUp(Exception):
    """The job cannot be done on these workers. The message completes "the model …"."""


def perform(model: Model, job: Job, is_worn_out: Callable[[], bool] = lambda: False) -> Outcome:
    """Run a job in this thread. It ends early if the process `is_worn_out`."""
    with running_in(job.context):
        outcome = _perform(model, job, is_worn_out)
    return outcome._replace(is_last=is_worn_out())


def _perform(model: Model, job: Job, is_worn_out: Callable[[], bool]) -> Outcome:
    alternatives = model.alternatives
    if job.guests is not None:
        alternatives = unpacking.Unpickler(io.BytesIO(job.guests), model.objects).load()
    started = time.monotonic()
    results: list[ReplicationResult] = []
    items = replicate(
        model.simulator, alternatives, job.blocks, job.needed, with_luck=job.with_luck
    )
    if model.quiet:
        items = quietly(items)
    for item in items:
        if isinstance(item, Failure):
            if isinstance(item.cause, BaseException):
                item = item._replace(cause=RemoteError.of(item.cause))
            return Outcome(results, item, time.monotonic() - started)
        results.append(item)
        if time.monotonic() - started > _MAX_SECONDS or is_worn_out():
            break
    return Outcome(results, None, time.monotonic() - started)
