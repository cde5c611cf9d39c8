"""What a target means when some alternatives break a limit or have failed."""

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.targets.base import can_serve
from simopt_rs.targets.eligible import choose
from strategies.beats_incumbent import BeatsIncumbent
from strategies.worst_case import WorstCase
from tests.helpers import assert_same_run

COSTS = [3, 0, 6, 2, 5, 1, 4]


def run(target, too_slow=(), failing=None, seed=1, unit=1):
    def model(x, scenario):
        if x == failing and scenario.index:
            raise RuntimeError("jammed")
        own = scenario.rng(str(x))
        cost = COSTS[x] + scenario.rng("day").normal() + 0.4 * own.normal()
        return {"cost": unit * cost, "wait": 1.6 + 0.8 * (x in too_slow) + 0.5 * own.normal()}

    return rs.select(
        model,
        range(len(COSTS)),
        target=target,
        objective="cost",
        delta=0.3 * unit,
        constraints=[rs.AtMost("wait", 2, tolerance=0.1)],
        skip_failed=True,
        seed=seed,
    )


@attrs.frozen
class Bare(rs.Target):
    """It has another target's `select`, and says nothing else."""

    inner: rs.Target

    def select(self, means):
        return self.inner.select(means)


def assumptions(result):
    return [each for each in result.warnings if "refers_to" in each and "select_among" in each]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("target", "right"), [(rs.Median(), (3,)), (WorstCase(), (6,)), (rs.Span(), (1, 6))]
)
def test_a_bare_target_that_goes_by_rank_is_right_and_is_told_of_the_hook(target, right, unit):
    bare = run(Bare(target), too_slow=(2, 4), unit=unit)
    declared = run(target, too_slow=(2, 4), unit=unit)
    assert bare.indices == right
    assert_same_run(bare, declared)
    assert "ranks among the others" in assumptions(bare)[0]
    assert not assumptions(declared)


def test_a_bare_target_that_goes_by_position_keeps_its_meaning_and_is_told_too():
    result = run(Bare(BeatsIncumbent(3)), too_slow=(1,))
    assert result.indices == (5,)
    assert "mean positions" in assumptions(result)[0]


@pytest.mark.parametrize("target", [rs.Best(), rs.Best(2), rs.Rank(3)])
@pytest.mark.parametrize(
    "trouble", [{}, {"too_slow": (1, 2)}, {"failing": 1}, {"too_slow": (0, 1, 2, 3, 4, 6)}]
)
def test_a_bare_copy_of_the_best_makes_the_same_run_with_no_warning(target, trouble):
    bare = run(Bare(target), **trouble)
    if len(trouble.get("too_slow", ())) < 6:
        assert_same_run(bare, run(target, **trouble))
    else:
        assert bare.indices == (5,)
    assert not assumptions(bare)


def test_a_target_whose_size_depends_on_the_feasible_has_them_all_judged():
    class BetterHalf(rs.Target):
        def select(self, means):
            return rs.Best(max(1, len(means) // 2)).select(means)

    class Declared(BetterHalf):
        refers_to = "ranks"

    assert_same_run(run(BetterHalf(), too_slow=(2,)), run(Declared(), too_slow=(2,)))


def test_an_incumbent_stays_the_yardstick_when_it_breaks_a_limit_or_another_fails():
    assert run(BeatsIncumbent(6), too_slow=(6, 1)).indices == (5, 3, 0)
    assert run(BeatsIncumbent(6), failing=1).indices == (5, 3, 0)
    with pytest.raises(rs.ModelError, match="compares the others with it") as caught:
        run(BeatsIncumbent(6), failing=6)
    assert caught.value.result.simulations


def test_a_wrong_declaration_is_refused():
    class Misspelt(Bare):
        refers_to = "rank"

    class Careless(Bare):
        def select_among(self, means, eligible):
            return self.select(means)

    with pytest.raises(rs.InputError, match="refers_to must be"):
        run(Misspelt(rs.Best()), too_slow=(1,))
    with pytest.raises(rs.InputError, match="ineligible"):
        run(Careless(rs.Best()), too_slow=(1,))


def test_the_worst_case_counts_its_hypotheses_rightly():
    """Every bad selection claims one of the false pairs that begin with the true worst."""
    rng, size = np.random.default_rng(0), 5
    for _ in range(50):
        selection = WorstCase().select(rng.normal(size=size))
        assert selection.indices[0] == 0 or 0 in selection.first
    assert WorstCase().hypotheses(size) == size - 1


@attrs.frozen
class KeepUnlessBeaten(rs.Target):
    """Most of the time it selects the best, and then nothing shows that it counts on a position."""

    incumbent: int
    margin: float

    def select(self, means):
        cost = dict(enumerate(means))
        cost[self.incumbent] -= self.margin
        chosen = min(cost, key=cost.get)
        return rs.Selection([chosen], [(chosen, j) for j in cost if means[j] > means[chosen]])


class KeepsPositions(KeepUnlessBeaten):
    refers_to = "positions"


def test_a_bare_target_that_counts_on_a_position_is_never_taken_to_mean_ranks():
    rng = np.random.default_rng(0)
    for _ in range(1500):
        size = rng.integers(3, 9)
        means = rng.normal(size=size) * 10.0 ** rng.integers(-3, 4)
        eligible = np.sort(rng.choice(size, rng.integers(1, size), replace=False))
        fields = rng.integers(size), rng.random() * np.ptp(means)
        assumed = choose(KeepUnlessBeaten(*fields), means, eligible).selection
        meant = choose(KeepsPositions(*fields), means, eligible).selection
        assert assumed.indices.tolist() == meant.indices.tolist()


def test_a_bare_target_that_goes_by_rank_is_right_or_warned_of():
    rng = np.random.default_rng(1)
    targets = [rs.Median(), rs.Span(), rs.Ranks([2, 3]), rs.Rank(), rs.Best(2), WorstCase()]
    for turn in range(1500):
        size, target = rng.integers(3, 9), targets[turn % len(targets)]
        means = rng.integers(0, [4, 10**6][turn % 5 > 0], size) * 10.0 ** rng.integers(-3, 4)
        eligible = np.sort(rng.choice(size, rng.integers(1, size), replace=False))
        assumed, warning = choose(Bare(target), means, eligible)
        meant = choose(target, means, eligible).selection
        if can_serve(target, len(eligible)):
            assert assumed.indices.tolist() == meant.indices.tolist()
        else:
            assert warning or set(assumed.indices) <= set(meant.indices)


class OddMedian(Bare):
    def check(self, size):
        if not size % 2:
            raise rs.InputError("There is no middle.")


def test_a_refusal_of_some_sizes_is_not_taken_for_too_few():
    class Declared(OddMedian):
        refers_to = "ranks"

    assert assumptions(run(OddMedian(rs.Median()), too_slow=(1, 5, 3)))
    with pytest.raises(rs.InputError, match="although it accepts fewer"):
        run(Declared(rs.Median()), too_slow=(1, 5, 3))


def test_a_subclass_of_best_that_selects_otherwise_gets_no_shortcut():
    class Worst(rs.Best):
        def select(self, means):
            return WorstCase().select(means)

    only_one = {"too_slow": (0, 2, 3, 4, 5, 6)}
    assert_same_run(run(Worst(), **only_one), run(WorstCase(), **only_one))


def test_a_selection_that_rests_on_no_pairs_is_pointed_out_and_a_mask_is_refused():
    class Cheap(rs.Target):
        def select(self, means):
            return rs.Selection(np.flatnonzero(means < 3), [])

    assert any("lists no pairs" in each for each in run(Cheap()).warnings)
    assert not any("lists no pairs" in each for each in run(rs.Best(7), too_slow=(1,)).warnings)
    with pytest.raises(rs.InputError, match="not a mask"):
        rs.Selection(np.arange(3) < 2, [])
