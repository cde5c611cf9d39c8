"""What a worker is sent, what it does with it, and what it sends back."""

import time
import traceback
from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.execution.printing import quietly, tolerate_any_text
from simopt_rs.execution.replication import Failure, Piece, Stretch, replicate
from simopt_rs.execution.serialization import packing, unpacking
from simopt_rs.simulators.base import Simulator

#: A job hands back what it has after this long, so finished work never waits long to be stored.
_MAX_SECONDS = 0.25


class Model:
    """A simulator with its alternatives as the driver listed them."""

    def __init__(self, simulator: Simulator, alternatives: tuple[Any, ...], quiet: bool) -> None:
        self.simulator, self.alternatives, self.quiet = simulator, alternatives, quiet
        #: The variables that packing could not take along.
        self.left_behind: tuple[str, ...] = ()

    @cached_property
    def payload(self) -> bytes:
        payload, self.left_behind = pack((self.simulator, self.alternatives, self.quiet))
        return payload

    @classmethod
    def unpack(cls, payload: bytes) -> "Model":
        """Make this process a worker for the model."""
        tolerate_any_text()
        try:
            model = cls(*unpacking.unpack(payload))
        except Exception as error:
            raise InputError(
                f"A worker could not load the model ({error!r}). The same Python, and every "
                "package that the model imports, must be installed where the workers run."
            ) from None
        model.payload = payload
        return model


class Job(NamedTuple):
    """Blocks to run. Alternatives that the model does not list, as in a search, travel along."""

    blocks: list[Stretch]
    #: The outputs that the question uses.
    needed: Collection[str] = ()
    guests: bytes | None = None
    with_luck: bool = True


class Outcome(NamedTuple):
    """What came of a job. Cells that it does not mention are still to do."""

    pieces: list[Piece]
    failure: Failure | None = None
    seconds: float = 0.0


class WorkerDied(Exception):
    """The job's work is lost, through what may be no fault of the job's."""


class GivenUp(Exception):
    """The job cannot be done on these workers. The message completes "the model …"."""


def pack(value: object) -> packing.Packed:
    """Serialise for a worker, lambdas and notebook functions included."""
    try:
        return packing.pack(value)
    except Exception as error:
        raise InputError(
            f"The model cannot be sent to a worker process ({error}). Open files, connections and "
            "locks inside the model function rather than outside it, or use workers=1."
        ) from error


def perform(model: Model, job: Job) -> Outcome:
    """Run a job in this thread."""
    alternatives = model.alternatives if job.guests is None else unpacking.unpack(job.guests)
    started = time.monotonic()
    pieces: list[Piece] = []
    items = replicate(
        model.simulator, alternatives, job.blocks, job.needed, with_luck=job.with_luck
    )
    for item in quietly(items) if model.quiet else items:
        if isinstance(item, Failure):
            if isinstance(item.cause, BaseException):  # Not every exception can be pickled.
                item = item._replace(cause="".join(traceback.format_exception(item.cause)))
            return Outcome(pieces, item, time.monotonic() - started)
        pieces.append(item)
        if time.monotonic() - started > _MAX_SECONDS:
            break
    return Outcome(pieces, None, time.monotonic() - started)
