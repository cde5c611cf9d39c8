"""What is known about a figure that has such percentiles among its parts."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import scipy

from simopt_rs.core.samples.samples import Samples, view
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.stepped.staircase import Fit, Staircase, Term
from simopt_rs.posteriors.belief import Belief

#: Doubts are averages over so many fixed points.
_POINTS = 512
#: The points are spread this many times as wide as the errors, so as to reach their far tails.
_SPREAD = 1.7
_PAIRS_AT_ONCE = 1000


class SteppedBelief(Belief):
    """A belief about the figure at its percentiles' likeliest steps, widened by the other steps.

    `samples` are the signed pseudo-values of the figure. `fit` gets them with those percentiles
    held constant, and gives the `base`. `fit_shares` gets each percentile's shares.
    """

    def __init__(self, samples: Samples, terms: Sequence[Term], fit: Fit, fit_shares: Fit) -> None:
        self.staircases = [Staircase(samples, term, fit_shares) for term in terms]
        self._rounding = sum(each.rounding for each in self.staircases)
        self.base = base = fit(_held_constant(samples, self.staircases, self._rounding))
        self._is_limit = np.zeros(len(samples), dtype=bool)
        self._is_limit[-1] = samples.context.limit_row
        # Each percentile takes two dimensions, for the sides of a pair. The last is for the base.
        self._normals, self._chances = _points(2 * len(terms) + 1)

        parts = [base, *(each.shares for each in self.staircases)]
        self.uses_controls = any(each.uses_controls for each in parts)
        self.luck_is_futile = all(each.luck_is_futile for each in parts if each.variances.any())

        # A nudge puts a row that is exactly at a limit within it, and of two rows on one step it
        # puts first the one that is nearer to a better step.
        nearness = np.mean([each.nearness for each in self.staircases], axis=0)
        nudges = np.where(self._is_limit, 0, self._rounding * (1 + nearness) / 2)
        self._step_variances = self._mean_squares(np.arange(len(samples)), None)
        variances = base.variances + self._step_variances
        self.marginals = StudentT(base.means - nudges, variances, base.marginals.dof)

    def __getattr__(self, name: str) -> object:
        """An allocator may use what only the beliefs of its own posterior have."""
        if name.startswith("_") or name == "base":
            raise AttributeError(name)
        return getattr(self.base, name)

    def reported(self) -> StudentT:
        return _wider(self.base.reported(), self._step_variances)

    def difference(self, first: Ints, second: Ints) -> StudentT:
        return _wider(self.base.difference(first, second), self._mean_squares(first, second))

    def doubt(self, first: Ints, second: Ints, delta: float) -> Floats:
        # A difference of exactly the margin is likely here. It leaves a claim true, unless that
        # says that a limit is broken.
        margins = delta + np.where(self._is_limit[first], -self._rounding, self._rounding)
        found = self.base.difference(first, second)
        doubts = ((found.variance == 0) & (found.location > margins)).astype(float)
        for part, outcomes in self._outcomes(found, first, second):
            doubts[part] = (outcomes > margins[part, None]) @ self._chances
        least = self.doubt_without_steps(first, second, delta)
        return np.asarray(doubts.clip(least, 1))

    def doubt_without_steps(self, first: Ints, second: Ints, delta: float) -> Floats:
        """The doubt if each percentile were known to be on its likeliest step."""
        return self.base.doubt(first, second, delta + self._rounding)

    def interval(self, found: StudentT, first: Ints, second: Ints | None, alpha: float) -> Floats:
        """The low and high ends of some rows or pairs, given what the `base` has `found`."""
        half = found.half_width(alpha)
        low, high = found.location - half, found.location + half
        for part, outcomes in self._outcomes(found, first, second):
            running = self._chances[outcomes.argsort(axis=1)].cumsum(axis=1)
            ordered, rows = np.sort(outcomes, axis=1), np.arange(len(part))
            lowest = ordered[rows, (running >= alpha / 2).argmax(axis=1)]
            highest = ordered[rows, (running >= running[:, -1:] - alpha / 2).argmax(axis=1)]
            low[part], high[part] = np.minimum(low[part], lowest), np.maximum(high[part], highest)
        return np.column_stack([low, high])

    def in_whole_steps(self, distances: Floats) -> Floats:
        """A distance for each alternative, rounded to its steps if it has any."""
        rounded = distances.copy()
        for row in range(len(distances)):
            heights = [steps.height for each in self.staircases if (steps := each.term[row])]
            if heights:
                rounded[row] = min(heights) * round(distances[row] / min(heights))
        return rounded

    def _outcomes(
        self, found: StudentT, first: Ints, second: Ints | None
    ) -> Iterator[tuple[Ints, Floats]]:
        """Like `_errors`, but the whole figure at each point."""
        for part, errors in self._errors(first, second):
            noise = np.sqrt(found.variance[part, None]) * self._normals[-1]
            yield part, found.location[part, None] + noise + errors

    def _mean_squares(self, first: Ints, second: Ints | None) -> Floats:
        squares = np.zeros(len(first))
        for part, errors in self._errors(first, second):
            squares[part] = errors**2 @ self._chances
        return squares

    def _errors(self, first: Ints, second: Ints | None) -> Iterator[tuple[Ints, Floats]]:
        """The positions of the pairs that other steps could move, and their moves at each point.

        With no `second`, it is the rows themselves that move.
        """
        is_open = np.any([each.is_open for each in self.staircases], axis=0)
        movable = is_open[first]
        if second is not None:
            movable = (movable | is_open[second]) & (first != second)
        positions = np.flatnonzero(movable)
        for start in range(0, len(positions), _PAIRS_AT_ONCE):
            part = positions[start : start + _PAIRS_AT_ONCE]
            errors = np.zeros((len(part), _POINTS))
            for k, staircase in enumerate(self.staircases):
                own, other = self._normals[2 * k : 2 * k + 2]
                errors += staircase.errors(first[part], own)
                if second is not None:
                    rho = staircase.correlation(first[part], second[part])[:, None]
                    correlated = rho * own + np.sqrt(1 - rho**2) * other
                    errors -= staircase.errors(second[part], correlated)
            yield part, errors


def _held_constant(samples: Samples, staircases: Sequence[Staircase], rounding: float) -> Samples:
    """The same figure, with each stepped percentile's estimate in place of its pseudo-values."""
    rows = []
    for row, values in enumerate(samples):
        parts = [steps for each in staircases if (steps := each.term[row])]
        rest = values - samples.context.sign * sum(each.smoothed for each in parts)
        if parts and np.ptp(rest) <= rounding:
            rest = np.full(len(rest), np.median(rest))  # Only rounding error varied.
        rows.append(rest + sum(each.estimates[row] for each in staircases))
    return view(rows, samples.counts, samples.labels, samples.context)


def _wider(found: StudentT, variance: Floats) -> StudentT:
    return StudentT(found.location, found.variance + variance, found.dof)


@cache
def _points(dimensions: int) -> tuple[Floats, Floats]:
    """Evenly spread values of so many standard normal variables, and the chance of each point."""
    # The first goes up in equal strides. The others fill a cube evenly, as their strides are the
    # powers of a generalised golden ratio.
    golden = 2.0
    for _ in range(50):
        golden = (1 + golden) ** (1 / dimensions)
    strides = np.append(1 / _POINTS, golden ** -np.arange(1.0, dimensions))
    uniforms = (strides[:, None] * (np.arange(_POINTS) + 0.5)) % 1
    normals = _SPREAD * scipy.special.ndtri(uniforms)
    chances = np.exp(-(1 - _SPREAD**-2) * (normals**2).sum(axis=0) / 2)
    return normals, chances / chances.sum()
