"""A posterior that starts from what is already known, such as last year's study."""

import attrs
import numpy as np

import simopt_rs as rs


@attrs.frozen
class InformedPrior(rs.Posterior):
    """The paper's posterior, combined with independent normal priors on the means.

    `means` are the expected costs (negate them if you maximise), each good to about `error`.
    """

    means: tuple[float, ...]
    error: float

    def fit(self, samples: rs.Samples) -> rs.Belief:
        data = rs.FullPosterior().fit(samples)
        prior = self.error**2 * np.eye(len(samples))
        gain = np.linalg.solve(prior + data.covariance, prior).T
        means = self.means + gain @ (data.means - self.means)
        return rs.StudentBelief(means, gain @ data.covariance, data.marginals.dof)

    def first_stage(self, size: int) -> int:
        return rs.FullPosterior().first_stage(size)

    def check(self, setting: rs.Setting) -> None:
        rs.FullPosterior().check(setting)
        if len(self.means) != setting.size or setting.constrained:
            raise rs.InputError(f"InformedPrior needs {setting.size} means, and no constraints.")
