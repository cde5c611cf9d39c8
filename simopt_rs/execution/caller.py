"""Running replications one after another: all of a run without workers, and any run's repeats."""

import sys
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Block
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.printing import quietly
from simopt_rs.execution.replication import Failure, RemoteError, ReplicationResult, replicate
from simopt_rs.execution.rounds import in_rounds
from simopt_rs.execution.serialization import settings
from simopt_rs.simulators.base import Simulator
from simopt_rs.targets.question import needed


class Caller:
    """Calls the model in this thread."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def run(
        self, loop: Loop, blocks: list[Block], rounds: bool
    ) -> Iterator[ReplicationResult | Failure]:
        """Give each replication as it finishes. Reading on after a failure retries it."""
        order: Iterable[Block] = blocks
        if rounds:
            order = in_rounds(blocks)
        items = replicate(
            self._model.simulator,
            loop.alternatives,
            order,
            needed(loop.procedure),
            with_luck=loop.setting.uses_luck,
        )
        return self._as_quiet_as_asked(items)

    def run_one(
        self, alternative: Any, cell: Block, used: Collection[str] = ()
    ) -> ReplicationResult | Failure:
        items = replicate(self._model.simulator, {cell.row: alternative}, [cell], used)
        return next(self._as_quiet_as_asked(items))

    def afresh(self) -> "Caller | None":
        """One in whose process the model has not run yet, if there can be such a one."""
        return None

    def close(self) -> None:
        pass

    def _as_quiet_as_asked(
        self, items: Iterator[ReplicationResult | Failure]
    ) -> Iterator[ReplicationResult | Failure]:
        if self._model.quiet:
            return quietly(items)
        return items


class ScriptCaller(Caller):
    """Calls it in a worker process, which is replaced if it dies.

    A script expects a process to itself. It may catch Ctrl-C, leave threads running, or end the
    process, and none of that must reach the run.
    """

    def __init__(self, model: Model, options: RunOptions) -> None:
        from simopt_rs.execution.backends.dispatch import Dispatcher

        super().__init__(model)
        self._options = options
        alone: RunOptions = {**options, "workers": 1, "executor": None, "speculate": False}
        self._dispatcher = Dispatcher(model, alone, free_deaths=0)
        self._must_stay_here = False

    def run(
        self, loop: Loop, blocks: list[Block], rounds: bool
    ) -> Iterator[ReplicationResult | Failure]:
        if not self._can_send(loop.alternatives):
            return super().run(loop, blocks, rounds)
        items = self._dispatcher.run(loop, blocks, rounds)
        return (_as_if_here(item) for item in items if item)

    def run_one(
        self, alternative: Any, cell: Block, used: Collection[str] = ()
    ) -> ReplicationResult | Failure:
        if not self._can_send([alternative]):
            return super().run_one(alternative, cell, used)
        return _as_if_here(self._dispatcher.run_one(alternative, cell, used))

    def afresh(self) -> Caller | None:
        if self._must_stay_here:
            return None
        return ScriptCaller(self._model, self._options)

    def close(self) -> None:
        self._dispatcher.close()

    def _can_send(self, alternatives: object) -> bool:
        """A script whose values cannot be pickled runs in this process after all."""
        if self._must_stay_here:
            return False
        try:
            self._dispatcher.prepare(alternatives)
            if not self._model.alternatives:  # A search's candidates travel with each job.
                self._dispatcher.payload.pack_guests(alternatives)
        except InputError:
            if self._options.get("timeout") is not None:
                raise
            self._must_stay_here = True
        return not self._must_stay_here


def _as_if_here(item: ReplicationResult | Failure) -> ReplicationResult | Failure:
    if isinstance(item, Failure) and isinstance(item.cause, RemoteError):
        return item._replace(cause=item.cause.rebuilt())
    return item


def model_of(
    simulator: Simulator, wrapped: Simulator, alternatives: tuple[Any, ...], options: RunOptions
) -> Model:
    """`wrapped` is the user's `simulator` as the run calls it."""
    libraries = [
        sys.modules[name] for name in simulator.imported_libraries() if name in sys.modules
    ]
    is_patched = any(map(settings.is_patched, libraries))
    if is_patched:
        libraries = []
    settable = settings.with_settings(each.__name__ for each in libraries)
    return Model(
        wrapped,
        alternatives,
        quiet=options.get("quiet_model", False),
        setup=options.get("setup"),
        libraries=[each for each in libraries if each.__name__ in settable],
        # Only this process has a library that the caller has patched.
        is_script=simulator.needs_own_process and not is_patched,
    )


def caller_for(model: Model, options: RunOptions) -> Caller:
    if model.is_script:
        return ScriptCaller(model, options)
    return Caller(model)
