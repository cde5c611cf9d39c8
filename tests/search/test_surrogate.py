import math

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.surrogate.kernels import Frame, kernels
from simopt_rs.search.surrogate.observations import Observations
from simopt_rs.search.surrogate.regression import Regression

PLANE = Coordinates({"a": rs.Real(0, 1), "b": rs.Real(0, 1)})
NEAR = Distribution.over(PLANE, 100).scaled(0.1)
FRAME = Frame(NEAR)
#: The centre, then points at which to judge a surface.
PROBES = np.vstack([NEAR.centre, NEAR.scaled(0.6).draw(50, np.random.default_rng(2))])


class Fit:
    """Each scenario also moves its six points together, by far more than the noise."""

    def __init__(self, truth, noise, seed, groups=40, count=2):
        rng, record = np.random.default_rng(seed), Observations(2)
        for _ in range(groups):
            points = NEAR.draw(6, rng)
            table = truth(points)[:, None] + noise(rng, points, count) + 50 * rng.normal(size=count)
            record.add(points, table[:, :, None])
        rows, probes = FRAME(record.rows.points), FRAME(PROBES)
        regression = Regression(record.rows, kernels(rows, rows), rows.remoteness)
        self.surface, self.agreement = regression.fit(0)
        self.values = self.surface(kernels(probes, rows))
        self.covariance = self.surface.covariance(kernels(probes, rows), kernels(probes, probes))
        self.errors = self.values - truth(PROBES)


def standard(points):
    return 30 * (points.T - 0.5)


def cubic(points):
    a, b = standard(points)
    return 1000 + a - 2 * a * b + b**2 + 0.3 * a**3


def white(spread):
    return lambda rng, points, count: rng.normal(0, spread, (len(points), count))


@pytest.mark.parametrize("count", [2, 5])
def test_a_polynomial_is_recovered_with_its_noise(count):
    fit = Fit(cubic, white(2), seed=1, count=count)
    # 200 degrees of freedom give a variance a relative error of 10 %.
    # A row is a mean of `count`, and one sixth of its variance goes to its group's mean.
    expected = 4 / count * 5 / 6
    assert (fit.agreement.noise, fit.agreement.residual) == pytest.approx([expected] * 2, rel=0.35)
    # Least squares on the nine true terms would have half of this.
    assert fit.errors.var() < 2 * 9 * 4 / (200 * count)
    assert abs(fit.errors.mean()) < 4 * fit.surface.level_error
    assert fit.surface.level_error == pytest.approx(50 / (40 * count) ** 0.5, rel=0.35)


def test_a_slope_that_a_scenario_gives_to_all_its_points_counts_once():
    def tilt(rng, points, count):
        return standard(points).T @ rng.normal(size=(2, count))

    fits = [Fit(cubic, tilt, seed, groups=16, count=1) for seed in range(30)]
    found = np.mean([(fit.errors - fit.errors[0]) ** 2 for fit in fits])
    claimed = np.mean([fit.covariance.diagonal() for fit in fits])
    # The mean of 16 slopes is off by a variance of 1/16 each way. 60 squares estimate that to 18 %.
    expected = (standard(PROBES) ** 2).sum(axis=0).mean() / 16
    assert (found, claimed) == pytest.approx((expected, expected), rel=0.55)


def test_a_misfit_is_told_from_noise():
    agreement = Fit(lambda p: np.sin(9000 * p[:, 0]), white(0.1), seed=1).agreement
    assert agreement.noise == pytest.approx(0.01 / 2 * 5 / 6, rel=0.35)
    assert agreement.residual == pytest.approx(0.5 * 5 / 6, rel=0.35)


def test_rare_losses_count_in_full():
    """A fit that played down outliers would see no slope here."""

    def chance(points):
        return (0.05 + 0.015 * standard(points)[0]).clip(0)

    def losses(rng, points, count):
        return 20 * ((rng.random((len(points), count)) < chance(points)[:, None]) - 0.0)

    def flat(points):
        return np.zeros(len(points))

    fits = [Fit(flat, losses, seed, count=20) for seed in range(10)]
    slopes = [np.polyfit(standard(PROBES)[0], fit.values, 1)[0] for fit in fits]
    error = 20 * math.sqrt(0.05 * 0.95 / (200 * 20 * 10))
    assert np.mean(slopes) == pytest.approx(20 * 0.015, abs=3 * error)


@pytest.mark.parametrize("size", [3, 4, 9])
def test_a_simplex_has_the_mean_and_covariance_of_its_region(size):
    points = NEAR.simplex(size, np.random.default_rng(1))
    assert points.mean(axis=0) == pytest.approx(NEAR.mean)
    assert np.cov(points.T, bias=True) == pytest.approx(NEAR.covariance, abs=1e-12)
