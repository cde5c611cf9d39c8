"""Sharing what is known about variances among many pairs (Smyth 2004).

A variance from three or four values is so unsure that Student's tails keep hopeless designs in
doubt. Many such variances together show what is usual, and how much they truly differ.
"""

from typing import NamedTuple

import numpy as np
import scipy

from simopt_rs.core.types import Floats
from simopt_rs.default import constants


class Prior(NamedTuple):
    """A scaled inverse chi-squared prior on the variance of a pair's differences."""

    variance: float = 0.0
    dof: float = 0.0

    def moderated(self, variances: Floats, dof: Floats) -> tuple[Floats, Floats]:
        weight = self.dof * np.maximum(1 - dof / constants.OWN_VARIANCE_DOF, 0)
        usual = np.minimum(self.variance, constants.SHARED_VARIANCE_PULL * variances)
        return (weight * usual + dof * variances) / (weight + dof), weight + dof


def fitted_prior(variances: Floats, dof: Floats) -> Prior:
    """Match the mean and the spread of the log variances, erring towards more spread."""
    if len(variances) < constants.SHARED_VARIANCE_PAIRS:
        return Prior()
    middle = np.median(variances)
    if not middle > 0:
        return Prior()
    logs = np.log(np.maximum(variances, 1e-4 * middle)) + _log_bias(dof)
    # The log of a sample variance has a variance of trigamma(dof / 2), here as a series.
    chance = float((2 / dof + 2 / dof**2 + 1 / dof**3).mean())
    beyond_chance = max(logs.var(ddof=1) - chance, 0)
    caution = constants.SHARED_VARIANCE_CAUTION * (0.1 + chance) * 2 / np.sqrt(len(logs))
    true_spread = beyond_chance + caution
    # This solves trigamma(prior_dof / 2) = true_spread, to within a few per cent.
    prior_dof = min((1 + np.sqrt(1 + 2 * true_spread)) / true_spread, constants.SHARED_VARIANCE_DOF)
    return Prior(float(np.exp(logs.mean() - _log_bias(np.array(prior_dof)))), prior_dof)


def _log_bias(dof: Floats) -> Floats:
    return np.asarray(np.log(dof / 2) - scipy.special.digamma(dof / 2))
