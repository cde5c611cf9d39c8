"""Worker processes on this machine."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from simopt_rs.execution.backends.jobs import GivenUp, Job, Outcome
from simopt_rs.execution.backends.payload import Payload
from simopt_rs.execution.backends.process import ImportProbe, WorkerProcess
from simopt_rs.execution.serialization.unpacking import NotHere


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ProcessBackend:
    """A thread per worker, each minding one child process and replacing it if it dies."""

    is_local = True

    def __init__(self, payload: Payload, workers: int, timeout: float | None) -> None:
        self.slots = workers
        self._payload, self._timeout = payload, timeout
        blas_threads = max(1, cores() // workers)
        self._start = partial(WorkerProcess, blas_threads, for_script=payload.model.is_script)
        self._probe = ImportProbe(self._start, at_once=min(2, workers))
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="simopt-rs")
        self._children: dict[int, WorkerProcess] = {}
        self._lock = threading.Lock()
        self._closed = False

    def prepare(self, examples: object) -> None:
        self._payload.pack(self._probe, examples)
        self._pickled = self._payload.pickled

    def submit(self, job: Job) -> Future[Outcome]:
        return self._threads.submit(self._run, job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._probe.close()
        for child in self._children.values():
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children.values():
            child.close()

    def _run(self, job: Job) -> Outcome:
        child = self._child()
        if not child.is_loaded:  # Starting up does not count against the timeout.
            try:
                child.load(self._pickled)
            except NotHere as lack:
                child.load(self._payload.pickled_without_files(lack))
        return child.run(job, self._timeout)

    def _child(self) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise GivenUp("was waiting when the pool closed.")
            thread = threading.get_ident()
            child = self._children.get(thread)
            if child is None or not child.alive:
                if child is not None:
                    child.close()
                started = self._probe.processes
                if started:
                    child = started.pop()
                else:
                    child = self._start()
                self._children[thread] = child
            return child
