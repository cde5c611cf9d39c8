"""Driving the loop with a simulator."""

from __future__ import annotations

import copy
import logging
import math
import weakref
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from simopt_rs.core.errors import Error
from simopt_rs.core.processes import ended_with_us
from simopt_rs.core.prose import printable
from simopt_rs.core.random.scenario import Block, resolve_seed
from simopt_rs.core.samples.outputs import note_on_left_out
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.caller import caller_for, model_of
from simopt_rs.execution.options import RunOptions, check_options
from simopt_rs.execution.progress import Progress
from simopt_rs.execution.replication import Failure, RemoteError, ReplicationResult
from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.examiner import Examiner
from simopt_rs.execution.verification.verifier import Verifier
from simopt_rs.simulators.backup import Backup
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.context import RunContext, running_in
from simopt_rs.simulators.function import with_seeded_globals
from simopt_rs.simulators.remarks import notes_on

if TYPE_CHECKING:
    from simopt_rs.execution.backends.dispatch import Dispatcher
    from simopt_rs.execution.checkpoint import Checkpoint

_log = logging.getLogger("simopt_rs")


class Driver:
    """A simulator with its workers, checkpoint and display. It can drive one loop after another."""

    def __init__(
        self,
        simulator: Simulator,
        alternatives: tuple[Any, ...],
        seed: int | None,
        options: RunOptions,
        wrap: Callable[[Simulator], Simulator] | None = None,
    ) -> None:
        """`wrap` is applied once the options have been, as the simulator has a say in those."""
        check_options(options)
        timeout = options.get("timeout")
        if timeout and (timed := simulator.with_timeout(timeout)) is not None:
            simulator, options = timed, {**options, "timeout": None}
        self._as_given, self._is_search = simulator, not alternatives
        wrapped = simulator
        if not simulator.runs_programs:
            wrapped = with_seeded_globals(wrapped, options.get("seed_globals", False))
        if wrap:
            wrapped = wrap(wrapped)
        self._simulator, self._retries = wrapped, options.get("retries", 0)
        self._skip_failed = options.get("skip_failed", False)
        self._left_out: set[str] = set()
        self._remarks: set[Hashable] = set()
        self._is_parallel = options.get("workers", 1) != 1 or options.get("executor") is not None
        self.seed = resolve_seed(seed)
        verify = options.get("verify", True)
        with ExitStack() as stack:
            self._backup = stack.enter_context(closing(Backup.new()))
            model = model_of(simulator, wrapped, alternatives, options)
            self._dispatcher = _dispatcher(model, options, stack)
            if verify or not self._dispatcher:  # Otherwise this process never runs the model.
                model.set_up()
            if self._dispatcher and options.get("executor") is None:
                # What our own workers print stays out of standard output, and so do the repeats.
                model = copy.copy(model)
                model.quiet = True
            self._caller = stack.enter_context(closing(caller_for(model, options)))
            self._checkpoint = _checkpoint(simulator, seed, options, stack)
            if self._checkpoint:
                self.seed = self._checkpoint.seed
            self.progress = stack.enter_context(closing(Progress(options.get("progress"))))
            # A Ranker that is dropped unclosed must not leave its workers behind.
            self.close = weakref.finalize(self, stack.pop_all().close)
        self.verifier: Verifier | None = None
        if verify:
            examiner = Examiner(model, self._caller)
            # A checkpoint stores no remarks, so a resumed run has those of the repeats.
            self._remarks = examiner.remarks
            self.verifier = Verifier(examiner, self._dispatcher, self._checkpoint)
            self.verifier.compares_rows = bool(alternatives)
        if not alternatives:  # What one loop of a search leaves over is meant for the next.
            self.allow_repeats(0)

    def allow_repeats(self, calls: float) -> None:
        """Let the verifier make so many calls in all, whatever the limits of the single loops."""
        if self.verifier:
            self.verifier.reserved = calls

    def drive(self, loop: Loop) -> Findings:
        """Run the loop to its end."""
        try:
            self._drive(loop)
        except Error as error:
            for note in self._backup.notes():
                error.add_note(note)
            raise
        return loop.findings()

    def _drive(self, loop: Loop) -> None:
        native = bool(self._checkpoint and self._checkpoint.has_native_site_names)
        with ExitStack() as stack:
            stack.enter_context(running_in(RunContext(self._backup, native_site_names=native)))
            stack.callback(self._add_notes, loop)
            if self._checkpoint:
                stack.enter_context(self._checkpoint.attached(loop))
            if self._as_given.runs_programs:
                stack.enter_context(ended_with_us())
            if self.verifier:
                self.verifier.begin()
            self.progress.update(loop)
            while not loop.done:
                if not self._resume(loop):
                    self._finish_batch(loop)
                self._verify(loop)
            if self._checkpoint:
                self._checkpoint.accept_version()
                self._checkpoint.note_failed(loop, finished=True)

    def _resume(self, loop: Loop) -> bool:
        """Tell the loop those cells of its batch that the checkpoint holds, if there are any."""
        if not self._checkpoint:
            return False
        stored = self._checkpoint.stored(loop.ask())
        if not stored:
            return False
        loop.resumed += len(stored)
        if self.verifier:
            self.verifier.see_stored(loop, stored)
            self.verifier.act(loop)
        for result in stored:
            loop.tell(result.row, result.start, result.columns)
        self._checkpoint.adopt_question(loop)
        self.progress.update(loop)
        return True

    def _finish_batch(self, loop: Loop) -> None:
        failures: Counter[tuple[int, int]] = Counter()
        watched = self.progress.wanted or loop.deadline < math.inf
        blocks = loop.ask()
        if self.verifier:
            blocks = self.verifier.affordable(loop, blocks)
        for item in self._replications(loop, blocks):
            if isinstance(item, ReplicationResult):
                self._accept(loop, item)
                if watched:
                    self.progress.update(loop)
                    if loop.done:
                        break
            elif item:
                error = self._count_failure(loop, item, failures)
                if error:
                    self._set_aside(loop, error)
                    return  # The batch is asked for again, without that alternative.
            elif self.verifier:  # The workers are busy, so they lose nothing by it.
                self.verifier.act(loop)
        if self.verifier and self.verifier.has_cut_the_run_short:
            loop.stop("MaxSimulations")

    def _accept(self, loop: Loop, result: ReplicationResult) -> None:
        if self._checkpoint or (self.verifier and not self.verifier.has_begun):
            # One that is rejected is not stored, so that a mended model runs it again.
            loop.check(result.row, result.start, result.columns)
        if self.verifier:
            self.verifier.see_fresh(loop, result)
        if self._checkpoint:
            self._checkpoint.add(result, loop.root_seeds[result.row])
        self._left_out.update(result.left_out)
        self._remarks.update(result.remarks)
        loop.tell(result.row, result.start, result.columns)
        if self._checkpoint:
            self._checkpoint.adopt_question(loop)

    def _replications(
        self, loop: Loop, blocks: list[Block]
    ) -> Iterator[ReplicationResult | Failure | None]:
        # A vectorised model would lose its speed if it went a scenario at a time.
        rounds = loop.assessment is None and not self._simulator.runs_in_batches
        if self._dispatcher:
            return self._dispatcher.run(loop, blocks, rounds)
        return self._caller.run(loop, blocks, rounds)

    def _verify(self, loop: Loop) -> None:
        if not self.verifier:
            return
        self.verifier.end_batch(loop)
        if loop.done or not self._dispatcher:
            self.verifier.act(loop)

    def _add_notes(self, loop: Loop) -> None:
        if self.verifier:
            self.verifier.conclude(loop, completed=loop.done)
        loop.notes += self._backup.notes()
        if self._left_out:
            loop.notes.append(note_on_left_out(self._left_out))
        if self._remarks and loop.assessment:
            margins = _margins(loop.findings())
            loop.notes += notes_on(self._remarks, margins, is_parallel=self._is_parallel)
        if not self._is_search and loop.assessment and not loop.faults:
            loop.notes += self._as_given.result_warnings(*loop.observations())
        if self._dispatcher:
            loop.discarded = self._dispatcher.discarded
            loop.notes += self._dispatcher.occupancy.advice()
            if self._dispatcher.payload.unsent:
                loop.notes.append(messages.unsent(self._dispatcher.payload.unsent))

    def _count_failure(
        self, loop: Loop, failure: Failure, tally: Counter[tuple[int, int]]
    ) -> ModelError | None:
        """The error, once a replication has used up its retries. It is never reseeded."""
        row, replication, problem, cause, final = failure
        tally[row, replication] += 1
        if tally[row, replication] <= self._retries and not final:
            _log.info("Retrying %r on scenario %d: it %s", loop.labels[row], replication, problem)
            return None
        if self._retries and not final:
            problem += f"\nThat was the last of {self._retries + 1} attempts."
        error = loop.failure(row, replication, problem)
        if isinstance(cause, RemoteError):
            assert self._dispatcher
            behind = self._dispatcher.payload.what_workers_lack()
            error.add_note(f"In the worker:\n{cause.traceback}{behind}")
            cause = None
        error.__cause__ = cause
        return error

    def _set_aside(self, loop: Loop, error: ModelError) -> None:
        if not self._skip_failed:
            raise error
        _log.warning("Setting %r aside: it %s", error.label, printable(error.problem))
        loop.set_aside(error)
        if self._checkpoint:
            self._checkpoint.note_failed(loop)


def _margins(findings: Findings) -> dict[str, float]:
    """For each output that the question judges, the change in it that is too small to matter."""
    margins = {each.output: each.tolerance for each in findings.procedure.constraints}
    for objective in findings.objectives:
        weights = getattr(objective.output, "weights", {objective.output: 1})
        margins |= {name: objective.delta / abs(size) for name, size in weights.items() if size}
    return margins


def _checkpoint(
    simulator: Simulator, seed: int | None, options: RunOptions, stack: ExitStack
) -> Checkpoint | None:
    path = options.get("checkpoint")
    if path is None:
        return None

    from simopt_rs.execution.checkpoint import Checkpoint

    def native_version() -> str | None:
        with running_in(RunContext(native_site_names=True)):
            return _version(simulator, options.get("version"))

    version = _version(simulator, options.get("version"))
    checkpoint = Checkpoint(path, seed, version, options.get("keep_version"), native_version)
    return stack.enter_context(closing(checkpoint))


def _version(simulator: Simulator, given: str | None) -> str | None:
    digest = simulator.model_digest()
    if given and digest:
        return f"{given}+{digest}"
    return digest or given


def _dispatcher(model: Model, options: RunOptions, stack: ExitStack) -> Dispatcher | None:
    """The dispatcher that the options call for; None to run one replication after another."""
    here = options.get("workers", 1) == 1 and options.get("executor") is None
    if here and (options.get("timeout") is None or model.is_script):
        return None

    from simopt_rs.execution.backends.dispatch import Dispatcher

    dispatcher = stack.enter_context(closing(Dispatcher(model, options)))
    if model.alternatives:  # A search waits for its first candidates, which may bring more code.
        dispatcher.prepare()
    return dispatcher
