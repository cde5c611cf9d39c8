"""How many scenarios it takes for a rare event to show."""

import math

from simopt_rs.posteriors.base import Setting

#: The frequentist guarantee has other uses for α, and lets an overlooked event have this share.
_FREQUENTIST_SHARE = 0.25


def expected_events(setting: Setting) -> float:
    """How often an event must be expected, for the chance of seeing none to be small enough.

    That chance is exp(−expected), by Poisson's distribution.
    """
    alpha = setting.alpha
    if setting.posterior.guarantee == "frequentist":
        alpha *= _FREQUENTIST_SHARE
    return -math.log(alpha)


def minimum_sample_size(setting: Setting, rare: float | None = None) -> int:
    """The scenarios on which an event of chance `rare`, by default the question's, shows."""
    rare = rare or setting.rare or setting.posterior.rare or 1
    if rare == 1:
        return 0
    return math.ceil(expected_events(setting) / rare)
