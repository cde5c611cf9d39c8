"""Candidates with an infinite output, which a search takes to be the worst there are.

Workers, checkpoints and posteriors handle finite numbers only. So the model's infinity travels as
the largest number that they accept, and the loop sets it aside before anything is estimated.
"""

import math
from collections.abc import Sequence
from typing import Any

from simopt_rs.core.random.scenario import Block, Scenario
from simopt_rs.core.samples.outputs import UNNAMED, Columns, from_arrays, named_values, split_batch
from simopt_rs.core.samples.samples import MAX_MAGNITUDE
from simopt_rs.core.samples.statistics import rises_with
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan
from simopt_rs.simulators.base import Simulator
from simopt_rs.targets.question import Question


def tolerant(question: Question, simulator: Simulator) -> Simulator:
    """The same model, with a stand-in for each infinity in the bad direction."""
    if simulator.runs_in_batches:
        return _TolerantOfBatches(simulator, question)
    return _Tolerant(simulator, question)


def _bad_signs(question: Question) -> dict[str, int]:
    """The sign of the infinity that is worst, by output. UNNAMED stands for an only output."""
    if question.maximize:
        sign = -1
    else:
        sign = 1
    weights = getattr(question.objective, "weights", {question.objective or UNNAMED: 1})
    signs = {each.output: each.sign for each in question.constraints}
    for name, weight in weights.items():
        if weight > 0:
            signs[name] = sign
        elif weight < 0:
            signs[name] = -sign
    for name, worst in list(signs.items()):
        signs.setdefault(rises_with(name), worst)
    # A model with named outputs may still refuse a design with a bare "return math.inf".
    return {UNNAMED: sign} | signs


class _Tolerant(Simulator):
    def __init__(self, inner: Simulator, question: Question) -> None:
        self.inner, self.alternatives = inner, ()
        self.seed_globals = inner.seed_globals
        self._signs, self._named = _bad_signs(question), question.objective is not None

    def simulate(self, alternative: Any, scenario: Scenario) -> Any:
        return self._finite(self.inner.simulate(alternative, scenario))

    def _finite(self, output: Any) -> Any:
        record = named_values(output)
        if record is None:
            sign = self._signs[UNNAMED]
            if _is_infinity(output, sign):
                return sign * MAX_MAGNITUDE
            return output
        if self._named:
            signs = self._signs
        else:
            signs = dict.fromkeys(record, self._signs[UNNAMED])
        worst = {k: s * MAX_MAGNITUDE for k, s in signs.items() if _is_infinity(record.get(k), s)}
        # The other outputs of such a design are often NaN, and do not matter.
        return worst or record


class _TolerantOfBatches(_Tolerant):
    def simulate_batch(self, alternative: Any, scenarios: Sequence[Scenario]) -> Any:
        batch = self.inner.simulate_batch(alternative, scenarios)
        if from_arrays(batch, len(scenarios)):
            return batch
        return [self._finite(each) for each in split_batch(batch, len(scenarios))]


def _is_infinity(value: Any, sign: int) -> bool:
    number = isinstance(value, float) or getattr(value, "shape", None) == ()
    return bool(number and value == sign * math.inf)


class InfinityAwareLoop(Loop):
    """A loop that ends with the first batch in which an alternative proves infinite.

    Its findings are then good only for the observations of the others. The batch is finished, so
    that what has been run does not depend on the order of the replications.
    """

    def __init__(self, procedure: Plan, *arguments: Any) -> None:
        #: The (row, replication) of the cells that were told and set aside.
        self.lost: set[tuple[int, int]] = set()
        #: By row, the first failure of each candidate that had one.
        self.errors: dict[int, ModelError] = {}
        self._signs = _bad_signs(procedure)
        super().__init__(procedure, *arguments)

    @property
    def infinite(self) -> set[int]:
        return {row for row, _ in self.lost}

    @property
    def done(self) -> bool:
        return (
            bool(self.lost) and self.simulations + len(self.lost) == self._planned
        ) or super().done

    def ask(self) -> list[Block]:
        if not self.lost:
            return super().ask()
        return [
            Block(row, index, index + 1, seed)
            for row, start, stop, seed in super().ask()
            for index in range(start, stop)
            if (row, index) not in self.lost
        ]

    def wants(self, row: int, replication: int) -> bool:
        return (row, replication) not in self.lost and super().wants(row, replication)

    def set_aside(self, error: ModelError) -> None:
        """With ``skip_failed``, a candidate that fails is of as little use as an infinite one."""
        self.lost.add((error.index, error.scenario.index))
        self.errors.setdefault(error.index, error)

    def check(self, row: int, start: int, columns: Columns) -> None:
        if not self._is_infinite(columns):
            super().check(row, start, columns)

    def tell(self, row: int, start: int, columns: Columns) -> None:
        if self._is_infinite(columns):
            size = len(next(iter(columns.values())))
            self.lost.update((row, start + k) for k in range(size))
        else:
            super().tell(row, start, columns)

    def _is_infinite(self, columns: Columns) -> bool:
        if self.procedure.objective:
            signs = self._signs
        else:
            signs = {next(iter(columns)): self._signs[UNNAMED]}
        return any(sign * MAX_MAGNITUDE in columns.get(name, ()) for name, sign in signs.items())
