import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.helpers import first_state, ragged


@pytest.fixture(params=range(3))
def state(request):
    samples, _ = ragged([25, 40, 21, 33, 28, 60], request.param)
    return first_state(rs.bayes_rs(target=rs.Rank(3), delta=0.1), samples)


@pytest.mark.parametrize("drop", [True, False])
def test_dpw_follows_its_formula(state, drop):
    scale, expected = state.belief.covariance, np.zeros(6)
    for i, j in state.selection.pairs:
        p = state.belief.dominance(i, j, 0.1)
        if not drop or p < 1 - 0.05 / len(state.selection.pairs):
            for k in (i, j):
                expected[k] = max(expected[k], (1 - p) * scale[k, k] / (scale[i, i] + scale[j, j]))
    assert rs.DPW(drop).allocate(state, 50) == pytest.approx(expected)


def test_greedy_ocba_follows_its_formula(state):
    scale, n, means = state.belief.covariance, state.counts, state.means

    def bound(more):
        total = 0
        for i, j in state.selection.pairs:
            a, b = n[i] / (n[i] + more[i]), n[j] / (n[j] + more[j])
            mixed = (scale[i, i] * a + scale[j, j] * b) / (scale[i, i] + scale[j, j])
            gamma = a * scale[i, i] + b * scale[j, j] - 2 * mixed * scale[i, j]
            dof = ((n + more).min() if n.argmin() in (i, j) else n.min()) - 1
            total += stats.t.cdf(0.1, dof, means[i] - means[j], np.sqrt(gamma))
        return total

    expected = [bound(50 * unit) - bound(0 * unit) for unit in np.eye(6)]
    assert rs.GreedyOCBA().allocate(state, 50) == pytest.approx(expected, abs=1e-12)
