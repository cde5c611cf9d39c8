"""A child process that holds a model and runs jobs.

Process pools cannot do what is needed here: kill one worker for a timeout or lose one to a crash
while the others carry on, and start from inside a Dask worker, which is a daemon.
"""

import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

from simopt_rs.core.errors import InputError
from simopt_rs.core.processes import kill_group, kill_tree
from simopt_rs.core.prose import series
from simopt_rs.execution.backends.jobs import Job, Model, Outcome, WorkerDied, perform
from simopt_rs.execution.printing import Printed, relay_prints
from simopt_rs.execution.replication import Failure
from simopt_rs.execution.serialization.pickler import main_script
from simopt_rs.execution.serialization.unpacking import FreshImport, Imports, NotHere, survey

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
#: With these open in one process only, the number of a file that a module opens differs too.
_SPARE_DESCRIPTORS = 7
# On Windows, Ctrl-C reaches the child too, and is for the parent to act on. The import path is not
# passed in PYTHONPATH, which the model's own subprocesses would inherit.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, lambda *_: None); "
    "sys.path[:], sys.argv[1:] = sys.argv[1:], []; "
    f"from {__name__} import serve; serve()"
)


class WorkerProcess:
    """The parent's handle. One thread uses it at a time, but any thread may `kill` it."""

    def __init__(self, threads: int, *, for_script: bool = False) -> None:
        """What is printed `for_script` comes out of the parent's streams, as in a notebook."""
        self._for_script = for_script
        defaults = dict.fromkeys(_THREAD_VARIABLES, str(threads))
        if for_script:  # A set of strings then has one order, also after the process is replaced.
            defaults["PYTHONHASHSEED"] = "0"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**defaults, **os.environ},
            start_new_session=True,
        )
        threading.Thread(target=self._clear_up_after, daemon=True).start()
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        self.is_loaded = self._greeted = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def load(self, payload: bytes) -> None:
        self._call(payload)
        self.is_loaded = True

    def run(self, job: Job, timeout: float | None) -> Outcome:
        """Run a job, which has a single replication if there is a timeout."""
        outcome = self._run(job, timeout)
        if outcome.is_last:
            self.kill()
        return outcome

    def _run(self, job: Job, timeout: float | None) -> Outcome:
        if timeout is None:
            return cast(Outcome, self._call(job))
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.kill()

        timer = threading.Timer(timeout, expire)
        timer.start()
        try:
            return cast(Outcome, self._call(job))
        except WorkerDied:
            if not expired.is_set():
                raise
            row, start, *_ = job.blocks[0]
            return Outcome([], Failure(row, start, f"timed out after {timeout:g} s."))
        finally:
            timer.cancel()
            timer.join()

    def kill(self) -> None:
        if self.alive:
            kill_tree(self._process.pid)
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()

    def _clear_up_after(self) -> None:
        """A fork of a dead worker would hold its pipe open, and the death would go unnoticed."""
        self._process.wait()
        kill_group(self._process.pid)

    def _call(self, message: object) -> object:
        self.send(message)
        return self.receive()

    def send(self, message: object) -> None:
        with suppress(OSError):  # A death shows in the reply.
            if not self._greeted:
                self._greeted = True
                _send(self._requests, (sys.argv, sys.getrecursionlimit(), self._for_script))
            _send(self._requests, message)

    def receive(self) -> object:
        reply = self._next_reply()
        while isinstance(reply, Printed):
            reply.show()
            reply = self._next_reply()
        if isinstance(reply, InputError | NotHere | KeyboardInterrupt):
            raise reply
        return reply

    def _next_reply(self) -> object:
        try:
            return pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            status = self._process.returncode
            if status < 0:
                how = f"signal {-status}: {signal.strsignal(-status)}"
            else:
                how = f"exit status {status}"
            raise WorkerDied(f"took its worker process down ({how})") from None


class ImportProbe:
    """Imports a model's modules in new processes, which can go on to be its workers."""

    def __init__(self, start: Callable[[], WorkerProcess], at_once: int) -> None:
        self._start, self._at_once = start, at_once
        self.processes: list[WorkerProcess] = []

    def __call__(self, imports: Imports) -> Iterator[FreshImport]:
        for first in itertools.count(step=self._at_once):
            self.close()
            self.processes += (self._start() for _ in range(self._at_once))
            for number, process in enumerate(self.processes, first):
                process.send((imports, _SPARE_DESCRIPTORS * number))
            try:
                yield from [cast(FreshImport, process.receive()) for process in self.processes]
            except WorkerDied as death:
                raise ImportError(f"importing {series(imports.wanted)} {death}") from None

    def close(self) -> None:
        while self.processes:
            self.processes.pop().close()


def serve() -> None:
    """The child's main function."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The model must not read or print into the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):  # For a fork that leaves our session, as a daemon does.
        os.register_at_fork(after_in_child=lambda: os.dup2(0, replies.fileno()))
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=(requests, inbox), daemon=True)
    listener.start()
    sys.argv, recursion_limit, is_script = inbox.get()
    sys.setrecursionlimit(recursion_limit)
    with suppress(BrokenPipeError):  # The parent has died, and the listener will see to the rest.
        model = _receive_model(inbox, replies)
        reply = partial(_send_whole, threading.RLock(), replies)
        if is_script:
            relay_prints(reply)
        while True:
            job = inbox.get()
            outcome: Outcome | InputError | KeyboardInterrupt
            try:
                if is_script:
                    outcome = _perform_script(model, job)
                else:
                    outcome = perform(model, job)
            except (InputError, KeyboardInterrupt) as error:
                outcome = error
            sys.stdout.flush()
            reply(outcome)
    listener.join()


def _perform_script(model: Model, job: Job) -> Outcome:
    from simopt_rs.simulators.script.footprint import footprint

    # A script that signals its own process means to stop, and so stops the run.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return perform(model, job, is_worn_out=lambda: footprint().is_worn_out)
    finally:
        signal.signal(signal.SIGINT, usual)


def _receive_model(inbox: "queue.SimpleQueue[Any]", replies: IO[bytes]) -> Model:
    """Answer requests for a survey, and try payloads, until one has been loaded."""
    while True:
        message = inbox.get()
        if not isinstance(message, bytes):
            with _no_output():
                imported = survey(*message)
            _send(replies, imported)
            continue
        try:
            with _no_output():
                model = Model.unpack(message, reimport=False)
            sys.modules["__main__"] = main_script() or sys.modules["__main__"]
            model.set_up()
        except (InputError, NotHere) as error:
            _send(replies, error)
        else:
            _send(replies, None)
            return model


@contextmanager
def _no_output() -> Iterator[None]:
    """The user has seen what the modules print on import. They may keep `sys.stdout` for later."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(2, 1)


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        # The pipe closes when the parent dies, even by kill -9.
        kill_tree(os.getpid())


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _send_whole(lock: AbstractContextManager[bool], pipe: IO[bytes], message: object) -> None:
    """A script's threads may print at any time."""
    with lock:
        _send(pipe, message)
