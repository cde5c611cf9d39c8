"""Whether a search had settled, and if not, what budget might do."""

import attrs

from simopt_rs.search.forecast import rounded_up
from simopt_rs.search.results import SearchResult

#: Without a δ, a gap counts as small below this share of the winner's mean.
_SMALL_SHARE = 0.01
#: The suggested budget as a multiple of the present one. A forecast says little beyond the most.
_LEAST_FACTOR, _MOST_FACTOR = 2, 10


def with_settling(result: SearchResult, gap: float, budget: int) -> SearchResult:
    """The result, with what follows from the `gap` that the search expects to be left."""
    final = result.final
    small = final.objectives[0].delta
    if not small and final.indices:
        small = _SMALL_SHARE * abs(float(final.means[final.indices[0]]))
    if gap <= small:
        return attrs.evolve(result, remaining_gap=gap, settled=True)
    # Once noise is what holds a search back, its gap falls in proportion to the simulations.
    if small:
        factor = _LEAST_FACTOR * gap / small
    else:
        factor = _MOST_FACTOR
    enough = rounded_up(budget * min(factor, _MOST_FACTOR))
    suggestion = result.suggested_simulations
    if result.converged or suggestion:
        suggestion = max(enough, suggestion or 0)
    return attrs.evolve(
        result,
        remaining_gap=gap,
        settled=False,
        suggested_simulations=suggestion,
        settling_simulations=enough,
    )
