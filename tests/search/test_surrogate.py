import math

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.cross_entropy import Distribution
from simopt_rs.search.surrogate.basis import Basis, terms_for
from simopt_rs.search.surrogate.observations import Observations
from simopt_rs.search.surrogate.regression import fit

PLANE = Coordinates({"a": rs.Real(0, 1), "b": rs.Real(0, 1)})
NEAR = Distribution.over(PLANE, 100).scaled(0.1)
BASIS = Basis(NEAR)


def fitted(truth, noise, seed, groups=200, count=2):
    """Each scenario also moves its four points together, by far more than the noise."""
    rng, record = np.random.default_rng(seed), Observations(2)
    for _ in range(groups):
        points = NEAR.draw(4, rng)
        table = truth(points)[:, None] + noise(rng, (4, count)) + 50 * rng.normal(size=count)
        record.add(points, table[:, :, None])
    return fit(BASIS.terms, BASIS(record.rows.points), record.rows, 0, np.ones(4 * groups))


def cubic(points):
    a, b = 30 * (points.T - 0.5)
    return 1000 + a - 2 * a * b + b**2 + 0.3 * a**3


def test_the_terms_are_orthonormal_and_complete():
    nodes, masses = np.polynomial.hermite_e.hermegauss(8)
    grid = np.indices((8, 8)).reshape(2, -1).T
    values = BASIS(NEAR.mean + nodes[grid] @ NEAR.root.T)
    weights = masses[grid].prod(axis=1) / (2 * np.pi)
    assert (values.T * weights) @ values == pytest.approx(np.eye(math.comb(7, 2) - 1), abs=1e-9)
    # With many parameters, each keeps a cubic of its own.
    assert np.bincount(terms_for(30, (4,)).degrees).tolist() == [0, 34, 30, 30]


@pytest.mark.parametrize("count", [2, 5])
def test_a_polynomial_is_recovered_with_its_noise(count):
    surface = fitted(cubic, lambda rng, size: rng.normal(0, 2, size), seed=1, count=count)
    # 600 degrees of freedom give a variance a relative error of 6 %.
    assert (surface.noise, surface.residual) == pytest.approx((4, 4), rel=0.25)
    points = NEAR.draw(500, np.random.default_rng(2))
    errors = surface(BASIS(points)) - cubic(points)
    assert errors.var() < 2 * len(surface.coefficients) * 4 / (600 * count)
    assert abs(errors.mean()) < 4 * surface.level_error
    assert surface.level_error == pytest.approx(50 / (200 * count) ** 0.5, rel=0.25)


def test_a_misfit_is_told_from_noise():
    surface = fitted(lambda p: np.sin(900 * p[:, 0]), lambda rng, size: rng.normal(0, 0.1, size), 1)
    assert surface.noise == pytest.approx(0.01, rel=0.25)
    assert surface.residual == pytest.approx(0.01 + 2 * 0.5, rel=0.25)


def test_rare_losses_count_in_full():
    """A fit that played down outliers would see no slope here."""
    rng, record = np.random.default_rng(1), Observations(2)
    for _ in range(300):
        points = NEAR.draw(10, rng)
        losses = 20 * (rng.random((10, 2)) < 0.05 + 0.4 * (points[:, :1] - 0.5))
        record.add(points, losses[:, :, None].astype(float))
    surface = fit(BASIS.terms, BASIS(record.rows.points), record.rows, 0, np.ones(3000))
    error = 20 * math.sqrt(0.05 * 0.95 / 5400)
    assert surface.coefficients[0] == pytest.approx(20 * 0.4 * NEAR.root[0, 0], abs=3 * error)
