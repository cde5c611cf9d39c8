"""Telling jumps and long tails from the skewness that normal values show by chance."""

import numpy as np
import scipy

from simopt_rs.core.samples.pairing import Moments
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.default import constants


def lone_jumps(moments: Moments) -> Floats:
    """The size of upward jumps of which too few have been seen to know how large they get."""
    lone = (moments.squares < constants.LONE_JUMPS * moments.jump**2) & (moments.n > 5)
    return np.where(lone, np.maximum(beyond_chance(moments), 0), 0.0)


def has_favourable_tail(rows: Moments) -> bool:
    """Whether the best-sampled rows together lean towards rare good values."""
    best = np.argsort(-rows.n, kind="stable")[: constants.FAVOURABLE_TAIL_ROWS]
    best = best[(rows.n[best] > 5) & (rows.squares[best] > 0)]
    skewness = rows.jump[best] / np.sqrt(rows.squares[best] / rows.n[best])
    pooled = (skewness / _skew_error(rows.n[best])).sum()
    return bool(pooled < -constants.FAVOURABLE_TAIL_ERRORS * np.sqrt(len(best)))


def _skew_error(n: Ints) -> Floats:
    """The standard deviation of the skewness of n normal values."""
    return np.asarray(np.sqrt(6 * (n - 2.0) / ((n + 1.0) * (n + 3))))


def beyond_chance(moments: Moments) -> Floats:
    """The signed jump, less what normal values would show by chance."""
    jump = moments.jump
    chance = constants.SKEW_ERRORS * _skew_error(moments.n) * np.sqrt(moments.squares / moments.n)
    return np.asarray(jump - jump.clip(-chance, chance))


def are_skewed(rows: Moments) -> Bools:
    """Which rows are too skewed to be normal.

    Over its largest possible value, the skewness of normal data is nearly a symmetric beta
    variable, and for three values exactly so.
    """
    n = np.maximum(rows.n, 3)
    largest = (n - 2.0) ** 2 / (n - 1)
    share = np.divide(rows.jump**2 * n, rows.squares, np.zeros(len(n)), where=rows.squares > 0)
    share = np.minimum(share / largest, 1)
    dof = largest / _skew_error(n) ** 2 - 1
    skewed = (rows.n > 2) & (share * dof > 7 * (1 - share))  # A cheap first sieve.
    if skewed.any():
        chance = scipy.special.betainc(dof[skewed] / 2, 0.5, 1 - share[skewed])
        skewed[skewed] = chance < constants.SKEW_FALSE_ALARM / len(n)
    return np.asarray(skewed)
