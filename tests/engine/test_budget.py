import attrs
import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.allocators.rounding import apportion


@attrs.frozen
class Fixed(rs.Allocator):
    shares: tuple

    def allocate(self, state, budget):
        return self.shares


def one_batch(shares, batch):
    stopping = rs.MaxSimulations(6 + batch)
    procedure = rs.Procedure(allocator=Fixed(shares), stopping=stopping, n0=2, batch=batch)
    return (procedure.run(rs.NormalSimulator([0, 0, 0]), seed=1).counts - 2).tolist()


def test_largest_remainder():
    rng = np.random.default_rng(0)
    for _ in range(300):
        shares, budget = rng.exponential(size=7) ** 3, int(rng.integers(1, 100))
        counts = apportion(shares, budget, np.zeros(7, dtype=int))
        excess = counts - shares / shares.sum() * budget
        assert counts.sum() == budget
        assert np.ptp(excess) <= 1 + 1e-8  # No move of one unit would be an improvement.


def test_the_floor_comes_out_of_the_budget():
    assert one_batch((3, 1, -5), 11) == [7, 3, 1]
    assert one_batch((0, 0, -1), 9) == [3, 3, 3]
    assert one_batch((0, 1, 0), 2) == [0, 2, 0]


@pytest.mark.parametrize("shares", [(1, 2), (1, np.nan, 2)])
def test_bad_shares_name_the_allocator(shares):
    with pytest.raises(rs.InputError, match="Fixed"):
        one_batch(shares, 9)
