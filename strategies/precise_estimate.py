"""A stopping rule for when the winner's value matters as well, as in a budget."""

import attrs

import simopt_rs as rs


@attrs.frozen
class PreciseEstimate(rs.StoppingRule):
    """Stop once the mean of each selected alternative is known to within ±`half_width`.

    Use it as ``rs.PosteriorBound() & PreciseEstimate(0.1)``.
    """

    half_width: float

    def should_stop(self, state: rs.State) -> bool:
        widths = state.belief.marginals.half_width(state.alpha)
        return bool((widths[state.selection.indices] <= self.half_width).all())
