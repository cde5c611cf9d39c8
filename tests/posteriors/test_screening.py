import attrs
import numpy as np
import pytest

import simopt_rs as rs


def textbook_kn(table, delta, alpha, n0, update):
    alive, counts, r = list(range(len(table))), np.zeros(len(table), dtype=int), n0
    while True:
        m = r if update else n0
        eta = ((2 * alpha / (len(table) - 1)) ** (-2 / (m - 1)) - 1) / 2

        def margin(i, j, m=m, r=r, eta=eta):
            variance = np.var(table[i, :m] - table[j, :m], ddof=1)
            return max(0, delta / (2 * r) * (2 * eta * (m - 1) * variance / delta**2 - r))

        counts[alive] = r
        means = table[:, :r].mean(axis=1)
        alive = [i for i in alive if all(means[i] - means[j] <= margin(i, j) for j in alive)]
        if len(alive) == 1:
            return alive[0], counts.tolist()
        r += 1


@pytest.mark.parametrize("preset", [rs.kn, rs.kn_plus_plus])
@pytest.mark.parametrize("seed", range(6))
def test_it_eliminates_exactly_as_the_textbook_does(preset, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(6, 1)) * 0.3 + rng.normal(size=(6, 3000)) + rng.normal(size=3000)
    simulator = rs.FunctionSimulator(lambda i, s: table[i, s.index], range(6))
    result = preset(delta=0.3, n0=10).run(simulator)
    expected = textbook_kn(table, 0.3, 0.05, 10, preset is rs.kn_plus_plus)
    assert (result.indices[0], result.counts.tolist()) == expected
    assert (result.confidence, result.guarantee) == (0.95, "indifference-zone")
    assert result.contenders == result.indices


def test_a_run_cut_short_claims_nothing():
    procedure = rs.kn_plus_plus(delta=0.01, max_simulations=101)
    result = procedure.run(rs.NormalSimulator([0, 0, 0]), seed=1)
    assert (result.confidence, result.converged) == (0, False)


@pytest.mark.parametrize("change", [{"target": rs.Best(2)}, {"delta": 0}])
def test_refusals(change):
    with pytest.raises(rs.InputError, match="KN"):
        attrs.evolve(rs.kn_plus_plus(delta=1), **change).start(range(4))
