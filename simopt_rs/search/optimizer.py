"""The built-in search, which proposes the finalists.

It is the cross-entropy method, with two ways to move. Where a smooth surface explains the
observations up to their noise, that surface steers, as it pools them all. Elsewhere the candidates
of a generation are ranked by their own averages, which assumes nothing about the shape.
"""

import math

import numpy as np

from simopt_rs.core.scenario import derive_seed
from simopt_rs.core.types import Floats
from simopt_rs.search.coordinates import Coordinates, Design
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.evaluator import Evaluator
from simopt_rs.search.surrogate.basis import terms_for
from simopt_rs.search.surrogate.model import Surrogate, group_size, order
from simopt_rs.search.surrogate.observations import Observations
from simopt_rs.search.surrogate.regression import Surface
from simopt_rs.targets.question import criteria

#: A surface steers if what it leaves unexplained is under this multiple of the noise, plus this
#: share of the variance.
_NOISES, _UNEXPLAINED = 2.5, 0.04
#: With this many times the noise unexplained, noise hardly matters, and is seldom measured.
_QUIET = 30
#: Generations soon grow to the budget over the first number. Under noise, where late steps are
#: finer, each takes at least what has been spent over the second.
_GENERATIONS, _GROWTH = 150, 10
#: Past this multiple of the population, a generation's replications go into more scenarios.
_LARGEST = 3
#: Sets the clarity that steering keeps. More replications show a fainter surface, so it falls.
_CLARITY = 5.0
#: With more terms than this, fitting would take seconds and show little.
_MAX_TERMS = 400
#: Generations in a row that hold only known infinite candidates, after which the search gives up.
_PATIENCE = 20
#: Among the finalists: optima of plausible surfaces, and the best of the user's starting designs.
_PLAUSIBLE, _STARTS = 2, 3
#: By how many standard errors further finalists keep clear of the limits, so one can be proved.
_CAUTIONS = (3, 8)


class Optimizer:
    """A search in progress, which is to take about `budget` simulations in all."""

    def __init__(
        self,
        evaluator: Evaluator,
        coordinates: Coordinates,
        starts: list[Design],
        population: int,
        budget: int,
    ) -> None:
        self._evaluator, self._coordinates = evaluator, coordinates
        self._population, self._budget = population, budget
        self._limits = np.array(
            [each.level for each in criteria(evaluator.question)[1:]], dtype=float
        )
        self._rng = np.random.default_rng(derive_seed(evaluator.seed, "search"))
        self._distribution = Distribution.over(coordinates, budget / (2 * population))
        self._observations = Observations(coordinates.width)
        terms = terms_for(coordinates.numbers, tuple(coordinates.sizes))
        self._drawable = len(terms.kinds) <= _MAX_TERMS
        self._surrogate: Surrogate | None = None
        self._starts = starts
        #: The starts that take part in the next generation: all at first, then one that has won.
        self._defending = starts
        #: The winner of the last generation, if that was ranked.
        self._leader: list[Design] = []

    def advance(self, until: int) -> None:
        """Run generations for as long as they fit within `until` simulations in all."""
        evaluator, idle = self._evaluator, 0
        # Without noise, a search has found all that it will long before a large budget is spent.
        while idle < _PATIENCE and not (self._quiet and evaluator.generations >= 2 * _GENERATIONS):
            before = evaluator.simulations
            if until - before < self._population + 2 * len(self._defending):
                return
            self._generation(until - before)
            idle = idle + 1 if evaluator.simulations == before else 0

    def finalists(self) -> list[Design]:
        """The likeliest optimum first, then others that hedge against the surface being wrong."""
        points, surrogate, rng = [], self._surrogate, self._rng
        if surrogate:
            cautions = (0, *_CAUTIONS) if len(self._limits) else (0,)
            points += [surrogate.optimum(rng, caution=each) for each in cautions]
            points += [surrogate.optimum(rng, drawn=True) for _ in range(_PLAUSIBLE)]
            points += [surrogate.best_seen()] * bool(self._evaluator.infinite)
        designs = self._coordinates.designs(np.vstack([*points, self._distribution.centre]))
        return [*designs, *self._leader, *self._starts[:_STARTS]]

    @property
    def _surfaces(self) -> list[Surface]:
        return self._surrogate.surfaces if self._surrogate else []

    @property
    def _quiet(self) -> bool:
        surfaces = self._surfaces
        return bool(surfaces) and all(each.residual >= _QUIET * each.noise for each in surfaces)

    def _generation(self, left: int) -> None:
        spent, surfaces = self._evaluator.simulations, self._surfaces
        wanted = min(self._budget // _GENERATIONS, spent)
        if self._quiet:
            wanted = min(wanted, 2 * _LARGEST * self._population)
        elif surfaces:
            wanted = max(wanted, spent // _GROWTH)
        simulations = min(max(wanted, 2 * (self._population + len(self._defending))), left)
        if surfaces and all(map(_fits, surfaces)) and not self._defending:
            self._steer(simulations)
        elif self._quiet and self._evaluator.generations % 3:
            self._rank(simulations // 2, scenarios=1)
        else:
            self._rank(simulations, scenarios=2)

    def _rank(self, simulations: int, scenarios: int) -> None:
        defending = self._defending
        drawn = max(2, min(simulations // scenarios - len(defending), _LARGEST * self._population))
        points = self._distribution.draw(drawn, self._rng)
        designs = self._coordinates.designs(points) + defending
        points = np.vstack([points, self._coordinates.points(defending)])
        values = self._observe(points, designs, 1, simulations)
        infinite = np.isnan(values[:, 0])
        best = order(np.nan_to_num(values), self._limits, infinite)[: (~infinite).sum()]
        if defending is self._starts:
            self._starts = [designs[k] for k in best if k >= drawn]
        self._leader, self._defending = [designs[k] for k in best[:1]] or self._leader, []
        if len(best) and best[0] >= drawn:
            # A start that beats a whole generation shows that the search must look closer.
            self._distribution = self._distribution.around(points[best[0]]).scaled(0.5)
            self._defending = self._leader
        elif len(best):
            self._distribution = self._distribution.learned(points[best[: max(2, drawn // 4)]])
        self._look()

    def _steer(self, simulations: int) -> None:
        width, size = self._coordinates.width, min(simulations // 2, _LARGEST * self._population)
        # Models often turn sharply at the end of a range, and a heap of points there bends a fit.
        points = self._distribution.draw(
            simulations // (simulations // size), self._rng, folded=True
        )
        designs = self._coordinates.designs(points)
        self._observe(points, designs, max(1, len(points) // group_size(width)), simulations)
        self._look()
        assert self._surrogate
        clarity = _CLARITY * math.sqrt(width / self._budget)
        self._distribution, self._leader = self._surrogate.next_distribution(clarity, self._rng), []

    def _observe(
        self, points: Floats, designs: list[Design], parts: int, simulations: int
    ) -> Floats:
        """Simulate the points in groups, and record them. Return their means, NaN if infinite."""
        evaluator = self._evaluator
        labels = [evaluator.label(each) for each in designs]
        rows = dict(zip(labels, range(len(labels)), strict=True))
        members = np.array_split(np.arange(len(designs)), parts)
        groups = [evaluator.finite({labels[k]: designs[k] for k in each}) for each in members]
        count = simulations // max(1, sum(map(len, groups)))
        means = np.full((len(labels), 1 + len(self._limits)), np.nan)
        for tables in evaluator.sample(groups, count, f"generation {evaluator.generations + 1}"):
            if tables:
                own, table = [rows[label] for label in tables], np.array(list(tables.values()))
                self._observations.add(points[own], table)
                means[own] = table.mean(axis=1)
        evaluator.generations += 1
        self._observations.add_infinite(points[[label in evaluator.infinite for label in labels]])
        return means[[rows[label] for label in labels]]

    def _look(self) -> None:
        record = self._observations
        if record.rows and self._drawable:
            self._surrogate = Surrogate(
                record.rows, record.infinite, self._distribution, self._limits
            )


def _fits(surface: Surface) -> bool:
    flat = not surface.total
    return flat or surface.residual <= _NOISES * surface.noise + _UNEXPLAINED * surface.total
