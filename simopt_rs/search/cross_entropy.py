"""The cross-entropy method over mixed parameters, with no notion of noise."""

import functools
from typing import Self

import attrs
import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.search.coordinates import Coordinates

#: How far each generation's elite moves the distribution.
_MEAN_RATE, _CHOICE_RATE = 0.7, 0.3
#: The spread's rate is this over the root of the generations, within limits: a short search must
#: narrow quickly, and a long one is safer for not doing so.
_PACE, _SLOWEST, _FASTEST = 2.25, 0.3, 0.6
#: An integer's spread, and the chance of a choice other than the favourite, never vanish.
_LEAST_STEPS, _EXPLORATION = 0.4, 0.03
#: The standard deviation of the error in rounding to a whole number.
_ROUNDING = 12**-0.5
#: As shares of a parameter's range. Designs are rounded more coarsely than the narrowest.
_WIDEST, _NARROWEST = 1 / 3, 1e-7
#: How often a draw is repeated to replace the points that are ruled out.
_ATTEMPTS = 30


@attrs.frozen(eq=False)
class Distribution:
    """Where the search looks: numbers are normal, and each choice has a table of chances."""

    coordinates: Coordinates
    mean: Floats
    covariance: Floats
    chances: tuple[Floats, ...]
    spread_rate: float

    @classmethod
    def over(cls, coordinates: Coordinates, generations: float) -> Self:
        """The distribution that covers the whole space, for a search of about this length."""
        chances = tuple(np.full(size, 1 / size) for size in coordinates.sizes)
        size = coordinates.numbers
        rate = min(max(_PACE / generations**0.5, _SLOWEST), _FASTEST)
        return cls(coordinates, np.full(size, 0.5), _WIDEST**2 * np.eye(size), chances, rate)

    @property
    def centre(self) -> Floats:
        """The likeliest point, as a table of one row."""
        favourites = [[each.argmax() for each in self.chances]]
        return np.hstack([self.coordinates.snapped(self.mean[None]), favourites])

    @functools.cached_property
    def root(self) -> Floats:
        """The matrix that turns standard normal draws into steps from the mean."""
        steps = self.coordinates.steps(self.mean)
        lacking = (_LEAST_STEPS * steps) ** 2 - self.covariance.diagonal()
        # Rounding blurs every direction, even one that a condition such as a fixed total closes.
        lacking = np.maximum(lacking, (_ROUNDING * steps) ** 2 + _NARROWEST**2)
        return np.linalg.cholesky(self.covariance + np.diag(lacking)).astype(float)

    @property
    def size(self) -> float:
        """The geometric mean of the numbers' spreads, along the axes of the covariance."""
        return float(np.exp(np.log(self.root.diagonal()).sum() / max(len(self.mean), 1)))

    def draw(self, size: int, rng: np.random.Generator, *, folded: bool = False) -> Floats:
        """Allowed points, in mirrored pairs so that only the objective moves the mean.

        A number beyond its range stops at the end of it, or if `folded` comes back as far. There
        are fewer than `size` if nearly all that is drawn is ruled out.
        """
        found = np.empty((0, self.coordinates.width))
        for _ in range(_ATTEMPTS):
            half = rng.standard_normal(((size + 1) // 2, len(self.mean)))
            steps = np.repeat(half, 2, axis=0)[:size]
            steps[1::2] *= -1
            found = np.vstack([found, self._allowed_points(steps, rng, folded)])
            if len(found) >= size:
                break
        return found[:size]

    def simplex(self, size: int, rng: np.random.Generator) -> Floats:
        """Allowed points spread evenly around the mean, which show all slopes with the fewest.

        With one more than there are numbers, they are the corners of a regular simplex.
        """
        steps = rng.standard_normal((size, len(self.mean)))
        left, lengths, right = np.linalg.svd(steps - steps.mean(axis=0), full_matrices=False)
        steps = np.sqrt(size) * (left * (lengths > 1e-9)) @ right
        # Models often turn sharply at the end of a range, and a heap of points there bends a fit.
        points = self._allowed_points(steps, rng, folded=True)
        if len(points) == size:
            return points
        return np.vstack([points, self.draw(size, rng, folded=True)])[:size]

    def near(self, leaders: Floats, spread: float, size: int, rng: np.random.Generator) -> Floats:
        """Points at a share of this spread, with mostly the choices of the first leader.

        They lie about the mean of the leaders that have those choices. Some may be ruled out.
        """
        numbers = len(self.mean)
        alike = (leaders[:, numbers:] == leaders[0, numbers:]).all(axis=1)
        mean = leaders[alike, :numbers].mean(axis=0)
        half = spread * rng.standard_normal((size // 2, numbers)) @ self.root.T
        # However small the spread, whole numbers still try their neighbours.
        half += self.coordinates.steps(mean) * rng.uniform(-0.7, 0.7, half.shape)
        points = np.repeat(leaders[:1], 2 * len(half), axis=0)
        points[:, :numbers] = self.coordinates.snapped(mean + np.vstack([half, -half]))
        sizes = self.coordinates.sizes
        picks = rng.integers(sizes, size=(len(points), len(sizes)))
        changed = rng.random(picks.shape) < spread / (len(sizes) + 1)
        points[:, numbers:] = np.where(changed, picks, points[:, numbers:])
        return points

    def _allowed_points(self, steps: Floats, rng: np.random.Generator, folded: bool) -> Floats:
        """The points at these standard steps from the mean, with choices by their chances."""
        numbers = self.mean + steps @ self.root.T
        if folded:
            numbers = 1 - np.abs(1 - np.abs(numbers))
        tables = [(each + _EXPLORATION / len(each)) / (1 + _EXPLORATION) for each in self.chances]
        picks = [rng.choice(len(table), len(steps), p=table) for table in tables]
        points = np.column_stack([self.coordinates.snapped(numbers), *picks])
        return points[self.coordinates.allowed(points)]

    def learned(self, elite: Floats) -> Self:
        """The distribution moved towards these points."""
        size = len(self.mean)
        # Measured from the old mean, the spread stays wide for as long as the search is moving.
        steps = elite[:, :size] - self.mean
        spread = steps.T @ steps / len(elite)
        # A handful of points says little about so many correlations.
        trust = len(elite) / (len(elite) + size**2)
        spread = trust * spread + (1 - trust) * np.diag(spread.diagonal())
        shares = (
            np.bincount(picks.astype(np.intp), minlength=len(old)) / len(elite)
            for picks, old in zip(elite.T[size:], self.chances, strict=True)
        )
        return attrs.evolve(
            self,
            mean=self.mean + _MEAN_RATE * steps.mean(axis=0),
            covariance=self.covariance + self.spread_rate * (spread - self.covariance),
            chances=tuple(
                old + _CHOICE_RATE * (new - old)
                for old, new in zip(self.chances, shares, strict=True)
            ),
        )

    def scaled(self, factor: float) -> Self:
        """The same with the numbers' spread multiplied, though none gets wider than at first."""
        factors = np.minimum(factor, _WIDEST / np.sqrt(self.covariance.diagonal() + 1e-300))
        return attrs.evolve(self, covariance=self.covariance * np.outer(factors, factors))

    def around(self, point: Floats) -> Self:
        """The distribution centred on a point that has beaten a whole generation."""
        return attrs.evolve(
            self.learned(point[None]), mean=point[: len(self.mean)], covariance=self.covariance
        )
