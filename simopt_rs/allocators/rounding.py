"""Turning shares into whole replications."""

import numpy as np

from simopt_rs.core.types import Floats, Ints


def apportion(shares: Floats, budget: int, counts: Ints) -> Ints:
    """Round by largest remainder. Ties, and shares that are all zero, favour low `counts`."""
    total = shares.sum()
    exact = shares.astype(np.intp)
    if total == budget and exact.sum() == budget:
        return exact
    if total > 0:
        quotas = shares / total * budget
    else:
        quotas = np.full(len(shares), budget / len(shares))
    # Rounding first keeps whole shares whole, and keeps noise in the last bits out of the ties.
    quotas = quotas.round(9)
    whole: Ints = quotas.astype(np.intp)
    left = budget - int(whole.sum())
    if left:
        whole[np.lexsort((counts, whole - quotas))[:left]] += 1
    return whole
