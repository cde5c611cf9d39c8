"""Where a search first looks: all over the part of the space that is allowed."""

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.cross_entropy import Distribution

#: The points of one attempt to find allowed ones, and how many attempts are made.
_BATCH, _ATTEMPTS = 500, 40
#: The walkers that map the allowed part, and their steps.
_WALKERS, _STEPS = 100, 40
#: The standard deviation of a uniform number from 0 to 1.
_UNIFORM_SPREAD = 12**-0.5


def initial_region(
    whole: Distribution, starts: Floats, rng: np.random.Generator
) -> tuple[Distribution, Floats]:
    """The distribution narrowed to what is allowed, and an allowed point near its middle."""
    coordinates = whole.coordinates
    if coordinates.condition is None:
        return whole, whole.centre
    points = _spread_out(coordinates, _some_allowed(coordinates, starts, rng), rng)
    numbers = points[:, : coordinates.numbers]
    mean = numbers.mean(axis=0)
    steps = (numbers - mean) / _UNIFORM_SPREAD
    narrowing = steps.T @ steps / len(steps)
    region = attrs.evolve(whole, mean=mean, covariance=whole.size**2 * narrowing)
    if coordinates.allowed(region.centre)[0]:
        return region, region.centre
    nearest = points[[np.linalg.norm(steps, axis=1).argmin()]]
    return attrs.evolve(region, mean=nearest[0, : coordinates.numbers]), nearest


def _some_allowed(coordinates: Coordinates, starts: Floats, rng: np.random.Generator) -> Floats:
    for attempt in range(_ATTEMPTS):
        numbers = rng.random((_BATCH, coordinates.numbers))
        if attempt % 2:
            # A limit on a total leaves only a corner, which uniform points hardly ever meet.
            corners = rng.integers(2, size=(_BATCH, 1))
            numbers = corners + (numbers - corners) * rng.random((_BATCH, 1)) ** 2
        elif attempt:
            # Likewise for a chain such as a < b < c < d.
            numbers = np.sort(numbers, axis=1)
            numbers[::2] = 1 - numbers[::2]
        picks = rng.integers(coordinates.sizes, size=(_BATCH, len(coordinates.sizes)))
        points = np.hstack([coordinates.snapped(numbers), picks])
        found = np.vstack([starts, points[coordinates.allowed(points)]])
        if len(found):
            return found
    raise InputError(
        f"{coordinates.condition} rules out all of the {_BATCH * _ATTEMPTS:,} designs that were "
        "drawn from the space. Narrow the ranges, or give an allowed design as start. If it fixes "
        "a total exactly, leave one parameter out of the space and work it out in the model."
    )


def _spread_out(coordinates: Coordinates, found: Floats, rng: np.random.Generator) -> Floats:
    """Points from all over the allowed part, by random walks that stay within it."""
    walkers, size = found[rng.integers(len(found), size=_WALKERS)], coordinates.numbers
    for _ in range(_STEPS):
        # Steps of all lengths, as the size of the allowed part is not known.
        lengths = 10 ** rng.uniform(-3, -0.5, (_WALKERS, 1))
        numbers = walkers[:, :size] + lengths * rng.standard_normal((_WALKERS, size))
        moved = walkers.copy()
        moved[:, :size] = coordinates.snapped(1 - np.abs(1 - np.abs(numbers)))
        walkers = np.where(coordinates.allowed(moved)[:, None], moved, walkers)
    return walkers
