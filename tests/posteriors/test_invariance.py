"""Relabelling, shifting or rescaling the data changes no decision."""

import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import all_pairs, ragged

POSTERIORS = [
    rs.ControlVariatePosterior(),
    rs.AnytimeEvidence(),
    rs.FullPosterior(),
    rs.MarginalPosterior(),
]


@pytest.mark.parametrize("posterior", POSTERIORS, ids=repr)
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-9), (-3e40, 1e40)])
@pytest.mark.parametrize("seed", range(3))
def test_doubts(posterior, shift, scale, seed):
    rng = np.random.default_rng(seed)
    samples, _ = ragged(rng.choice([15, 16, 25, 40, 90], 12), seed)
    order = rng.permutation(12)
    moved = rs.Samples([shift + scale * samples[k] for k in order])
    first, second = all_pairs(12)
    expected = posterior.fit(samples).doubt(order[first], order[second], 0.3)
    assert posterior.fit(moved).doubt(first, second, 0.3 * scale) == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize("posterior", POSTERIORS, ids=repr)
def test_doubts_are_probabilities_for_any_degenerate_data(posterior):
    rng = np.random.default_rng(0)
    for _ in range(150):
        size = int(rng.integers(2, 14))
        kinds = np.array([np.zeros(40), np.ones(40), rng.random(40) < 0.1, rng.normal(size=40)])
        rows = rng.integers(-1, 2, (size, 4)) * (rng.random((size, 4)) < 0.4) @ kinds
        belief = posterior.fit(rs.Samples([row[: rng.integers(2, 41)] for row in rows]))
        doubts = belief.doubt(*all_pairs(size), float(rng.choice([0, 0.1])))
        assert ((doubts >= 0) & (doubts <= 1)).all()
        assert (belief.variances >= 0).all()
