"""From a run's outputs to the table of numbers whose row means a question is about.

For a plain output that is the output itself. For a statistic, or an output that has lists, it is a
table of pseudo-values. Nothing that comes later needs to know which.
"""

import math
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from simopt_rs.core.samples import statistics
from simopt_rs.core.samples.samples import Samples, lists_of, view
from simopt_rs.core.samples.statistics import (
    Mean,
    OfTail,
    Ratio,
    Share,
    StandardDeviation,
    Statistic,
)
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.pooling import sample_sizes
from simopt_rs.engine.pooling.pools import pool_of
from simopt_rs.engine.pooling.pseudo_values import Linearised, linearised
from simopt_rs.engine.pooling.steps import Steps, weighted
from simopt_rs.targets.question import Question, sums

#: A ratio from fewer scenarios than this is too biased to steer a search.
_ROUGH_RATIO = 3
#: So is a spread from fewer values than this.
_ROUGH_SPREAD = 5


class Table(NamedTuple):
    """A number for each replication, which on average is the wanted figure."""

    samples: Samples
    #: The range that those numbers are known to lie in.
    bounds: tuple[float, float] | None = None
    #: For pseudo-values, the scenarios that each alternative needs for them to be trusted.
    wanted: Ints | None = None
    #: Why an alternative has no estimate so far, by its row. Each completes "the model …".
    problems: Mapping[int, str] = {}
    #: For pseudo-values, the fields of each row's `Linearised` that have these names.
    unseen: Floats | float = 0.0
    reach: Floats | float = 0.0
    wanted_for_weights: Ints | int = 0
    #: For each percentile that is part of the figure, each row's steps if it has any.
    steps: tuple[tuple[Steps | None, ...], ...] = ()

    @property
    def approximate(self) -> bool:
        """Whether these are pseudo-values, which change as the table grows."""
        return self.wanted is not None

    @property
    def deficit(self) -> Ints:
        """How many of the wanted scenarios each alternative lacks."""
        counts = self.samples.counts
        if self.wanted is None:
            return np.zeros_like(counts)
        return (self.wanted - counts).clip(min=0)

    @property
    def error_factors(self) -> Floats:
        """By what each row's standard error is multiplied, as its heaviest scenarios may be due."""
        factors: Floats = self.wanted_for_weights / self.samples.counts.clip(min=1)
        return factors.clip(min=1)


class Tables:
    """Makes the tables of one run. A row is worked out anew only when it has grown."""

    def __init__(self, question: Question) -> None:
        self._weights = {str(each): each.weights for each in sums(question)}
        self._bounds, self._constraints = question.bounds, question.constraints
        self._latest: dict[tuple[Statistic, str], Linearised] = {}

    def of(self, name: str, outputs: Mapping[str, Samples]) -> Table:
        """The table of an output, a statistic or one of the question's weighted sums."""
        if name in self._weights:
            return self._weighted_sum(name, outputs)
        statistic = statistics.parse(name, outputs)
        plain = all(lists_of(outputs[source]) is None for source in statistic.sources)
        if plain and isinstance(statistic, Mean):
            return Table(outputs[statistic.output], self._bounds.get(statistic.output))
        like = outputs[statistic.sources[0]]
        rows = [self._row(statistic, outputs, row) for row in range(len(like))]
        samples = view([each.values for each in rows], like.counts, like.labels)
        if plain and isinstance(statistic, Share):  # That is the mean of zeros and ones.
            return Table(samples, bounds=(0.0, 1.0))
        return Table(
            samples,
            wanted=np.array([self._wanted(name, each) for each in rows], dtype=np.intp),
            problems={row: each.problem for row, each in enumerate(rows) if each.problem},
            unseen=np.array([each.unseen for each in rows]),
            reach=np.array([each.reach for each in rows]),
            wanted_for_weights=np.array([each.wanted_for_weights for each in rows]),
            steps=tuple(zip_longest(*(each.steps for each in rows))),
        )

    def _wanted(self, name: str, row: Linearised) -> int:
        """A share that is to be within a small limit needs as much of the tail as a percentile."""
        if row.trials is None:
            return row.wanted
        share, wanted = float(row.values.mean()), row.wanted
        nearer_end = round(share)
        for each in self._constraints:
            if each.output == name:
                tail = max(abs(share - nearer_end), abs(each.limit - nearer_end) + each.tolerance)
                wanted = max(wanted, sample_sizes.for_share(tail, row.trials))
        return wanted

    def _row(self, statistic: Statistic, outputs: Mapping[str, Samples], row: int) -> Linearised:
        like = outputs[statistic.sources[0]]
        key = statistic, like.labels[row]
        if key not in self._latest or len(self._latest[key].values) != like.counts[row]:
            self._latest[key] = linearised(statistic, lambda name: pool_of(outputs[name], row))
        return self._latest[key]

    def _weighted_sum(self, name: str, outputs: Mapping[str, Samples]) -> Table:
        weights = self._weights[name]
        # A sum of single numbers was added up as they came, and is an output itself.
        if name in outputs and not any(_has_lists(term, outputs) for term in weights):
            return Table(outputs[name], self._bounds.get(name))
        terms = [self.of(term, outputs) for term in weights]
        like = terms[0].samples
        rows = [
            np.dot(list(weights.values()), [term.samples[row] for term in terms])
            for row in range(len(like))
        ]
        samples = view(rows, like.counts, like.labels)
        wanted = [term.wanted for term in terms if term.wanted is not None]
        if not wanted:
            return Table(samples)
        parts = list(zip(weights.values(), terms, strict=True))
        return Table(
            samples,
            wanted=np.max(wanted, axis=0),
            problems={row: why for term in terms for row, why in term.problems.items()},
            unseen=sum(weight * term.unseen for weight, term in parts),
            reach=sum(weight * term.reach for weight, term in parts),
            wanted_for_weights=reduce(np.maximum, [term.wanted_for_weights for term in terms]),
            steps=tuple(weighted(each, weight) for weight, term in parts for each in term.steps),
        )


def rough_scenarios(names: Iterable[str], outputs: Mapping[str, Samples]) -> int:
    """The fewest scenarios that give a rough idea of these figures, as a search needs.

    `outputs` are those of some earlier replications, if there are any.
    """
    least = 1
    for name in names:
        if name in statistics.sources_of([name], outputs):
            continue
        statistic = statistics.parse(name, outputs)
        parts = [statistic]
        if isinstance(statistic, Ratio):
            least, parts = max(least, _ROUGH_RATIO), [statistic.numerator, statistic.denominator]
        for part in parts:
            if isinstance(part, StandardDeviation):
                values = _ROUGH_SPREAD
            else:
                values = 1
            if isinstance(part, OfTail):
                values = max(_ROUGH_SPREAD, round(1 / part.tail))
            least = max(least, math.ceil(values / _values_per_scenario(part.sources[0], outputs)))
    return least


def _values_per_scenario(name: str, outputs: Mapping[str, Samples]) -> float:
    if not _has_lists(name, outputs):
        return 1
    samples = outputs[name]
    total = sum(pool_of(samples, row).sizes.sum() for row in range(len(samples)))
    return max(float(total / samples.counts.sum()), 1)


def _has_lists(name: str, outputs: Mapping[str, Samples]) -> bool:
    return name in outputs and lists_of(outputs[name]) is not None
