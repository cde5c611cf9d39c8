"""Which of some designs is best, where limits count before the objective."""

import math

import numpy as np

from simopt_rs.core.types import Bools, Floats, Ints


def order(values: Floats, limits: Floats, barred: Bools) -> Ints:
    """Rows of judged outputs: best first, then the infeasible by their excess, then the barred."""
    beyond = values[:, 1:] - limits
    excess = (beyond.clip(0) / np.abs(beyond).max(axis=0, initial=1e-300)).sum(axis=1)
    return np.lexsort((values[:, 0], excess, barred))


def safest(values: Floats, limits: Floats) -> Ints:
    """Rows that meet every limit: the best of the safest tenth, the safest, the best of a third.

    A row may rest on one lucky scenario, so these are only worth trying.
    """
    slack = limits - values[:, 1:]
    meeting = np.flatnonzero((slack >= 0).all(axis=1))
    if not len(meeting):
        return meeting
    slack = slack[meeting]
    safety = (slack / slack.max(axis=0, initial=1e-300)).min(axis=1)
    # Many tie where an output such as lost sales is 0. A worse objective mostly buys safety.
    by_safety = meeting[np.lexsort((-values[meeting, 0], -safety))]
    sizes = (math.ceil(len(meeting) / 10), 1, math.ceil(len(meeting) / 3))
    return np.array([by_safety[values[by_safety[:size], 0].argmin()] for size in sizes])
