import itertools

import numpy as np
import pytest

import simopt_rs as rs

ORDERS = np.array(list(itertools.permutations(range(5))))
RANK_SETS = [s for k in range(1, 6) for s in itertools.combinations(range(1, 6), k)]


@pytest.mark.parametrize("ordered", [False, True])
def test_pairs_hold_only_if_the_selection_is_right(ordered):
    estimates = np.array([3.0, 0, 4, 1, 2])
    for ranks in RANK_SETS:
        selection = rs.Ranks(ranks, ordered).select(estimates)
        assert (estimates[selection.indices] + 1).tolist() == list(ranks)
        holding = ORDERS[(ORDERS[:, selection.first] < ORDERS[:, selection.second]).all(axis=1)]
        true_ranks = holding[:, selection.indices] + 1
        assert len(holding)
        assert ((true_ranks if ordered else np.sort(true_ranks)) == ranks).all()


@pytest.mark.parametrize(
    ("target", "indices", "pairs"),
    [
        (rs.Best(2), [0, 1], {(0, 2), (0, 3), (1, 2), (1, 3)}),
        (rs.Best(4), [0, 1, 2, 3], set()),
        (rs.Rank(2), [0, 1], {(0, 1), (1, 2), (1, 3)}),
        (rs.Rank(), [0, 1, 2, 3], {(0, 1), (1, 2), (2, 3)}),
        (rs.Median(), [1, 2], {(0, 1), (0, 2), (1, 3), (2, 3)}),
        (rs.Span(), [0, 3], {(0, 1), (0, 2), (1, 3), (2, 3)}),
    ],
)
def test_named_targets(target, indices, pairs):
    selection = target.select(np.arange(4.0))
    assert selection.indices.tolist() == indices
    assert set(map(tuple, selection.pairs.tolist())) == pairs


@pytest.mark.parametrize(
    "make",
    [lambda: rs.Best(0), lambda: rs.Rank(1.5), lambda: rs.Ranks([1, 1]), lambda: rs.Ranks(3)],
)
def test_bad_ranks(make):
    with pytest.raises(rs.InputError, match="must be"):
        make()


def test_too_many_pairs_are_refused():
    with pytest.raises(rs.InputError, match="25,000,000 comparisons"):
        rs.Best(5000).check(10_000)
