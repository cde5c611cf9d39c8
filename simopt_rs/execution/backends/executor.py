"""Running on any Executor that the user owns."""

import uuid
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress

from simopt_rs.core.errors import InputError
from simopt_rs.execution.backends import worker_state
from simopt_rs.execution.backends.jobs import GivenUp, Job, Model, Outcome, WorkerDied
from simopt_rs.execution.backends.pool import cores


class ExecutorBackend:
    """Submits jobs without the model, and sends that only to a worker that turns out to lack it."""

    def __init__(
        self, model: Model, executor: Executor, timeout: float | None, verify: bool
    ) -> None:
        self._model, self._executor = model, executor
        self._ticket = worker_state.Ticket(uuid.uuid4().hex, timeout, verify)
        self._pending: set[Future[Outcome | None]] = set()
        self._closed = False
        worker_state.share(self._ticket.run, model)

    @property
    def slots(self) -> int:
        return int(getattr(self._executor, "_max_workers", None) or cores())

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
        def relay(future: Future[Outcome | None]) -> None:
            self._pending.discard(future)
            with suppress(InvalidStateError):
                try:
                    if (outcome := future.result()) is not None:
                        answer.set_result(outcome)
                    elif not self._closed:
                        self._send(job, self._model.payload, answer)
                except BaseException as error:
                    answer.set_exception(self._explained(error))

        try:
            future = self._executor.submit(worker_state.run_job, self._ticket, job, payload)
        except Exception as error:
            answer.set_exception(self._explained(error))
        else:
            self._pending.add(future)
            future.add_done_callback(relay)

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, InputError | WorkerDied) or not isinstance(error, Exception):
            return error
        if isinstance(error, CancelledError):
            return WorkerDied("was cancelled, as when a cluster restarts")
        return GivenUp(f"was waiting or running when the executor broke for good ({error!r}).")
