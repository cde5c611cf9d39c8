"""The abstract stopping rule, and its combinations."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import attrs

from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.state import State


class StoppingRule(ABC):
    """When to stop. Subclasses implement `should_stop`.

    ``a | b`` stops when either rule would, and ``a & b`` when both would. A limit is hard only
    where it can stop the run alone: ``MaxSimulations(500) & PosteriorBound()`` asks for at least
    500 simulations.
    """

    @abstractmethod
    def should_stop(self, state: State) -> bool:
        """Decide whether the run is over. It is asked once after each batch."""

    def check(self, setting: Setting) -> None:  # noqa: B027 - optional hook
        """Raise `InputError`, before any simulation, if the rule cannot serve this setting."""

    def reason(self, state: State) -> str | None:
        """Return the text for `Result.stopped_by`, or None to go on. It is the class's name."""
        if self.should_stop(state):
            return type(self).__name__
        return None

    def is_settled(self, state: State) -> bool:
        """Return whether the answer is good enough but for `State.lacking`, to be served next.

        Override it if the rule waits for `State.lacking`, but not for `State.confident`.
        """
        return state.confident

    @property
    def needs_confidence(self) -> bool:
        """Whether only a sure answer stops it. With δ = 0, a tie would then run for ever."""
        return False

    @property
    def max_simulations(self) -> float:
        """A number of simulations that batches are cut short not to exceed."""
        return math.inf

    @property
    def max_seconds(self) -> float:
        """A time after which the run ends even within a batch."""
        return math.inf

    def __or__(self, other: StoppingRule) -> StoppingRule:
        if not isinstance(other, StoppingRule):
            return NotImplemented
        return _Either(self, other)

    def __and__(self, other: StoppingRule) -> StoppingRule:
        if not isinstance(other, StoppingRule):
            return NotImplemented
        return _Both(self, other)


@attrs.frozen(repr=False)
class _Combination(StoppingRule):
    left: StoppingRule
    right: StoppingRule

    def should_stop(self, state: State) -> bool:
        return self.reason(state) is not None

    def check(self, setting: Setting) -> None:
        self.left.check(setting)
        self.right.check(setting)

    def is_settled(self, state: State) -> bool:
        return self.left.is_settled(state) or self.right.is_settled(state)


class _Either(_Combination):
    def reason(self, state: State) -> str | None:
        return self.left.reason(state) or self.right.reason(state)

    @property
    def needs_confidence(self) -> bool:
        return self.left.needs_confidence and self.right.needs_confidence

    @property
    def max_simulations(self) -> float:
        return min(self.left.max_simulations, self.right.max_simulations)

    @property
    def max_seconds(self) -> float:
        return min(self.left.max_seconds, self.right.max_seconds)

    def __repr__(self) -> str:
        return f"{self.left!r} | {self.right!r}"


class _Both(_Combination):
    def reason(self, state: State) -> str | None:
        left = self.left.reason(state)
        if not left:
            return None
        right = self.right.reason(state)
        if not right:
            return None
        return f"{left} & {right}"

    @property
    def needs_confidence(self) -> bool:
        return self.left.needs_confidence or self.right.needs_confidence

    @property
    def max_simulations(self) -> float:
        return max(self.left.max_simulations, self.right.max_simulations)

    @property
    def max_seconds(self) -> float:
        return max(self.left.max_seconds, self.right.max_seconds)

    def __repr__(self) -> str:
        return f"({self.left!r}) & ({self.right!r})"


def without_limits(rule: StoppingRule, kind: type[StoppingRule]) -> StoppingRule | None:
    """The rule with its hard limits of one kind taken out; None if nothing else is left."""
    if isinstance(rule, kind):
        return None
    if not isinstance(rule, _Either):
        return rule
    left = without_limits(rule.left, kind)
    right = without_limits(rule.right, kind)
    if left and right:
        return left | right
    return left or right
