"""Which alternatives to show, and in what order."""

import numpy as np

from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting.cache import per_result
from simopt_rs.reporting.measures import is_assessed, is_pareto


@per_result
def ranking(result: Findings) -> Ints:
    """Positions from the best estimate of the first objective to the worst."""
    return np.argsort(result.objectives[0].sign * result.means, kind="stable")


def members(result: Findings) -> Ints:
    """The selected, in the order of the first objective."""
    order = ranking(result)
    return order[np.isin(order, result.indices)]


def reference(result: Findings) -> int | None:
    """The alternative that differences are taken from: the baseline, or the last one selected."""
    if result.baseline is not None and is_assessed(result):
        return result.baseline
    if not result.indices:
        return None
    return result.indices[-1]


def nearest(result: Findings, limit: int) -> Ints:
    """Up to `limit` positions, best first: the baseline, the selected, and their closest rivals.

    A Pareto set comes before those left out.
    """
    order = ranking(result)
    chosen = np.isin(order, result.indices)
    if is_pareto(result):
        order, chosen = np.r_[order[chosen], order[~chosen]], np.sort(chosen)[::-1]
        distance = _distances_from_set(result.counts[order], int(chosen.sum()), limit)
    else:
        distance = _distances_in_rank(np.flatnonzero(chosen), len(order), limit)
    distance[order == result.baseline] = -1
    return order[np.sort(np.argsort(distance, kind="stable")[:limit])]


def leaders(result: Findings, limit: int) -> Ints:
    """A few to look at closely: the selected before their rivals, and then the baseline."""
    shown = nearest(result, limit)
    chosen = np.isin(shown, result.indices)
    if is_pareto(result) and chosen.any():
        wanted = chosen | (shown == result.baseline)
        shown, chosen = shown[wanted], chosen[wanted]
    return shown[np.lexsort((shown == result.baseline, ~chosen))]


def evenly(size: int, limit: int) -> Ints:
    """Up to `limit` of the places 0 … size − 1, both ends among them."""
    return np.linspace(0, size - 1, min(size, limit)).round().astype(np.intp)


def _distances_in_rank(places: Ints, size: int, limit: int) -> Ints:
    everyone = np.arange(size)
    if len(places) > limit:  # Too many to show, so show where the selection ends.
        return np.asarray(np.abs(everyone - places[-1]))
    if not len(places):
        return everyone
    after = np.searchsorted(places, everyone).clip(max=len(places) - 1)
    return np.asarray(np.abs(places[[np.maximum(after - 1, 0), after]] - everyone).min(axis=0))


def _distances_from_set(counts: Ints, size: int, limit: int) -> Ints:
    """The members come first, spread along the front. The closest calls took the most runs."""
    distance = counts.max() - counts + 2
    distance[:size] = 1
    # One place is left for the baseline, so that it displaces neither end of the front.
    distance[evenly(size, limit - 1)] = 0
    return np.asarray(distance)
