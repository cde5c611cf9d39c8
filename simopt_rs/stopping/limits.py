"""Limits on what a run may cost."""

import attrs

from simopt_rs.core import checks
from simopt_rs.posteriors.state import State
from simopt_rs.stopping.base import StoppingRule, without_limits


@attrs.frozen
class MaxSimulations(StoppingRule):
    """Stop at `limit` simulations, which is never exceeded. On its own it is a fixed budget.

    Examples
    --------
    >>> procedure = rs.Procedure(stopping=rs.MaxSimulations(200))
    >>> procedure.run(rs.NormalSimulator([0, 1, 2]), seed=1).simulations
    200
    """

    limit: int = attrs.field(validator=checks.count())

    def should_stop(self, state: State) -> bool:
        return state.simulations >= self.limit

    @property
    def max_simulations(self) -> float:
        return self.limit


@attrs.frozen
class MaxSeconds(StoppingRule):
    """Stop after `limit` seconds of wall time. Where it ends a run, no seed repeats that run."""

    limit: float = attrs.field(validator=checks.number(0, strict=True))

    def should_stop(self, state: State) -> bool:
        return state.elapsed >= self.limit

    @property
    def max_seconds(self) -> float:
        return self.limit


def limited(
    rule: StoppingRule, max_simulations: int | None, max_seconds: float | None = None
) -> StoppingRule:
    """The rule with the given limits in place of its own."""
    for limit in _limits(max_simulations, max_seconds):
        rest = without_limits(rule, type(limit))
        if rest:
            rule = rest | limit
        else:
            rule = limit
    return rule


def within_limits(
    rule: StoppingRule, max_simulations: int | None, max_seconds: float | None = None
) -> StoppingRule:
    """The rule with the given limits as well as its own."""
    for limit in _limits(max_simulations, max_seconds):
        rule |= limit
    return rule


def _limits(max_simulations: int | None, max_seconds: float | None) -> list[StoppingRule]:
    limits: list[StoppingRule] = []
    if max_simulations is not None:
        checks.check_count("max_simulations", max_simulations)
        limits.append(MaxSimulations(max_simulations))
    if max_seconds is not None:
        checks.check_number("max_seconds", max_seconds, 0, strict=True)
        limits.append(MaxSeconds(max_seconds))
    return limits
