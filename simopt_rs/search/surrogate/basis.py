"""The terms from which a surface is built."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.search.cross_entropy import Distribution

#: Terms that mix parameters go up to the highest degree that keeps them this few.
_MIXED_TERMS, _DEGREE = 100, 5
#: A number always has its own powers up to the cube, which lets an optimum be lopsided.
_OWN_DEGREE = 3
#: In standard deviations of the squared distance from the mean: about 1 draw in 60 goes further.
_REACH = 3.0

#: For each parameter, its columns with their degrees.
_Factors: TypeAlias = list[list[tuple[int, int]]]


class Terms(NamedTuple):
    """An entry for each term of a polynomial."""

    #: The columns whose product it is. Column 0 is constant, and pads the short ones.
    factors: Ints
    degrees: Ints
    #: Terms of one kind are expected to be of one size.
    kinds: Ints


class Basis:
    """Hermite polynomials, which are uncorrelated under a distribution's own draws."""

    def __init__(self, distribution: Distribution) -> None:
        self._mean, self._sizes = distribution.mean, distribution.coordinates.sizes
        self._whiten = np.linalg.inv(distribution.root).T
        self.terms = terms_for(len(self._mean), tuple(self._sizes))

    def __call__(self, points: Floats) -> Floats:
        """The value of each term at each point."""
        norms = np.sqrt([math.factorial(k) for k in range(_DEGREE + 1)])
        powers = (hermevander(self._standard(points), _DEGREE) / norms)[:, :, 1:]
        parts = [np.ones((len(points), 1)), powers.reshape(len(points), -1), *self._flags(points)]
        columns = np.hstack(parts).T.copy()
        return np.asarray(math.prod(columns[each] for each in self.terms.factors.T)).T

    def remoteness(self, points: Floats) -> Floats:
        """The squared distance from the mean, which is 1 at the edge of the distribution."""
        size = max(len(self._mean), 1)
        edge = size + _REACH * math.sqrt(2 * size)
        return np.asarray((self._standard(points) ** 2).sum(axis=1) / edge)

    def position(self, points: Floats) -> Floats:
        """Coordinates for distances, in which points with different choices are far apart."""
        return np.hstack([self._standard(points), *(_REACH * each for each in self._flags(points))])

    def _standard(self, points: Floats) -> Floats:
        return np.asarray((points[:, : len(self._mean)] - self._mean) @ self._whiten)

    def _flags(self, points: Floats) -> list[Bools]:
        picks = points.T[len(self._mean) :]
        return [p[:, None] == np.arange(size) for p, size in zip(picks, self._sizes, strict=True)]


@functools.cache
def terms_for(numbers: int, sizes: tuple[int, ...]) -> Terms:
    """The columns are 1, each number's powers, and a flag of degree 1 for each choice."""
    column = itertools.count(1)
    parameters = [[(next(column), p + 1) for p in range(_DEGREE)] for _ in range(numbers)]
    parameters += [[(next(column), 1) for _ in range(size)] for size in sizes]
    terms: list[tuple[int, tuple[int, ...]]] = []
    room = _MIXED_TERMS
    for degree in range(1, _DEGREE + 1):
        own = [(c,) for factors in parameters for c, power in factors if power == degree]
        products = (each for each in _products(parameters, degree) if len(each) > 1)
        mixed = list(itertools.islice(products, max(room + 1, 0)))
        room -= len(mixed)
        if room >= 0 or degree <= _OWN_DEGREE:
            terms += [(degree, each) for each in (*own, *(mixed if room >= 0 else ()))]
    # Curvature along a parameter, between two, and with a choice involved are kinds apart.
    kinds = [(d, d == 2 and len(each) > 1, each[-1] > _DEGREE * numbers) for d, each in terms]
    numbered = {kind: k for k, kind in enumerate(dict.fromkeys(kinds))}
    width = max((len(each) for _, each in terms), default=1)
    padded = [each + (0,) * (width - len(each)) for _, each in terms]
    return Terms(
        np.array(padded, np.intp).reshape(-1, width),
        np.array([degree for degree, _ in terms], np.intp),
        np.array([numbered[kind] for kind in kinds], np.intp),
    )


def _products(parameters: _Factors, degree: int) -> Iterator[tuple[int, ...]]:
    """Every way to reach this degree with at most one column from each parameter."""
    if not degree:
        yield ()
        return
    for position, factors in enumerate(parameters):
        for column, own in factors:
            if own <= degree:
                for rest in _products(parameters[position + 1 :], degree - own):
                    yield (column, *rest)
