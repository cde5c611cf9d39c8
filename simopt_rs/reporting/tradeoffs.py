"""Which of a Pareto set wins, at each rate of exchange between two objectives."""

import itertools
import math
from typing import NamedTuple

from simopt_rs.engine.findings import Estimate, Findings
from simopt_rs.reporting import measures
from simopt_rs.reporting.cache import per_result


class WinningRange(NamedTuple):
    """A member, and the rates at which it wins, in the first objective per unit of the second."""

    position: int
    start: float
    end: float


@per_result
def winning_ranges(result: Findings) -> list[WinningRange]:
    """The lower convex hull of the members' estimates, from the rate 0 to infinity."""
    x, y = (each.sign * measures.estimates(result, each.output)[:, 0] for each in result.objectives)

    def rate(a: int, b: int) -> float:
        return float((x[b] - x[a]) / (y[a] - y[b]))

    hull: list[int] = []
    for k in sorted(result.indices, key=lambda k: (x[k], y[k])):
        if hull and y[k] >= y[hull[-1]]:
            continue
        while len(hull) > 1 and rate(hull[-1], k) <= rate(hull[-2], hull[-1]):
            hull.pop()
        hull.append(k)
    rates = [0.0, *itertools.starmap(rate, itertools.pairwise(hull)), math.inf]
    return list(map(WinningRange, hull, rates, rates[1:]))


def break_even(result: Findings, before: WinningRange, after: WinningRange) -> Estimate:
    """The rate at which one gives way to the next, and the range that their intervals allow."""
    first, second = result.objectives
    loss = result.difference(after.position, before.position, output=first.output)
    gain = result.difference(before.position, after.position, output=second.output)
    least_loss, most_loss = sorted(first.sign * end for end in loss[1:])
    least_gain, most_gain = sorted(second.sign * end for end in gain[1:])
    if most_gain > 0:
        low = max(least_loss, 0) / most_gain
    else:
        low = 0.0
    if least_gain > 0:
        high = most_loss / least_gain
    else:
        high = math.inf
    return Estimate(after.start, min(low, after.start), max(high, after.start))
