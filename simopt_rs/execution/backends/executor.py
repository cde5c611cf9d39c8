"""Running on any Executor that the user owns."""

import uuid
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    InvalidStateError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import closing, suppress
from functools import partial

from simopt_rs.core.errors import InputError
from simopt_rs.execution.backends import worker_state
from simopt_rs.execution.backends.jobs import GivenUp, Job, Outcome, WorkerDied
from simopt_rs.execution.backends.payload import Payload
from simopt_rs.execution.backends.pool import cores
from simopt_rs.execution.backends.process import ImportProbe, WorkerProcess
from simopt_rs.execution.serialization.unpacking import NotHere


class ExecutorBackend:
    """Submits jobs without the model, and sends that only to a worker that turns out to lack it."""

    def __init__(
        self, payload: Payload, executor: Executor, timeout: float | None, verify: bool
    ) -> None:
        self._payload, self._executor = payload, executor
        self.is_local = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)
        self._ticket = worker_state.Ticket(uuid.uuid4().hex, timeout, verify)
        self._pending: set[Future[Outcome | NotHere | None]] = set()
        self._closed = False
        worker_state.share(self._ticket.run, payload.model)

    @property
    def slots(self) -> int:
        return int(getattr(self._executor, "_max_workers", None) or cores())

    def prepare(self, examples: object) -> None:
        if isinstance(self._executor, ThreadPoolExecutor) and self._ticket.timeout is None:
            return
        with closing(ImportProbe(partial(WorkerProcess, threads=1), at_once=1)) as probe:
            self._payload.pack(probe, examples)
        if self._ticket.timeout is not None:  # A child process will need it, so fail now.
            _ = self._payload.pickled

    def submit(self, job: Job) -> Future[Outcome]:
        answer: Future[Outcome] = Future()
        self._send(job, None, answer)
        return answer

    def close(self) -> None:
        self._closed = True
        for future in list(self._pending):
            future.cancel()
        worker_state.forget(self._ticket.run)

    def _send(self, job: Job, payload: bytes | None, answer: Future[Outcome]) -> None:
        def relay(future: Future[Outcome | NotHere | None]) -> None:
            self._pending.discard(future)
            with suppress(InvalidStateError):
                try:
                    outcome = future.result()
                    if isinstance(outcome, Outcome):
                        answer.set_result(outcome)
                    elif not self._closed:
                        self._send(job, self._payload_for(outcome), answer)
                except BaseException as error:
                    answer.set_exception(self._explained(error))

        try:
            future = self._executor.submit(worker_state.run_job, self._ticket, job, payload)
        except Exception as error:
            answer.set_exception(self._explained(error))
        else:
            self._pending.add(future)
            future.add_done_callback(relay)

    def _payload_for(self, lack: NotHere | None) -> bytes:
        if lack:
            return self._payload.pickled_without_files(lack)
        return self._payload.pickled

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, InputError | WorkerDied) or not isinstance(error, Exception):
            return error
        if isinstance(error, CancelledError):
            return WorkerDied("was cancelled, as when a cluster restarts")
        return GivenUp(f"was waiting or running when the executor broke for good ({error!r}).")
