"""Stopping when the answer is good enough."""

import attrs

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.state import State
from simopt_rs.stopping.base import StoppingRule


@attrs.frozen
class PosteriorBound(StoppingRule):
    """Stop when the confidence in the selection reaches 1 − α, and ``rare`` is satisfied."""

    def should_stop(self, state: State) -> bool:
        return state.confident and not state.lacking.any()

    @property
    def needs_confidence(self) -> bool:
        return True


@attrs.frozen
class OpportunityCost(StoppingRule):
    """Stop when the expected loss from a wrong selection is at most `limit`.

    Choose it when a near miss matters less than a wide one. The loss is bounded by the sum, over
    the selection's pairs, of the expected amount by which each is the wrong way round. That is a
    posterior expectation in the objective's units, and it needs no δ.

    Examples
    --------
    >>> procedure = rs.Procedure(stopping=rs.OpportunityCost(0.01))
    >>> procedure.run(rs.NormalSimulator([0, 0, 1]), seed=1).opportunity_cost <= 0.01
    True
    """

    limit: float = attrs.field(validator=checks.number(0, strict=True))

    def should_stop(self, state: State) -> bool:
        return state.opportunity_cost <= self.limit and not state.lacking.any()

    def is_settled(self, state: State) -> bool:
        return state.confident or state.opportunity_cost <= self.limit

    def check(self, setting: Setting) -> None:
        if setting.constrained:
            raise InputError(
                "OpportunityCost prices a loss in one output, so it cannot be used with "
                f"{setting.further_outputs}. Use PosteriorBound."
            )
