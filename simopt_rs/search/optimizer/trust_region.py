"""The built-in search, which proposes the finalists.

It follows one region, which has two ways to move. Where a surface explains the observations up to
their noise, the region is a trust region around that surface's optimum. Elsewhere, as at a cliff,
it is the cross-entropy method's distribution, and follows the candidates' own averages. Either way
a candidate gets as few scenarios as the noise allows, and more as the region shrinks.
"""

import math
from typing import NamedTuple

import numpy as np

from simopt_rs.core.random.scenario import derive_seed
from simopt_rs.core.types import Floats
from simopt_rs.search.coordinates import Coordinates, Design
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.evaluator import Evaluator
from simopt_rs.search.optimizer import finalists
from simopt_rs.search.optimizer.initial_region import initial_region
from simopt_rs.search.optimizer.schedule import Schedule
from simopt_rs.search.ordering import order, safest
from simopt_rs.search.surrogate.model import Surrogate, rows_near
from simopt_rs.search.surrogate.observations import Observations
from simopt_rs.search.surrogate.regression import Agreement
from simopt_rs.targets.question import criteria

#: A surface steers if what it leaves unexplained is under this multiple of the noise, plus this
#: share of the variance. Any surface misses a little, and only a cliff or rugged ground this much.
_NOISES, _UNEXPLAINED = 20.0, 0.1
#: That verdict takes replications in more than so many groups.
_EVIDENCE = 2.5
#: The first so many groups are too few to fit a surface, and it is not held against it.
_FIRST_GROUPS = 6
#: Noise hardly matters while it is under this share of the variance.
_QUIET = 0.01
#: Under noise, where late steps are finer, a generation takes this share of what has been spent.
_GROWTH = 1 / 8
#: The region grows by this after a generation in which nothing was finite.
_WIDENING = 1.3
#: With more parameters than this, fitting would take seconds and show little.
_MAX_PARAMETERS = 130
#: Without noise, a search has found all that it will after so many generations.
_MAX_QUIET_GENERATIONS = 300
#: Generations in a row that hold only known infinite candidates, after which the search gives up.
_PATIENCE = 20
#: A gap counts as none below this share of the first generation's spread.
_ROUNDING = 1e-9
#: How many of the user's starting designs are among the finalists.
_STARTS = 3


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
        self._limits = np.array(
            [each.level for each in criteria(evaluator.question)[1:]], dtype=float
        )
        self._rng = np.random.default_rng(derive_seed(evaluator.seed, "search"))
        self._schedule = Schedule.of(
            budget, coordinates.width, population, limited=len(self._limits) > 0
        )

        whole = Distribution.over(coordinates, generations=budget / (2 * self._schedule.ranked))
        whole = whole.scaled(self._schedule.shrinkage)
        # The centre is the best point so far, as a table of one row. It is always allowed.
        self._region, self._centre = initial_region(whole, coordinates.points(starts), self._rng)
        self._first_size = self._region.size
        self._observations = Observations(coordinates.width)
        self._surrogate: Surrogate | None = None
        self._steering = coordinates.width <= _MAX_PARAMETERS
        #: Whether noise is a good part of the differences between candidates.
        self._noisy = not self._steering
        self._starts = starts
        #: The starts that take part in the next generation: all at first, then one that has won.
        self._incumbents = starts
        #: The winner of the latest generation by the candidates' own averages, if there is one.
        self._winner: Floats = np.empty((0, coordinates.width))
        self._history: list[Iterate] = []

        if evaluator.least_scenarios > 1:
            # A statistic needs far fewer scenarios if one of them gives a whole list of values.
            [design] = coordinates.designs(self._centre)
            evaluator.sample([{evaluator.label(design): design}], 1, "generation 1")

    def advance(self, until: int) -> None:
        """Run generations for as long as they fit within `until` simulations in all."""
        evaluator, idle = self._evaluator, 0
        while idle < _PATIENCE:
            before = evaluator.simulations
            candidates = self._schedule.group + len(self._incumbents)
            if until - before < self._least_scenarios * candidates:
                return
            if not self._noisy and evaluator.generations >= _MAX_QUIET_GENERATIONS:
                return
            self._generation(until - before)
            if evaluator.simulations == before:
                idle += 1
            else:
                idle = 0

    def finalists(self, room: int) -> list[Design]:
        """The likeliest optimum first, then others that hedge against the search being wrong.

        Hedges are left out if there would be more than `room`. Starts and safe designs never are.
        """
        surrogate, rng = self._surrogate, self._rng
        if surrogate is None or not self._steering:
            leaders = np.vstack([self._centre, self._safe_points()])
            proposals = finalists.by_rank(leaders, self._region, surrogate, rng)
        elif len(self._limits):
            proposals = finalists.within_limits(surrogate, self._coordinates, rng)
        else:
            proposals = finalists.by_surface(surrogate, self._winner, rng)
        chosen, hedges = map(self._allowed_designs, proposals)
        if self._evaluator.infinite:
            # The others have not been simulated, and may be infinite.
            chosen += self._allowed_designs(self._winner)
        distinct = self._evaluator.finite(self._evaluator.distinct(chosen + hedges)[0])
        return list(distinct.values())[:room] + chosen + self._starts[:_STARTS]

    def safe_designs(self) -> list[Design]:
        """Some of those that met every limit when they were simulated."""
        return self._allowed_designs(self._safe_points())

    def remaining_gap(self, winner: Design) -> float:
        """Roughly by how much more a longer search would improve on this design."""
        if not self._history or self._least_scenarios < self._evaluator.least_scenarios:
            return math.inf
        halfway = self._history[-1].simulations / 2
        latest = [each for each in self._history if each.simulations >= halfway]
        point = self._coordinates.points([winner])
        if self._surrogate and self._steering:
            centres = np.vstack([each.centre for each in latest])
            gap = self._surrogate.remaining_gap(point, centres, self._rng)
        elif len(self._limits) and not np.allclose(point, self._centre, atol=3 * self._region.size):
            return math.inf  # It won by being safe, and may be far from the best.
        else:
            gap = float(np.median([each.spread for each in latest]))
        # What is left of a model with no noise is rounding, which no budget would remove.
        rounding = _ROUNDING * self._history[0].spread
        if math.isfinite(rounding) and gap <= rounding:
            return 0.0
        return gap

    def _safe_points(self) -> Floats:
        rows = self._observations.rows
        if rows is None or not len(self._limits):
            return np.empty((0, self._coordinates.width))
        return rows.points[safest(rows.values, self._limits)]

    def _allowed_designs(self, points: Floats) -> list[Design]:
        return self._coordinates.designs(points[self._coordinates.allowed(points)])

    @property
    def _agreements(self) -> list[Agreement]:
        if not self._surrogate:
            return []
        return self._surrogate.agreements

    @property
    def _unclear(self) -> bool:
        """Whether it takes replications to tell noise from a shape that a surface misses."""
        for each in self._agreements:
            if each.noise is None and each.residual > _UNEXPLAINED * each.total:
                return True
            # Two scenarios often agree by chance, which is no reason to give up steering.
            if self._steering and _misses(each) and each.replicated < _EVIDENCE:
                return True
        return False

    @property
    def _least_scenarios(self) -> int:
        """What the question's statistics need, as far as the budget goes."""
        most = self._schedule.most_scenarios(len(self._starts))
        return min(self._evaluator.least_scenarios, most)

    def _generation(self, left: int) -> None:
        spent, scenarios = self._evaluator.simulations, self._least_scenarios
        if spent >= _FIRST_GROUPS * self._schedule.group and self._unclear:
            scenarios = max(scenarios, 2)
        if self._steering:
            candidates = self._schedule.steered
        else:
            candidates = self._schedule.ranked
        simulations = scenarios * (candidates + len(self._incumbents))
        if self._noisy:
            simulations = max(simulations, round(_GROWTH * spent))
        simulations = min(simulations, left)
        groups = self._groups(simulations // scenarios - len(self._incumbents))

        points, values = self._observe(groups, simulations)
        best = self._finite_in_order(values)
        elite = best[: max(2, len(points) // 4)]
        if best:
            self._winner = points[best[:1]]
        else:
            self._region = self._region.scaled(_WIDENING)
        if not self._start_holds(points, best):
            self._move(points[elite])
        if elite:
            spread = float(np.ptp(values[elite, 0]))
        else:
            spread = math.inf
        self._history.append(Iterate(self._evaluator.simulations, self._centre, spread))

    def _groups(self, candidates: int) -> list[Floats]:
        """About so many points, in the groups that are to share scenarios."""
        region, rng, schedule = self._region, self._rng, self._schedule
        if not self._steering:
            points = region.draw(min(max(candidates, schedule.group), schedule.ranked), rng)
            return [self._or_centre(points)]
        candidates = schedule.fitted(candidates)
        if self._incumbents:
            # The starts take the centre's place, which would tie with one that has won.
            points = region.simplex(max(candidates, schedule.group), rng)
            return [self._or_centre(points)]
        parts = max(1, candidates // schedule.group)
        size = max(candidates // parts, schedule.group)
        return [np.vstack([self._centre, region.simplex(size - 1, rng)]) for _ in range(parts)]

    def _or_centre(self, points: Floats) -> Floats:
        """A condition can rule out all that was drawn, but never the centre."""
        if len(points):
            return points
        return self._centre

    def _observe(self, groups: list[Floats], simulations: int) -> tuple[Floats, Floats]:
        """Simulate each group on scenarios of its own. The incumbents join the end of the last.

        Return the points of the last group and their means, which are NaN if infinite.
        """
        evaluator, coordinates = self._evaluator, self._coordinates
        members = [coordinates.designs(points) for points in groups]
        members[-1] += self._incumbents
        labelled = [{evaluator.label(design): design for design in each} for each in members]
        count = simulations // max(1, sum(len(evaluator.finite(each)) for each in labelled))
        sampled = evaluator.sample(labelled, count, f"generation {evaluator.generations + 1}")
        evaluator.generations += 1
        for designs, tables in zip(labelled, sampled, strict=True):
            infinite = [design for label, design in designs.items() if label not in tables]
            self._observations.add_infinite(coordinates.points(infinite))
            if tables:
                points = coordinates.points([designs[label] for label in tables])
                self._observations.add(points, np.array(list(tables.values())))
        missing = np.full((1, 1 + len(self._limits)), np.nan)
        last = [sampled[-1].get(evaluator.label(design), missing) for design in members[-1]]
        return coordinates.points(members[-1]), np.array([table.mean(axis=0) for table in last])

    def _finite_in_order(self, values: Floats) -> list[int]:
        infinite = np.isnan(values[:, 0])
        ranking = order(np.nan_to_num(values), self._limits, infinite)
        return [row for row in ranking.tolist() if not infinite[row]]

    def _start_holds(self, points: Floats, best: list[int]) -> bool:
        """Whether a start has beaten a whole generation, so that the search must look closer."""
        incumbents, self._incumbents = self._incumbents, []
        drawn = len(points) - len(incumbents)
        if incumbents is self._starts:
            self._starts = [incumbents[row - drawn] for row in best if row >= drawn]
        if not best or best[0] < drawn:
            return False
        self._incumbents = [incumbents[best[0] - drawn]]
        self._region = self._region.around(points[best[0]]).scaled(0.5)
        self._recentre(points[best[:1]])
        return True

    def _move(self, elite: Floats) -> None:
        """Take the step that the generation was drawn for, unless the surface has just failed."""
        if not self._steering:
            self._follow(elite)
            self._fit()
            return
        self._fit()
        if self._surrogate is None:
            self._follow(elite)
        elif self._steering:
            spent = self._evaluator.simulations
            self._region, self._centre = self._surrogate.next_region(
                clarity=self._schedule.clarity(spent),
                shrinkage=self._schedule.shrinkage,
                widest=self._first_size * self._schedule.widest(spent),
                rng=self._rng,
            )

    def _follow(self, elite: Floats) -> None:
        """The cross-entropy method's step."""
        if len(elite):
            self._region = self._region.learned(elite)
            self._recentre(elite[:1])

    def _recentre(self, point: Floats) -> None:
        # A start has more digits than a point keeps, and rounding could take it over the edge.
        if self._coordinates.allowed(point)[0]:
            self._centre = point

    def _fit(self) -> None:
        """Fit the surfaces anew, and decide whether they are to steer once that is clear."""
        observations = self._observations
        self._surrogate = None
        if observations.rows is None or self._coordinates.width > _MAX_PARAMETERS:
            return
        rows = rows_near(observations.rows, self._region)
        if not len(rows.points):
            return
        self._surrogate = Surrogate(
            rows, observations.infinite, self._region, self._centre, self._limits
        )
        if not self._unclear:
            self._steering = not any(map(_misses, self._agreements))
            self._noisy = any(map(_is_noisy, self._agreements))


class Iterate(NamedTuple):
    """Where a generation left the search."""

    simulations: int
    centre: Floats
    #: The range of the objective among its best quarter.
    spread: float


def _misses(agreement: Agreement) -> bool:
    if agreement.noise is None:
        return False
    return agreement.residual > _NOISES * agreement.noise + _UNEXPLAINED * agreement.total


def _is_noisy(agreement: Agreement) -> bool:
    return agreement.likely_noise > _QUIET * agreement.total
