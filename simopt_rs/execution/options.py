"""The keywords that say how replications are carried out."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypedDict

from simopt_rs.core.checks import check_count, check_number
from simopt_rs.core.errors import InputError
from simopt_rs.simulators.global_random import SeedGlobals, check_seed_globals

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

    from simopt_rs.engine.findings import Step

MAX_WORKERS = 1024


class RunOptions(TypedDict, total=False):
    """The keywords shared by `select`, `Procedure.run` and `optimize`.

    Only `seed_globals`, which is part of the model, and `skip_failed` change the answer.
    """

    #: Processes on this machine, -1 for one per core. With 1, the default, the model runs in the
    #: calling process.
    workers: int
    #: A `concurrent.futures.Executor` or a Dask ``Client`` to run on instead. It is left open.
    executor: Executor | Client | None
    #: An SQLite file that stores each finished replication. The same call resumes from it.
    checkpoint: str | PathLike[str] | None
    #: A tag for the model, kept in the checkpoint, which refuses any other. Change it with the
    #: model: repeating a few stored replications does not show every change.
    version: str | None
    #: An earlier `version` whose stored replications still hold, as after mending a crash; ``""``
    #: if it had none. The checkpoint then goes on under the new version.
    keep_version: str | None
    #: Seconds after which a replication is killed and counts as failed. The model then runs in a
    #: child process.
    timeout: float | None
    #: How often a failed replication is tried again, on the same scenario; 0 by default.
    retries: int
    #: Set aside an alternative whose replication fails and has no retries left, and go on with the
    #: others. None of its replications is used, and the result names it.
    skip_failed: bool
    #: Whether to show progress on standard error; by default, if that is a terminal. A function
    #: is called with a `Step` after each batch instead.
    progress: bool | Callable[[Step], object] | None
    #: For a model that draws from `random` or `numpy.random`. ``"split"`` gives each of its call
    #: sites a stream of the scenario, and ignores its own seeding. True only seeds the two
    #: generators from the scenario. Either way they are restored afterwards.
    seed_globals: SeedGlobals
    #: Whether to repeat a few replications, to see that the model gives the same values later, on
    #: workers, and as in the checkpoint. It is on by default.
    verify: bool
    #: Whether workers that would be idle run the replications likeliest to be wanted next. It is on
    #: by default, except under ``max_simulations``. Turn it off where each run costs money.
    #: ``"always"`` allows it under that limit too: what is discarded does not count toward it.
    speculate: bool | Literal["always"]
    #: Whether workers get what you have changed in your modules since importing them. It is on by
    #: default. Without it they use the modules as importing leaves them.
    carry_state: bool
    #: A function with no arguments, called once in each process that runs the model, this one
    #: included. Open connections in it, or make changes that cannot be pickled.
    setup: Callable[[], object] | None
    #: Discard what the model prints to standard output.
    quiet_model: bool


def check_options(options: RunOptions) -> None:
    unknown = sorted(options.keys() - RunOptions.__optional_keys__)
    if unknown:
        raise TypeError(f"Unexpected keyword argument {unknown[0]!r}.")
    workers = options.get("workers", 1)
    if workers != -1:
        check_count("workers (or -1 for all cores)", workers)
    if workers > MAX_WORKERS:
        raise InputError(f"workers is {workers:,}; the limit is {MAX_WORKERS:,}. Use a cluster.")
    if workers != 1 and options.get("executor") is not None:
        raise InputError("Give workers or executor, not both.")
    check_count("retries", options.get("retries", 0), least=0)
    if options.get("timeout") is not None:
        check_number("timeout", options["timeout"], 0, strict=True)
    _check_kinds(options)


def _check_kinds(options: RunOptions) -> None:
    speculate, setup = options.get("speculate", True), options.get("setup")
    if speculate not in (True, False, "always"):
        raise InputError(f"speculate must be True, False or 'always', not {speculate!r}.")
    if not (setup is None or callable(setup)):
        raise InputError(f"setup must be a function that takes no arguments, not {setup!r}.")
    for name in ("version", "keep_version"):
        if not isinstance(options.get(name), str | None):
            raise InputError(f"{name} must be a string, not {options.get(name)!r}.")
    check_seed_globals(options.get("seed_globals", False))
    for name in ("verify", "carry_state", "quiet_model", "skip_failed"):
        if options.get(name, True) not in (True, False):
            raise InputError(f"{name} must be True or False, not {options.get(name)!r}.")
