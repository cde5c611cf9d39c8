"""The kinds of shape that a surface is a sum of, each as the covariance of a Gaussian process."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.search.cross_entropy import Distribution

#: How far rough and smooth shapes reach, in the typical distance of a candidate from the centre.
_ROUGH_LENGTH, _SMOOTH_LENGTH = 2.0, 3.0
#: So smooth a shape is nearly a plane, and needs this variance to bend as much as the others.
_SMOOTH_SIZE = 30.0
#: Where a parameter's own effect may bend, and how gently, in standard deviations of the region.
_KNOTS, _ROUNDING = np.linspace(-4, 4, 9), 0.5


class Features(NamedTuple):
    """Points as the kernels see them, with a row for each."""

    #: The numbers relative to the region, scaled so that a typical candidate is 1 from its centre.
    position: Floats
    squares: Floats
    bends: Floats
    #: A column for each choice of each parameter.
    flags: Floats
    #: How far from the centre the furthest of the numbers is, in its standard deviations.
    extent: Floats

    @property
    def remoteness(self) -> Floats:
        """The squared distance from the region's centre."""
        return np.asarray((self.position**2).sum(axis=1))


class Kernels(NamedTuple):
    """The covariances between two sets of points, for each kind of shape."""

    slope: Floats
    rough: Floats
    others: list[Floats]

    @property
    def all(self) -> list[Floats]:
        return [self.slope, self.rough, *self.others]


class Frame:
    """Coordinates in which the search's present region is round, and of one size."""

    def __init__(self, region: Distribution) -> None:
        root = region.root
        self._mean, self._sizes = region.mean, region.coordinates.sizes
        self._whiten = np.linalg.inv(root).T
        self._spreads = np.linalg.norm(root, axis=1)

    def __call__(self, points: Floats) -> Features:
        size = len(self._mean)
        steps = points[:, :size] - self._mean
        own = steps / self._spreads
        # A rounded |x − knot|, less its tangent at the centre: a bend that is no slope.
        at_centre = np.hypot(_KNOTS, _ROUNDING)
        tangents = at_centre - own[:, :, None] * _KNOTS / at_centre
        bends = np.sqrt((own[:, :, None] - _KNOTS) ** 2 + _ROUNDING**2) - tangents
        flags = np.zeros((len(points), sum(self._sizes)))
        first_columns = np.cumsum([0, *self._sizes[:-1]])
        columns = points[:, size:].astype(np.intp) + first_columns
        np.put_along_axis(flags, columns, 1, axis=1)
        scale = np.sqrt(max(size, 1))
        return Features(
            position=steps @ self._whiten / scale,
            squares=own**2 / (np.sqrt(2) * scale),
            bends=bends.reshape(len(points), -1) / (np.sqrt(2) * scale),
            extent=np.abs(own).max(axis=1, initial=0),
            flags=flags / np.sqrt(max(len(self._sizes), 1)),
        )


def kernels(first: Features, second: Features) -> Kernels:
    slope = first.position @ second.position.T
    squared_distance = (first.remoteness[:, None] + second.remoteness - 2 * slope).clip(0)
    rough = _matern(np.sqrt(squared_distance) / _ROUGH_LENGTH)
    smooth = _SMOOTH_SIZE * np.exp(squared_distance / (-2 * _SMOOTH_LENGTH**2))
    curvature = slope**2 / 2
    own_curvature = first.squares @ second.squares.T
    own_bends = first.bends @ second.bends.T
    others = [smooth, curvature, own_curvature, own_bends]
    if first.flags.shape[1]:
        # The share of their choices that two points have in common.
        alike = first.flags @ second.flags.T
        others += [alike, alike * slope, alike * rough, alike**2]
    return Kernels(slope, rough, others)


def _matern(distance: Floats) -> Floats:
    """Matérn's covariance of order 5/2."""
    scaled = np.sqrt(5) * distance
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))
