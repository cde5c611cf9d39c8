"""Worker processes on this machine."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from simopt_rs.execution.backends.jobs import GivenUp, Job, Model, Outcome
from simopt_rs.execution.backends.process import WorkerProcess


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ProcessBackend:
    """A thread per worker, each minding one child process and replacing it if it dies."""

    def __init__(self, model: Model, workers: int, timeout: float | None) -> None:
        self.slots = workers
        self._payload, self._timeout = model.payload, timeout
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="simopt-rs")
        self._children: dict[int, WorkerProcess] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, job: Job) -> Future[Outcome]:
        return self._threads.submit(lambda: self._child().run(job, self._timeout))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._children.values():
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children.values():
            child.close()

    def _child(self) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise GivenUp("was waiting when the pool closed.")
            thread = threading.get_ident()
            child = self._children.get(thread)
            if child is None or not child.alive:
                if child is not None:
                    child.close()
                child = self._children[thread] = WorkerProcess(
                    self._payload, max(1, cores() // self.slots)
                )
            return child
