"""A posterior that starts from what is already known, such as last year's study."""

import attrs
import numpy as np

import simopt_rs as rs


@attrs.frozen
class InformedPrior(rs.Posterior):
    """The paper's posterior, combined with independent normal priors on the means.

    `means` are the objective's expected values, each good to about `error`.
    """

    means: tuple[float, ...]
    error: float

    uses_luck = False

    def fit(self, samples: rs.Samples) -> rs.Belief:
        data = rs.FullPosterior().fit(samples)
        if samples.context.limit_row:  # A constrained output, of which nothing is known.
            return data
        expected = samples.context.sign * np.array(self.means)
        prior = self.error**2 * np.eye(len(samples))
        gain = np.linalg.solve(prior + data.covariance, prior).T
        means = expected + gain @ (data.means - expected)
        return rs.StudentBelief(means, gain @ data.covariance, data.marginals.dof)

    def first_stage(self, size: int) -> int:
        return rs.FullPosterior().first_stage(size)

    def check(self, setting: rs.Setting) -> None:
        rs.FullPosterior().check(setting)
        if len(self.means) != setting.size or setting.objectives:
            raise rs.InputError(f"InformedPrior needs {setting.size} means, and one objective.")
