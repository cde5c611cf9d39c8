"""The verifier's checks in full, on a few alternatives and outside any run."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels import identified
from simopt_rs.core.scenario import Block
from simopt_rs.engine.loop import root_seed
from simopt_rs.execution.backends.dispatch import Dispatcher
from simopt_rs.execution.backends.jobs import GivenUp, Model, WorkerDied
from simopt_rs.execution.checkpoint import read_checkpoint
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.serialization.shared_state import ModuleState
from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.cells import (
    Cell,
    Unrepeatable,
    differing,
    earlier_and_later,
    first_values,
    output_names,
    shown,
)
from simopt_rs.execution.verification.examiner import Examiner
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.function import seeds_globals
from simopt_rs.simulators.global_random import restored_globals

#: Alternatives are taken in pairs of neighbours, which are the ones that a run must tell apart.
_PAIRS = 4
_REPEATED_SCENARIOS = 2


class Inspection:
    """`run` fills in the public attributes."""

    def __init__(
        self, simulator: Simulator, judged: Sequence[str], seed: int, options: RunOptions
    ) -> None:
        self._simulator, self._wanted = simulator, judged
        self._seed, self._options = seed, options
        self._named = identified(simulator.alternatives)
        self._rows = _spread(len(self._named.labels))
        self._examiner = Examiner(simulator, options.get("quiet_model", False))
        self._model = Model(simulator, self._named.objects, options.get("quiet_model", False))
        self._cells: list[Cell] = []
        self._margins: dict[str, float] = {}
        self._sent = 0
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.passed: list[str] = []
        self.correlation: dict[str, float] = {}
        self.saving: dict[str, float] = {}
        self.seconds = 0.0

    @property
    def simulations(self) -> int:
        return self._examiner.calls + self._sent

    def run(self, scenarios: int) -> None:
        travels = self._pack()  # Before the model has left any trace.
        state = ModuleState(self._simulator, self._named.objects)
        try:
            with restored_globals():
                self._fill(scenarios)
                self._correlate()
                # Where it does not repeat itself, a difference elsewhere says nothing more.
                if self._repeats_at_once() and self._repeats_later(state):
                    if travels:
                        self._compare_with_worker()
                    if (path := self._options.get("checkpoint")) is not None:
                        self._compare_with_checkpoint(Path(path))
        except Unrepeatable as problem:
            self.problems.append(f"For {self._examiner.last}, the model {problem}")

    def _pack(self) -> bool:
        try:
            return bool(self._model.payload)
        except InputError as error:
            self.notes.append(str(error))
            return self._options.get("executor") is not None

    def _cell(self, row: int, index: int, seed: int, values: dict[str, float]) -> Cell:
        labels, _, objects = self._named
        return Cell(labels[row], objects[row], Block(row, index, index + 1, seed), values)

    def _fill(self, scenarios: int) -> None:
        times = []
        for index in range(scenarios):
            for row in self._rows:
                cell, started = self._cell(row, index, self._seed, {}), time.perf_counter()
                self._cells.append(cell._replace(values=self._examiner.run(cell)))
                times.append(time.perf_counter() - started)
                self._margins |= self._judged(self._cells[-1].values)
        self.seconds = float(np.mean(times[1:]))  # The first pays for imports and caches.

    def _judged(self, values: dict[str, float]) -> dict[str, float]:
        for name in self._wanted:
            if name not in values and not self._margins:
                raise InputError(f"The model gives no {name!r}, only {output_names(values)}.")
            if math.isnan(values.get(name, math.nan)):
                raise Unrepeatable(f"gave no finite number for {name!r}.")
        return dict.fromkeys(self._wanted or output_names(values), 0.0)

    def _correlate(self) -> None:
        varied = False
        for name in self._margins:
            values = [cell.values.get(name, math.nan) for cell in self._cells]
            table = np.reshape(values, (-1, len(self._rows))).T
            if np.isnan(table).any():
                self.notes.append(f"{name!r} is sometimes missing, so no question can rest on it.")
                table = table[:, ~np.isnan(table).any(axis=0)]
            moving = [row - row.mean() for row in table if len(set(row)) > 1]
            varied = varied or bool(moving)
            if pairs := [(a @ b, a @ a, b @ b) for a, b in pairwise(moving)]:
                both, first, second = np.transpose(pairs)
                self.correlation[name] = float(np.median(both / np.sqrt(first) / np.sqrt(second)))
                # The share of a difference's variance that common scenarios take away.
                self.saving[name] = float(np.median(2 * both / (first + second)))
        if not varied:
            scenarios = len(self._cells) // len(self._rows)
            self.problems.append(
                messages.ignores_its_seed(scenarios, seeds_globals(self._simulator))
            )

    def _repeats_at_once(self) -> bool:
        for cell in self._cells[: len(self._rows)]:
            values = self._examiner.run(cell)
            if warning := self._examiner.wavering(cell, values, self._margins, calls=1):
                self.problems.append(warning)
                return False
        return True

    def _repeats_later(self, state: ModuleState) -> bool:
        """Backwards, so that each cell follows another than it did at first."""
        for cell in reversed(self._cells[: _REPEATED_SCENARIOS * len(self._rows)]):
            values = self._examiner.run(cell)
            if name := differing(cell.values, values, self._margins):
                evidence = earlier_and_later(cell, values, name)
                warning = self._examiner.wavering(cell, values, self._margins, math.inf)
                self.problems.append(warning or messages.leaks(evidence, state.changed()))
                return False
        self.passed.append("The model repeats itself, whatever has run before.")
        return True

    def _compare_with_worker(self) -> None:
        with closing(Dispatcher(self._model, self._options)) as dispatcher:
            for cell in self._cells[: len(self._rows)]:
                if problem := self._on_worker(dispatcher, cell):
                    why = messages.why_workers_differ(self._model.left_behind)
                    self.problems.append(f"On a worker, {cell} {problem} {why}")
                    return
        self.passed.append("A worker gives the same values as this process.")

    def _on_worker(self, dispatcher: Dispatcher, cell: Cell) -> str | None:
        self._sent += 1
        try:
            outcome = dispatcher.submit([cell.block], self._named.objects, ()).result()
        except (InputError, GivenUp, WorkerDied) as error:
            return f"could not be run: {str(error).rstrip('.')}."
        if outcome.failure:
            return f"{outcome.failure.problem.rstrip('.')}."
        values = first_values(outcome.pieces[0])
        name = differing(cell.values, values, self._margins)
        return name and f"gave {shown(values, name)}, but {shown(cell.values, name)} here."

    def _compare_with_checkpoint(self, path: Path) -> None:
        stored, (labels, keys, _) = read_checkpoint(path), self._named
        held = next(iter(stored.outputs.values()))
        names = {name: margin for name, margin in self._margins.items() if name in stored.outputs}
        filled = {label for label, count in zip(held.labels, held.counts, strict=True) if count}
        rows = [row for row, label in enumerate(labels) if {label, keys[row]} & filled]
        if not (rows and names):
            self.problems.append(f"The checkpoint {path} holds other alternatives or outputs.")
            return
        for row in (rows[k] for k in _spread(len(rows))):
            label = labels[row] if labels[row] in filled else keys[row]
            values = {name: float(stored.outputs[name][label][0]) for name in names}
            seed = root_seed(stored.seed or 0, keys[row], stored.independent)
            cell = self._cell(row, 0, seed, values)
            if name := differing(values, now := self._examiner.run(cell), names):
                self.problems.append(
                    messages.unlike_checkpoint(path, cell, shown(values, name), shown(now, name))
                )
                return
        self.passed.append(f"The model gives the values that {path} holds.")


def _spread(size: int) -> list[int]:
    if size <= 2 * _PAIRS:
        return list(range(size))
    starts = np.linspace(0, size - 2, _PAIRS).round().astype(int).tolist()
    return [row for start in starts for row in (start, start + 1)]
