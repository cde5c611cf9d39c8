"""The worker's side of an executor or cluster, whose processes and threads are not ours."""

import os
import sys
import threading
from collections import OrderedDict
from contextlib import closing, suppress
from functools import cached_property
from typing import NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.execution.backends.jobs import Job, Model, Outcome, perform
from simopt_rs.execution.backends.process import WorkerProcess
from simopt_rs.execution.backends.threads import ModuleState
from simopt_rs.execution.serialization.unpacking import NotHere
from simopt_rs.simulators.global_random import GlobalGenerators

_KEPT_PAYLOADS = 16
_INSTEAD = "Use workers=N, a process pool, or Dask worker processes with one thread each"


class Ticket(NamedTuple):
    run: str
    timeout: float | None
    verify: bool


class _LoadedModel:
    """One run's model in this process."""

    def __init__(self, model: Model) -> None:
        self.model, self.process = model, os.getpid()
        self._copies: dict[int, Model] = {}

    @cached_property
    def state(self) -> ModuleState:
        return ModuleState(self.model.simulator, self.model.alternatives)

    def for_this_thread(self) -> Model:
        """Models keep things on their simulator and alternatives, so each thread has its own."""
        thread = threading.get_ident()
        with _lock:
            if thread not in self._copies:
                copy = Model(*self.state.private_copy(), quiet=self.model.quiet)
                copy.objects = self.model.objects
                self._copies[thread] = copy
            return self._copies[thread]


#: The runs of this very process, whose threads need no pickles.
_local: dict[str, _LoadedModel] = {}
#: The latest runs that this process has served for others, and the one whose modules it has now.
_payloads: OrderedDict[str, bytes] = OrderedDict()
_active: dict[str, _LoadedModel] = {}
_lock = threading.Lock()


def share(run: str, model: Model) -> None:
    _local[run] = _LoadedModel(model)


def forget(run: str) -> None:
    _local.pop(run, None)


def run_job(ticket: Ticket, job: Job, payload: bytes | None) -> Outcome | NotHere | None:
    """Run a job. None asks for the model, and `NotHere` for one that needs no files."""
    alone = _has_the_process_to_itself()
    try:
        with _lock:
            loaded = _in_this_process(ticket.run) or _load(ticket.run, payload, alone)
    except NotHere as lack:
        return lack
    if loaded is None:
        return None
    if ticket.timeout is not None:
        # The worker is not ours to kill.
        with closing(WorkerProcess(threads=1)) as child:
            child.load(loaded.model.payload)
            return child.run(job, ticket.timeout)
    with _lock:
        loaded.model.set_up()
    if alone:
        return perform(loaded.model, job)
    return _among_threads(loaded, job, ticket.verify)


def _in_this_process(run: str) -> _LoadedModel | None:
    """A fork has the caller's scratch folders, so it keeps only a model that cannot be sent."""
    loaded = _local.get(run)
    if loaded and loaded.process != os.getpid() and loaded.model.payload:
        return None
    return loaded


def _load(run: str, payload: bytes | None, alone: bool) -> _LoadedModel | None:
    if run in _active:
        return _active[run]
    payload = _payloads.pop(run, payload)
    if payload is None:
        return None
    _active.clear()
    _active[run] = _LoadedModel(Model.unpack(payload, reimport=True))
    _payloads[run] = payload
    while len(_payloads) > _KEPT_PAYLOADS:
        _payloads.popitem(last=False)
    if alone:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    return _active[run]


def _has_the_process_to_itself() -> bool:
    """Asked here and not of the scheduler, which knows nothing of workers yet to join."""
    if threading.current_thread() is threading.main_thread():
        return True
    if "distributed" in sys.modules and not _local:
        with suppress(ValueError):
            return bool(sys.modules["distributed"].get_worker().state.nthreads == 1)
    return False


def _among_threads(loaded: _LoadedModel, job: Job, verify: bool) -> Outcome:
    generators = GlobalGenerators()
    if loaded.model.simulator.seed_globals:
        outcome = None
    else:
        outcome = perform(loaded.for_this_thread(), job)
    if outcome is None or generators.disturbed():
        raise InputError(
            "The model uses the global random generators, which threads share, so its replications "
            f"would disturb each other. {_INSTEAD}; or draw from scenario.rng(name)."
        )
    if not verify:
        return outcome
    changed = loaded.state.changed()
    if changed:
        raise InputError(
            f"The model changes {', '.join(changed[:3])}, which threads share, so its replications "
            f"could disturb each other. {_INSTEAD}. If it only keeps a count, pass verify=False."
        )
    return outcome
