"""Steering the search by surfaces fitted to all that it has seen nearby."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.surrogate.basis import Basis
from simopt_rs.search.surrogate.observations import Rows
from simopt_rs.search.surrogate.regression import Surface, fit

#: A polynomial's error grows with about this power of the squared distance, and weights fall by it.
_FADE = 4
#: Rows with a smaller share of the largest weight are left out of a fit.
_LEAST_WEIGHT = 1e-3
#: Where the variance is ten times the usual, a fit has all but ignored the observations.
_WILD = 0.1
#: Points that the surfaces alone judge, and how many plausible surfaces share them out.
_IMAGINED, _OPINIONS = 512, 8
#: Cross-entropy steps on the surfaces for each generation, and to find their optimum.
_STEPS, _CLIMBS = 2, 20
#: The most that one generation widens the distribution.
_WIDENING = 1.3
#: Elites creep along a valley, so each generation also goes this far towards the optimum.
_JUMP = 0.5


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads make matrices this small several times slower on a busy machine."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def group_size(width: int) -> int:
    """How many points should share scenarios: mirrored pairs, enough to show a slope.

    A scenario misleads about all its points alike, so more points add less than a new scenario.
    """
    return min(2 * ((width + 3) // 2), 12)


def order(values: Floats, limits: Floats, barred: Bools) -> Ints:
    """Rows of judged outputs: best first, then the infeasible by their excess, then the barred."""
    beyond = values[:, 1:] - limits
    excess = (beyond.clip(0) / np.abs(beyond).max(axis=0, initial=1e-300)).sum(axis=1)
    return np.lexsort((values[:, 0], excess, barred))


class Surrogate:
    """What the observations say of the objective and each constraint, around a distribution."""

    @_one_thread()
    def __init__(
        self, rows: Rows, infinite: Floats, distribution: Distribution, limits: Floats
    ) -> None:
        self._distribution, self._basis, self._limits = distribution, Basis(distribution), limits
        worth = 1 / (1 + self._basis.remoteness(rows.points) ** _FADE)
        near = worth > _LEAST_WEIGHT * worth.max()
        rows, worth = rows.where(near), worth[near] / worth.max()
        worth *= np.minimum(group_size(rows.points.shape[1]) / rows.sizes, 1)
        values, terms = self._basis(rows.points), self._basis.terms
        self.surfaces = [fit(terms, values, rows, k, worth) for k in range(1 + len(limits))]
        self._finite, self._infinite = rows.points, infinite

    @_one_thread()
    def next_distribution(self, clarity: float, rng: np.random.Generator) -> Distribution:
        """A step towards the optimum that stays wide enough for the surface to show in the noise.

        `clarity` is the variance of the surface over the candidates, as a share of the noise's.
        """
        mean = self._distribution.mean
        best = self.optimum(rng, climbs=_CLIMBS // 3)[0, : len(mean)]
        moved = attrs.evolve(self._distribution, mean=mean + _JUMP * (best - mean))
        for _ in range(_STEPS):
            # Where plausible surfaces disagree, so do their elites, and the search stays open.
            elite = [
                self._sorted(points, [each.drawn(rng) for each in self.surfaces])[
                    : len(points) // 4
                ]
                for points in np.array_split(moved.draw(_IMAGINED, rng), _OPINIONS)
            ]
            moved = moved.learned(np.concatenate(elite))
            if (shortfall := clarity / max(self._clarity(moved, rng), 1e-12)) > 1:
                # Near an optimum, that variance goes with the fourth power of the spread.
                return moved.scaled(min(shortfall**0.25, _WIDENING))
        return moved

    @_one_thread()
    def optimum(
        self,
        rng: np.random.Generator,
        *,
        drawn: bool = False,
        caution: float = 0,
        climbs: int = _CLIMBS,
    ) -> Floats:
        """The best point of the surfaces, or of plausible ones if `drawn`, as a table of one row.

        It keeps `caution` standard errors inside each limit.
        """
        surfaces = [each.drawn(rng) if drawn else each for each in self.surfaces]
        surfaces = [s._replace(level=s.level + caution * s.level_error) for s in surfaces]
        distribution, best = self._distribution, self._distribution.centre
        for _ in range(climbs):
            points = np.vstack([best, distribution.centre, distribution.draw(_IMAGINED // 2, rng)])
            points = self._sorted(points, surfaces)
            distribution, best = distribution.learned(points[: len(points) // 10]), points[:1]
            distribution = distribution.scaled(0.9)
        return best

    def best_seen(self) -> Floats:
        """The best point among those that have been simulated, as a table of one row."""
        return self._sorted(self._finite, self.surfaces)[:1]

    def _sorted(self, points: Floats, surfaces: list[Surface]) -> Floats:
        values = self._basis(points)
        judged = np.column_stack([each(values) for each in surfaces])
        return points[order(judged, self._limits, self._barred(points, values))]

    def _barred(self, points: Floats, values: Floats) -> Bools:
        """Points that the surfaces cannot vouch for, or whose nearest neighbour was infinite."""
        barred = self._basis.remoteness(points) > 1
        for surface in self.surfaces:
            barred |= surface.calm(values) < _WILD
        if len(self._infinite):
            from scipy.spatial.distance import cdist

            here, good, bad = map(self._basis.position, (points, self._finite, self._infinite))
            barred |= cdist(here, bad).min(axis=1) <= cdist(here, good).min(axis=1)
        return barred

    def _clarity(self, distribution: Distribution, rng: np.random.Generator) -> float:
        """That of the objective or of a constraint that binds, whichever is least."""
        points, size = distribution.draw(_IMAGINED // 2, rng), len(distribution.mean)
        points[:, size:] = distribution.centre[:, size:]
        values = self._basis(points)
        if (usable := ~self._barred(points, values)).any():
            values = values[usable]
        ratios = []
        for surface, limit in zip(self.surfaces, [-np.inf, *self._limits], strict=True):
            if surface.noise and (means := surface(values)).max() > limit:
                ratios.append(float(means.var()) / surface.noise)
        # With no noise there is no need for width, unless all is flat and gives no lead.
        return min(ratios, default=np.inf if self.surfaces[0](values).std() else 0.0)
