"""Steering the search by surfaces fitted to all that it has seen nearby."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.types import Bools, Floats
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.ordering import order
from simopt_rs.search.surrogate.kernels import Features, Frame, Kernels, kernels
from simopt_rs.search.surrogate.observations import Rows
from simopt_rs.search.surrogate.regression import Regression

#: Beyond this squared distance from the centre, a row tells nothing that nearer ones do not.
_HORIZON = 100.0
#: A fit takes so many rows for each parameter, within limits that bound its time.
_ROWS_EACH, _FEWEST_ROWS, _MOST_ROWS = 20, 200, 600
#: To find the optimum: the points of each round, the best of them that lead the next, and the
#: first and last round's spread as a share of the region's.
_TRIED, _LEADING, _FIRST_SPREAD, _LAST_SPREAD = 64, 8, 0.8, 0.03
#: The points of a round before those, if there are choices.
_WIDE_LOOK = 400
#: The rounds for a step of the search, and for a finalist.
_STEP_ROUNDS, _FINAL_ROUNDS = 10, 16
#: The longest step in any one parameter, in its standard deviations.
_OWN_REACH = 2.0
#: Steps keep so many standard errors inside each limit, as the answer will.
_STEP_CAUTION = 0.75
#: To shape the region: points that plausible surfaces judge, how many do, and the best of each.
_IMAGINED, _OPINIONS, _ELITE = 80, 12, 12
#: How far the region's shape moves towards that of the elite.
_SHAPE_RATE = 0.6
#: The region grows by the first after the longest step, and by up to the second to show in noise.
_EXPANSION, _WIDENING = 1.1, 1.3
#: Noise that designs do not share stays as the region shrinks, so it counts so many more times.
_OWN_WEIGHT = 5.0
#: Plausible surfaces are rougher than most true ones, so only this share of their gain counts.
_DOUBT_SHARE = 0.7


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads make matrices this small several times slower on a busy machine."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def rows_near(rows: Rows, region: Distribution) -> Rows:
    """Those that tell most about the region, and can be compared with another of their group."""
    remoteness = Frame(region)(rows.points).remoteness
    worth = rows.counts / (1 + remoteness**2)
    most = np.clip(_ROWS_EACH * region.coordinates.width, _FEWEST_ROWS, _MOST_ROWS)
    # Among equals, the latest.
    chosen = np.zeros(len(worth), bool)
    chosen[np.argsort(worth, kind="stable")[-most:]] = True
    rows = rows.where(chosen & (remoteness < _HORIZON))
    return rows.where(np.bincount(rows.groups)[rows.groups] > 1)


class Surrogate:
    """What the observations say of the objective and each constraint, in a region.

    `centre` is an allowed point in the middle of it, as a table of one row.
    """

    @_one_thread()
    def __init__(
        self, rows: Rows, infinite: Floats, region: Distribution, centre: Floats, limits: Floats
    ) -> None:
        self._region, self._centre, self._limits = region, centre, limits
        self._frame = Frame(region)
        self._finite, self._infinite = rows.points, infinite
        self._rows, self._observed = self._frame(rows.points), rows.values
        regression = Regression(rows, kernels(self._rows, self._rows), self._rows.remoteness)
        fits = [regression.fit(output) for output in range(1 + len(limits))]
        self.surfaces = [surface for surface, _ in fits]
        self.agreements = [agreement for _, agreement in fits]
        # The squared length of the longest step. It is half that of the remotest candidates.
        self._reach = (1 + 3 * np.sqrt(2 / max(len(region.mean), 1))) / 2

    @_one_thread()
    def next_region(
        self, clarity: float, shrinkage: float, widest: float, rng: np.random.Generator
    ) -> tuple[Distribution, Floats]:
        """A region around the surfaces' optimum, and that point.

        It is smaller by the factor `shrinkage` if the optimum has not moved, but stays wide enough
        for the surface's variance over it to be `clarity` times the noise's. Noise alone never
        takes its size beyond `widest`.
        """
        centre = self._optimum(rng, _STEP_ROUNDS, _STEP_CAUTION)
        stride = min(self._frame(centre).remoteness[0] / self._reach, 1)
        region = self._shaped(centre, rng)
        for_stride = shrinkage + stride * (_EXPANSION - shrinkage)
        # Near an optimum, that variance goes with the fourth power of the spread.
        for_clarity = min(self._faintness(region, centre, clarity, rng) ** 0.25, _WIDENING)
        # Noise often grows with the region, which would then widen without end and gain nothing.
        for_clarity = min(for_clarity, widest / region.size)
        if not any(each.total for each in self.agreements):
            for_clarity = _WIDENING  # All is flat, and only a wider region can give a lead.
        return region.scaled(max(for_stride, for_clarity)), centre

    @_one_thread()
    def optimum(self, rng: np.random.Generator, caution: float = 0) -> Floats:
        """The best point that keeps `caution` standard errors inside each limit, as one row."""
        return self._optimum(rng, _FINAL_ROUNDS, caution)

    @_one_thread()
    def plausible_optima(self, count: int, rng: np.random.Generator) -> Floats:
        """The best points of surfaces that could be the true ones."""
        points = self._around(self._centre, rng)
        barred = self._barred(points)
        drawn = self._drawn(points, count, rng)
        return points[[order(values, self._limits, barred)[0] for values in drawn]]

    @_one_thread()
    def remaining_gap(self, point: Floats, earlier: Floats, rng: np.random.Generator) -> float:
        """By how much the optimum may beat this point. `earlier` are the latest centres.

        One part is what the best feasible point nearby gains, on average over plausible surfaces.
        That trusts the surface, so the other is how far those centres were from the present one.
        """
        points = np.vstack([point, self._around(self._centre, rng)])
        drawn = self._drawn(points, 10 * _OPINIONS, rng)
        usable = (drawn[:, :, 1:] <= self._limits).all(axis=2) & ~self._barred(points)
        gains = drawn[:, :1, 0] - drawn[:, :, 0]
        doubt = float(np.where(usable, gains, 0).max(axis=1).clip(0).mean())
        path = self.values(np.vstack([self._centre, earlier]))[:, 0]
        return _DOUBT_SHARE * doubt + float(np.abs(path[1:] - path[0]).mean())

    def values(self, points: Floats, caution: float = 0) -> Floats:
        """A row of the judged outputs for each point, with `caution` errors on each constraint."""
        to_rows = kernels(self._frame(points), self._rows)
        values = np.column_stack([each(to_rows) for each in self.surfaces])
        values[:, 1:] += [caution * each.level_error for each in self.surfaces[1:]]
        return values

    def safe_point(self, caution: float) -> Floats:
        """The best simulated point that both the surfaces and its own values put within the limits.

        If none keeps `caution` standard errors inside them, it is the one that comes nearest.
        """
        values = self.values(self._finite, caution)
        broke_a_limit = np.asarray((self._observed[:, 1:] > self._limits).any(axis=1))
        return self._finite[order(values, self._limits, broke_a_limit)[:1]]

    def _optimum(self, rng: np.random.Generator, rounds: int, caution: float) -> Floats:
        """By an evolution strategy, as whole numbers, choices and `where` allow no gradient."""
        leaders = self._centre
        if len(self._infinite):
            leaders = self._leaders(np.vstack([leaders, self._finite]), caution)[:1]
        if self._region.chances:
            # Another choice may be better only with other numbers, which takes a wide look.
            wide = self._region.near(leaders, 1.0, _WIDE_LOOK, rng)
            leaders = self._leaders(np.vstack([leaders, wide]), caution)[:1]
        for spread in np.geomspace(_FIRST_SPREAD, _LAST_SPREAD, rounds):
            tried = self._region.near(leaders, spread, _TRIED, rng)
            leaders = self._leaders(np.vstack([leaders[:1], tried]), caution)
        return leaders[:1]

    def _leaders(self, points: Floats, caution: float) -> Floats:
        points = points[self._region.coordinates.allowed(points)]
        ranking = order(self.values(points, caution), self._limits, self._barred(points))
        return points[ranking[: max(1, len(points) // _LEADING)]]

    def _around(self, centre: Floats, rng: np.random.Generator) -> Floats:
        """The centre, then allowed points at all distances from it."""
        clouds = [self._region.near(centre, spread, _TRIED, rng) for spread in (0.2, 0.4, 0.8)]
        points = np.vstack([centre, *clouds])
        return points[self._region.coordinates.allowed(points)]

    def _shaped(self, centre: Floats, rng: np.random.Generator) -> Distribution:
        """The region moved to this centre and stretched along the valley, at the same volume."""
        size = len(self._region.mean)
        moved = attrs.evolve(self._region, mean=centre[0, :size], spread_rate=_SHAPE_RATE)
        points = np.vstack([centre, moved.draw(_IMAGINED, rng, folded=True)])
        barred = self._near_infinite(points)
        # Where plausible surfaces disagree, so do their elites, and the region stays open.
        elite = [
            points[order(values, self._limits, barred)[:_ELITE]]
            for values in self._drawn(points, _OPINIONS, rng)
        ]
        shaped = attrs.evolve(moved.learned(np.concatenate(elite)), mean=moved.mean)
        return shaped.scaled(moved.size / shaped.size)

    def _faintness(
        self, region: Distribution, centre: Floats, clarity: float, rng: np.random.Generator
    ) -> float:
        """How many times the variance of a surface over the region is too small to show.

        That is of the objective or of a constraint that binds, whichever is worst.
        """
        points, size = np.vstack([centre, region.draw(_TRIED, rng, folded=True)]), len(region.mean)
        points[:, size:] = centre[:, size:]
        values = self.values(points)
        scatter = np.array([each.scatter for each in self.agreements])
        own_noise = np.array([each.own_noise for each in self.surfaces])
        needed = clarity * (scatter + _OWN_WEIGHT * np.minimum(own_noise, scatter))
        # The region must also reach as far as a limit may truly lie.
        needed[1:] += np.array([each.level_error for each in self.surfaces[1:]]) ** 2
        shown = values.var(axis=0)
        counted = (shown > 0) & (values.max(axis=0) > [-np.inf, *self._limits])
        return float((needed[counted] / shown[counted]).max(initial=0))

    def _kernels(self, points: Floats) -> tuple[Kernels, Kernels]:
        features = self._frame(points)
        return kernels(features, self._rows), kernels(features, features)

    def _drawn(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """A table of plausible surfaces by points by outputs."""
        to_rows, among = self._kernels(points)
        return np.stack([each.drawn(to_rows, among, count, rng) for each in self.surfaces], axis=-1)

    def _barred(self, points: Floats) -> Bools:
        """Points that the surfaces cannot vouch for."""
        features = self._frame(points)
        too_far: Bools = (features.remoteness > self._reach) | (features.extent > _OWN_REACH)
        return too_far | self._near_infinite(points)

    def _near_infinite(self, points: Floats) -> Bools:
        """Whether the nearest simulated point was infinite."""
        if not len(self._infinite):
            return np.zeros(len(points), bool)
        here, infinite = self._frame(points), self._frame(self._infinite)
        return _nearest(here, infinite) <= _nearest(here, self._rows)


def _nearest(points: Features, others: Features) -> Floats:
    """The distance from each point to the nearest other. Different choices are far apart."""
    from scipy.spatial.distance import cdist

    here, there = (np.hstack([each.position, 3 * each.flags]) for each in (points, others))
    return np.asarray(cdist(here, there).min(axis=1))
