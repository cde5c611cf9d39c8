"""Where a search's candidates are simulated, whichever part of it asks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from simopt_rs.allocators.paper import EqualAllocation
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.api.running import drive, matched
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import describe
from simopt_rs.core.random.scenario import Scenario, derive_seed
from simopt_rs.core.samples.outputs import Columns
from simopt_rs.core.samples.samples import Samples, cells, from_cells
from simopt_rs.core.types import Floats, Guarantee, Ints, Output
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.tables import rough_scenarios
from simopt_rs.execution.driver import Driver
from simopt_rs.execution.fingerprint import fingerprint
from simopt_rs.execution.options import RunOptions
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.plain import plain
from simopt_rs.search.infinite import InfinityAwareLoop, tolerant
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.function import FunctionSimulator
from simopt_rs.stopping.limits import MaxSimulations
from simopt_rs.targets.question import Criterion, criteria, needed

MAX_CANDIDATES = 2000

#: Distinct candidates, by a label that is theirs for good.
Labelled: TypeAlias = dict[str, Any]


class Evaluator:
    """The model with its workers and checkpoint, and what it gave on the present scenarios.

    Up to `repeats` further calls of the model check that it is repeatable.
    """

    def __init__(
        self,
        model: Callable[[Any, Scenario], Output] | Simulator,
        question: Procedure,
        seed: int | None,
        options: RunOptions,
        repeats: float,
    ) -> None:
        if isinstance(model, Simulator):
            simulator = model
        else:
            simulator = FunctionSimulator(model)
        simulator, question = matched(simulator, question)
        self.question = attrs.evolve(question, maximize=question.maximize or simulator.maximize)
        self.driver = Driver(simulator, (), seed, options, partial(tolerant, self.question))
        self.driver.allow_repeats(repeats)
        self.seed = self.driver.seed
        self.simulations = self.generations = self._epoch = 0
        #: The labels of those that gave an infinite output. They are never simulated again.
        self.infinite: set[str] = set()
        #: With ``skip_failed``, why the model failed for some. They are among `infinite` too.
        self.failed: dict[str, ModelError] = {}
        #: The fewest scenarios on which `sample` gives a rough idea of the question's statistics.
        self.least_scenarios = rough_scenarios(needed(question), {})
        self._labels: dict[str, str] = {}
        self._taken: set[str] = set()
        self._scenarios = derive_seed(self.seed, "epoch", self._epoch)
        #: By label: the outputs, and the luck that came with them.
        self._observed: dict[str, tuple[Columns, Mapping[str, Floats]]] = {}

    def close(self) -> None:
        self.driver.close()

    def refresh(self) -> None:
        """Move to fresh scenarios, and forget the observations on the old ones."""
        self._scenarios = self._fresh_seed()
        self._observed.clear()

    def distinct(self, candidates: Iterable[Any]) -> tuple[Labelled, Ints]:
        """The distinct candidates, and where among them each one went."""
        distinct: Labelled = {}
        rows: dict[str, int] = {}
        positions = []
        for candidate in candidates:
            label = self.label(candidate)
            distinct.setdefault(label, candidate)
            positions.append(rows.setdefault(label, len(rows)))
            if len(rows) > MAX_CANDIDATES:
                raise InputError(f"A generation may have up to {MAX_CANDIDATES:,} candidates.")
        if not positions:
            raise InputError("There are no candidates to rank.")
        return distinct, np.array(positions, dtype=np.intp)

    def label(self, candidate: Any) -> str:
        key = fingerprint(candidate)
        if key not in self._labels:
            name = describe(candidate)
            if name in self._taken:
                self._labels[key] = f"{name} #{key[:8]}"
            else:
                self._labels[key] = name
            self._taken.add(name)
        return self._labels[key]

    def finite(self, candidates: Labelled) -> Labelled:
        return {label: each for label, each in candidates.items() if label not in self.infinite}

    def compare(
        self, candidates: Labelled, plan: Callable[[Ints], Procedure], stage: str
    ) -> Result | None:
        """Run on the present scenarios, carrying on without any candidate that proves infinite.

        `plan` is given the replications that the others have so far. None means that all were.
        """
        candidates = self.finite(candidates)
        while candidates:
            known, luck = self._known(list(candidates))
            if known:
                counts = next(iter(known.values())).counts
            else:
                counts = np.zeros(len(candidates), int)
            loop = InfinityAwareLoop(plan(counts), candidates, self._scenarios, known, luck)
            result = self._drive(loop, stage)
            infinite = loop.infinite
            for row, label in enumerate(candidates):
                if row in infinite:
                    self.infinite.add(label)
                else:
                    outputs = {name: cells(rows, row) for name, rows in result.outputs.items()}
                    self._observed[label] = outputs, result.luck[row]
            if not infinite:
                return result
            candidates = self.finite(candidates)
        return None

    def sample(self, groups: Sequence[Labelled], count: int, stage: str) -> list[dict[str, Floats]]:
        """Give each group `count` fresh scenarios of its own, all in one batch.

        Each finite member gets a table of the scenarios by the question's criteria, signed so that
        lower is better. A column's mean is the criterion's estimate, also if that is a statistic.
        The present scenarios and their observations stay.
        """
        seeds = [self._fresh_seed() for _ in groups]
        rows = [(k, label) for k, group in enumerate(groups) for label in self.finite(group)]
        tables: list[dict[str, Floats]] = [{} for _ in groups]
        if not rows:
            return tables
        # A candidate can be in several groups, and each row needs a label of its own.
        named: Labelled = {}
        for k, label in rows:
            name = label
            if name in named:
                name += f" (group {k + 1})"
            named[name] = groups[k][label]
        limit = MaxSimulations(count * len(rows))
        plan = attrs.evolve(
            self.question,
            posterior=_FixedSample(count),
            allocator=EqualAllocation(),
            stopping=limit,
            rare=1,
        )
        loop = InfinityAwareLoop(plan, named, seeds[0])
        loop.root_seeds = [seeds[k] for k, _ in rows]
        result = self._drive(loop, stage)
        self.infinite.update(rows[row][1] for row in loop.infinite)
        self.least_scenarios = rough_scenarios(needed(plan), result.outputs)
        judged = [_signed_rows(result, each) for each in criteria(plan, result.objective)]
        for row, (k, label) in enumerate(rows):
            if label not in self.infinite:
                tables[k][label] = np.array([each[row] for each in judged]).T
        return tables

    def _fresh_seed(self) -> int:
        self._epoch += 1
        return derive_seed(self.seed, "epoch", self._epoch)

    def _drive(self, loop: InfinityAwareLoop, stage: str) -> Result:
        earlier = self.simulations - loop.simulations
        self.driver.progress.within(stage, earlier)
        try:
            return drive(self.driver, loop)
        finally:
            self.simulations = earlier + loop.simulations + len(loop.lost)
            for _, error in sorted(loop.errors.items()):
                self.failed.setdefault(self.label(error.alternative), error)

    def _known(self, labels: list[str]) -> tuple[dict[str, Samples], list[Mapping[str, Floats]]]:
        seen = [self._observed.get(label, ({}, {})) for label in labels]
        counts = [len(next(iter(outputs.values()), ())) for outputs, _ in seen]
        known = {}
        for name in dict.fromkeys(name for outputs, _ in seen for name in outputs):
            # An output that the question does not use may be missing for some candidates.
            rows = [
                outputs.get(name, np.full(count, np.nan))
                for (outputs, _), count in zip(seen, counts, strict=True)
            ]
            known[name] = from_cells(rows, labels)
        return known, [luck for _, luck in seen]


@attrs.frozen
class _FixedSample(Posterior):
    """For a loop that only collects `replications` of each candidate."""

    replications: int
    guarantee: ClassVar[Guarantee] = "none"

    def fit(self, samples: Samples) -> Belief:
        own = plain(samples)
        return StudentBelief(own.location, np.nan_to_num(own.variance), own.dof)

    def first_stage(self, size: int) -> int:
        return self.replications


def _signed_rows(result: Result, criterion: Criterion) -> list[Floats]:
    """A candidate whose statistic has no value so far counts as the worst of those that have."""
    rows = [criterion.sign * row for row in result.samples_of(criterion.output)]
    estimates = criterion.sign * result.averages(criterion.output)
    undefined = np.isnan(estimates)
    if undefined.all():
        worst = 0.0
    else:
        worst = estimates[~undefined].max()
    for row in np.flatnonzero(undefined):
        rows[row] = np.full(len(rows[row]), worst)
    return rows
