"""The verifier's checks in full, on a few alternatives and outside any run."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import identified
from simopt_rs.core.random.scenario import Block
from simopt_rs.core.samples.samples import Samples, cells, from_cells
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.engine.loop import root_seed
from simopt_rs.execution.backends.dispatch import Dispatcher
from simopt_rs.execution.caller import caller_for, model_of
from simopt_rs.execution.checkpoint import read_checkpoint
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.verification import messages, symptoms, ties
from simopt_rs.execution.verification.cells import (
    Cell,
    Unrepeatable,
    output_names,
    plain,
    run_on_worker,
)
from simopt_rs.execution.verification.examiner import Examiner
from simopt_rs.execution.verification.messages import Kind
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.context import leaving_no_trace
from simopt_rs.simulators.global_random import restored_globals
from simopt_rs.simulators.remarks import notes_on

#: Alternatives are taken in pairs of neighbours, which are the ones that a run must tell apart.
_PAIRS = 4
_REPEATED_SCENARIOS = 2


class Inspection:
    """`run` fills in the public attributes."""

    def __init__(
        self,
        simulator: Simulator,
        wrapped: Simulator,
        judged: Sequence[str],
        seed: int,
        options: RunOptions,
    ) -> None:
        """`wrapped` is the user's `simulator` as a run would call it."""
        self._wanted, self._seed, self._options = tuple(judged), seed, options
        self._named = identified(simulator.alternatives)
        self._rows = _spread(len(self._named.labels))
        self._model = model_of(simulator, wrapped, self._named.objects, options)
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
        model = self._model
        with (
            leaving_no_trace(),
            closing(Dispatcher(model, self._options)) as dispatcher,
            closing(caller_for(model, self._options)) as caller,
            restored_globals(),
        ):
            travels = self._prepare(dispatcher)  # Before the model has left any trace.
            model.set_up()
            self._examiner = Examiner(model, caller)
            try:
                self._fill(scenarios)
                # Where it does not repeat itself, a difference elsewhere says nothing more.
                if self._repeats_itself():
                    self._read_outputs()
                    if travels:
                        self._compare_with_worker(dispatcher)
                    self._compare_with_checkpoint()
            except Unrepeatable as problem:
                self.problems.append(f"For {self._examiner.last}, the model {problem}")
        self.notes += notes_on(self._examiner.remarks, margins={})

    def _prepare(self, dispatcher: Dispatcher) -> bool:
        try:
            dispatcher.prepare()
        except InputError as error:
            self.notes.append(str(error))
            return False
        if dispatcher.payload.unsent:
            self.notes.append(messages.unsent(dispatcher.payload.unsent))
        return True

    def _cell(self, row: int, index: int, seed: int, values: dict[str, float]) -> Cell:
        labels, _, objects = self._named
        block = Block(row, index, index + 1, seed)
        return Cell(labels[row], objects[row], block, values, self._margins, self._wanted)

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
        outputs = output_names(values)
        wanted = sources_of(self._wanted, outputs)
        for name in wanted:
            if name not in values and not self._margins:
                raise InputError(f"The model gives no {name!r}, only {outputs}.")
            if name not in values:
                raise Unrepeatable(f"gave no finite number for {name!r}.")
        return dict.fromkeys(wanted or outputs, 0.0)

    def _table(self, name: str) -> Samples:
        values = [cell.values.get(name, math.nan) for cell in self._cells]
        size = len(self._rows)
        labels = [cell.label for cell in self._cells[:size]]
        return from_cells([values[row::size] for row in range(size)], labels)

    def _read_outputs(self) -> None:
        table = {name: self._table(name) for name in output_names(self._cells[0].values)}
        used = [name for name in self._margins if name in table]
        if symptoms.is_constant(table, used) and self._examiner.may_seed_itself:
            self._examiner.find_fixed_seed(self._cells[0])
        tried = [self._named.objects[row] for row in self._rows]
        further = partial(ties.examined, self._examiner, self._cells[0], self._cells[: len(tried)])
        finding = symptoms.diagnosis(table, used, self._wanted, tried, self._examiner, further)
        if finding and finding.kind is Kind.FAULT:
            self.problems.append(finding.text)
            return
        if finding:
            self.notes.append(finding.text)
        self._correlate()

    def _correlate(self) -> None:
        for name in self._margins:
            table = np.array(list(self._table(name)))
            if np.isnan(table).any():
                self.notes.append(f"{name!r} is sometimes missing, so no question can rest on it.")
                table = table[:, ~np.isnan(table).any(axis=0)]
            moving = [row - row.mean() for row in table if len(set(row)) > 1]
            products = [(a @ b, a @ a, b @ b) for a, b in pairwise(moving)]
            # An output that is the same for all has no differences for scenarios to steady.
            if products and not (table == table[0]).all():
                both, first, second = np.transpose(products)
                self.correlation[name] = float(np.median(both / np.sqrt(first) / np.sqrt(second)))
                # The share of a difference's variance that common scenarios take away.
                self.saving[name] = float(np.median(2 * both / (first + second)))

    def _repeats_itself(self) -> bool:
        """Backwards, so that each cell follows another than it did at first."""
        for cell in reversed(self._cells[: _REPEATED_SCENARIOS * len(self._rows)]):
            finding = self._examiner.compare(cell)
            if finding:
                self.problems.append(finding.text)
                if finding.kind is not Kind.FAULT:
                    self._correlate()
                return False
        self.passed.append("The model repeats itself, whatever has run before.")
        return True

    def _compare_with_worker(self, dispatcher: Dispatcher) -> None:
        lacking = dispatcher.payload.what_workers_lack()
        # Backwards, so that a cache there is filled by another alternative than it was here.
        for cell in reversed(self._cells[: len(self._rows)]):
            self._sent += 1
            try:
                there = cell._replace(values=run_on_worker(dispatcher, cell))
            except Unrepeatable as problem:
                failure = f"On a worker, {cell} {str(problem).rstrip('.')}."
                self.problems.append(f"{failure} {lacking}".strip())
                return
            mismatch = partial(messages.unlike_worker, lacking)
            finding = self._examiner.compare(there, mismatch=mismatch)
            if finding:
                if finding.kind is Kind.UNLIKE_WORKER:
                    opening = f"On a worker, {cell} "
                else:
                    opening = ""
                self.problems.append(opening + finding.text.replace(" on a worker", "", 1))
                return
        self.passed.append("A worker gives the same values as this process.")

    def _compare_with_checkpoint(self) -> None:
        path = self._options.get("checkpoint")
        if path is None:
            return
        stored, (labels, keys, _) = read_checkpoint(Path(path)), self._named
        held = next(iter(stored.outputs.values()))
        names = {name: margin for name, margin in self._margins.items() if name in stored.outputs}
        filled = {label for label, count in zip(held.labels, held.counts, strict=True) if count}
        rows = [row for row, label in enumerate(labels) if {label, keys[row]} & filled]
        if not (rows and names):
            self.problems.append(f"The checkpoint {path} holds other alternatives or outputs.")
            return
        for row in (rows[k] for k in _spread(len(rows))):
            if labels[row] in filled:
                label = labels[row]
            else:
                label = keys[row]
            place = held.labels.index(label)
            values = {name: plain(cells(stored.outputs[name], place)[0]) for name in names}
            seed = root_seed(stored.seed or 0, keys[row], stored.independent)
            cell = self._cell(row, 0, seed, values)._replace(margins=names)
            mismatch = partial(messages.unlike_checkpoint, path, cell)
            finding = self._examiner.compare(cell, mismatch=mismatch)
            if finding:
                self.problems.append(finding.text)
                return
        self.passed.append(f"The model gives the values that {path} holds.")


def _spread(size: int) -> list[int]:
    if size <= 2 * _PAIRS:
        return list(range(size))
    starts = np.linspace(0, size - 2, _PAIRS).round().astype(int).tolist()
    return [row for start in starts for row in (start, start + 1)]
