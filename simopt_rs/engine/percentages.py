"""Turning a δ in per cent into the objective's units, as the best value becomes known."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from simopt_rs.engine.claims import Answer, Evidence, looks_feasible
from simopt_rs.engine.errors import UndefinedStatistic
from simopt_rs.posteriors.base import Setting
from simopt_rs.targets.margins import Percent, absolute
from simopt_rs.targets.question import Criterion

#: A best value within this many standard errors of zero may be zero.
_NEAR_ZERO = 3
#: The scenarios after which such a value ends the run.
_PATIENCE = 1000


def with_absolute_margin(objective: Evidence, limits: Sequence[Evidence]) -> Evidence:
    """A percentage is of the best feasible value. That is itself unsure, so δ errs on the small."""
    _, size, error = _best(objective, limits)
    margin = absolute(objective.criterion.margin, max(size - error, 0))
    return objective._replace(criterion=objective.criterion._replace(margin=margin))


def with_deltas(setting: Setting, deltas: Sequence[float]) -> Setting:
    if not setting.objectives:
        return attrs.evolve(setting, delta=deltas[0])
    pairs = zip(setting.objectives, deltas, strict=True)
    return attrs.evolve(setting, objectives=[attrs.evolve(o, delta=delta) for o, delta in pairs])


def check_not_of_zero(asked: Sequence[Criterion], found: Answer, alpha: float) -> None:
    """Refuse to go on with a percentage of what may be zero, which could never settle a tie."""
    limits = [each.evidence for each in found.claims if each.evidence.criterion.level is not None]
    for criterion, (evidence, _, doubts) in zip(asked, found.claims, strict=True):
        if not isinstance(criterion.margin, Percent) or doubts.sum() <= alpha / len(asked):
            continue
        best, size, error = _best(evidence, limits)
        if evidence.samples.counts[best] >= _PATIENCE and size <= _NEAR_ZERO * error:
            value = criterion.sign * evidence.belief.means[best]
            raise UndefinedStatistic(
                f"delta is {criterion.margin} of the best value of {criterion.output!r}, and that "
                f"may be zero ({value:.3g} ± {error:.2g}), so this run might never end. Give delta "
                "as a number."
            )


def _best(objective: Evidence, limits: Sequence[Evidence]) -> tuple[int, float, float]:
    """The best row that looks feasible, the size of its value, and the standard error of that."""
    means = objective.belief.means
    best = int(np.lexsort((means, ~looks_feasible(limits, len(means))))[0])
    return best, abs(means[best]), math.sqrt(objective.belief.variances[best])
