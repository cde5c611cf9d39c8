"""Which designs a search hands to the last selection."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.surrogate.model import Surrogate

#: How many optima of plausible surfaces are among them.
_PLAUSIBLE = 2
#: By how many standard errors they keep clear of the limits, so that one can be proved feasible.
_BOLD, _CAREFUL, _SAFE = 1.25, 2.5, 4.0


class Proposals(NamedTuple):
    """Tables of points, the likeliest optimum first. Some may be ruled out."""

    chosen: Floats
    #: In case the search is wrong. They take part if the budget has room.
    hedges: Floats


def by_surface(surrogate: Surrogate, winner: Floats, rng: np.random.Generator) -> Proposals:
    """`winner` is that of the last generation, which owes nothing to the surface being right."""
    plausible = surrogate.plausible_optima(_PLAUSIBLE, rng)
    return Proposals(surrogate.optimum(rng), np.vstack([winner, plausible]))


def within_limits(
    surrogate: Surrogate, coordinates: Coordinates, rng: np.random.Generator
) -> Proposals:
    """Ever safer points. Hedges would lie right at a limit, and one would win by being lucky."""
    bold, safe = surrogate.optimum(rng, _BOLD), surrogate.safe_point(_SAFE)
    careful = surrogate.optimum(rng, _CAREFUL)
    if np.array_equal(careful, bold):
        careful = coordinates.between(bold, safe, share=1 / 3)
    return Proposals(np.vstack([bold, careful, safe]), np.empty((0, coordinates.width)))


def by_rank(
    leaders: Floats, region: Distribution, surrogate: Surrogate | None, rng: np.random.Generator
) -> Proposals:
    """Where the surface is not trusted, points that have proved themselves come first."""
    if surrogate is None:
        return Proposals(leaders, region.centre)
    return Proposals(leaders, np.vstack([region.centre, surrogate.optimum(rng, _BOLD)]))
