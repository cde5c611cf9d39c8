import numpy as np
import pytest

import simopt_rs as rs

MEANS, VARIANCES = np.array([0, 1, 1.5, 3]), np.array([4, 9, 4, 16])


def shares(target):
    procedure = rs.ocba(max_simulations=20_000, target=target, batch=400, n0=50)
    return procedure.run(rs.NormalSimulator(MEANS, VARIANCES), seed=1).counts / 20_000


def test_ocba_approaches_its_asymptotic_ratios():
    rivals = VARIANCES[1:] / MEANS[1:] ** 2
    ideal = np.array([2 * np.sqrt((rivals**2 / VARIANCES[1:]).sum()), *rivals])
    assert shares(rs.Best()) == pytest.approx(ideal / ideal.sum(), abs=0.03)


def test_ocba_m_equalises_the_distance_from_its_cut():
    counts = shares(rs.Best(2)) * 20_000
    errors = np.sqrt(VARIANCES / counts)
    cut = (errors[2] * MEANS[1] + errors[1] * MEANS[2]) / (errors[1] + errors[2])
    distances = np.abs(MEANS - cut) / errors
    assert distances == pytest.approx(distances.mean(), rel=0.3)


def test_ties_and_constants():
    result = rs.ocba(max_simulations=100).run(rs.NormalSimulator([1, 1, 2], [0, 0, 1]), seed=1)
    assert (result.simulations, result.indices) == (100, (0,))


def test_refusals():
    with pytest.raises(rs.InputError, match="Median"):
        rs.ocba(max_simulations=100, target=rs.Median()).start(range(4))
    with pytest.raises(rs.InputError, match="OCBAm"):
        rs.Procedure(allocator=rs.OCBA(), target=rs.Best(2)).start(range(4))
