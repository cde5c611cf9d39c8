"""What a run tells posteriors, allocators and stopping rules, and what it lets them decide."""

import warnings

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from tests.helpers import assert_same_run, noisy
from tests.plugins.forwarding import forwarded
from tests.plugins.test_no_privileges import LIMIT, SIZE, fragile_plant, plant

DEFAULT = rs.ControlVariatePosterior()


def select(model=plant, **settings):
    return rs.select(
        model, range(SIZE), **{"objective": "cost", "delta": 0.4, "seed": 1} | settings
    )


class OnlyFit(rs.Posterior):
    rare = DEFAULT.rare

    def __init__(self):
        self.seen = {}

    def fit(self, samples):
        self.seen[samples.context.output] = samples
        return DEFAULT.fit(samples)

    def first_stage(self, size):
        return DEFAULT.first_stage(size)


def test_a_posterior_is_told_which_output_it_fits_and_all_that_is_known_of_it():
    posterior, limit = OnlyFit(), rs.AtLeast("late", 0.2, tolerance=0.1)
    declared = {"bounds": {"late": (0, 1)}, "controls": {"demand": 0}, "skip_failed": True}
    result = select(fragile_plant, posterior=posterior, constraints=[limit], **declared)
    cost, late = posterior.seen["cost"], posterior.seen["late"]
    assert (len(cost), cost.context.limit_row, cost.context.sign) == (SIZE - 1, False, 1)
    assert (len(late), late.context.limit_row, late.context.sign) == (SIZE, True, -1)
    assert (late.context.low, late.context.high) == (-1, 0)
    assert late[SIZE - 1] == pytest.approx(-0.15)
    assert cost.context.positions.tolist() == [0, 1, 2, 4, 5]
    assert cost.context.minimum_sample_size == 38
    demand, mean = cost.context.controls["demand"]
    assert (demand[0].tolist(), mean) == (result.outputs["demand"][0].tolist(), 0)
    assert cost.context.luck[0].keys() == result.luck[0].keys() != set()


def test_a_posterior_that_only_passes_on_the_defaults_belief_does_as_well():
    ours, theirs = select(**LIMIT), select(posterior=OnlyFit(), **LIMIT)
    assert_same_run(ours, theirs)
    assert (ours.control_factor, ours.warnings) == (theirs.control_factor, theirs.warnings)
    assert ours.control_factor != 1


def test_a_posterior_that_trips_over_the_limit_row_is_told_of_it():
    class Prior(rs.Posterior):
        def fit(self, samples):
            return rs.StudentBelief(samples.means + np.zeros(SIZE), samples.variances)

    with pytest.raises(rs.InputError, match=r"constrained output 'wait'.*limit_row.*broadcast"):
        select(posterior=Prior(), **LIMIT)


class Rebuilding(OnlyFit):
    def fit(self, samples):
        return DEFAULT.fit(rs.Samples(list(samples), samples.labels))


@pytest.mark.parametrize(
    ("posterior", "is_unused"),
    [
        (Rebuilding(), True),
        (rs.FullPosterior(), True),
        (rs.AnytimeEvidence(), True),
        (DEFAULT, False),
        (OnlyFit(), False),
    ],
)
def test_controls_that_go_unused_get_a_warning(posterior, is_unused):
    for limit in (30 * SIZE, None):
        result = select(posterior=posterior, controls={"demand": 0}, max_simulations=limit)
        assert any("no use of the controls" in each for each in result.warnings) == is_unused
    assert not any("no use" in each for each in select(posterior=posterior).warnings)


def test_bounds_prove_nothing_for_a_posterior_that_ignores_them():
    class Normal(rs.AnytimeEvidence):
        def fit(self, samples):
            return super().fit(rs.Samples(list(samples)))

    question = {"objective": "late", "bounds": {"late": (0, 1)}, "delta": 0.2}
    assert select(guarantee="frequentist", **question).distribution_free
    result = select(posterior=Normal(), **question)
    assert not result.distribution_free
    assert result.counts[result.indices[0]] >= np.log(4 / 0.05) / 0.02
    assert any("no use of the bounds of 'late'" in each for each in result.warnings)


def test_a_posterior_may_set_its_own_minimum_counts_and_warnings():
    class Thorough(OnlyFit):
        def minimum_counts(self, state, setting):
            return np.full(setting.size, 77)

        def result_warnings(self, state, setting):
            return [f"I have seen {state.samples.context.output}."]

    result = select(posterior=Thorough(), **LIMIT)
    assert result.counts.min() == 77
    assert result.warnings[-2:] == ("I have seen cost.", "I have seen wait.")


def test_a_posterior_that_knows_alternatives_by_position_is_not_given_fewer():
    known = rs.KnownCovariancePosterior(1 + np.eye(SIZE))
    with pytest.raises(rs.ModelError, match="cannot go on without it"):
        select(fragile_plant, posterior=known, n0=5, skip_failed=True)


@pytest.mark.parametrize("objective", ["cost", "p90(costs)"])
def test_a_stopping_rule_is_asked_once_about_each_true_state(objective):
    asked = []

    class Counting(rs.StoppingRule):
        def should_stop(self, state):
            asked.append((state.simulations, state.confidence))
            return rs.PosteriorBound().should_stop(state)

    result = select(stopping=Counting(), objective=objective, delta=0.1)
    assert asked == list(result.history)
    assert len(asked) > 2


def test_an_allocator_may_decide_every_batch():
    class InTurn(rs.EqualAllocation):
        def next_batch(self, states, size, *, settled):
            return np.full(SIZE, 7)

    result = select(allocator=InTurn(), objective="p90(costs)", n0=3, **LIMIT)
    assert set(np.diff([step.simulations for step in result.history])) == {7 * SIZE}
    assert select(allocator=InTurn(), n0=3, max_simulations=31).simulations == 31


@pytest.mark.parametrize("batch", [[0] * SIZE, [1], [0.5] * SIZE, [-1, 3, 1, 1, 1, 1], None])
def test_a_batch_that_cannot_be_run_is_refused(batch):
    class Odd(rs.EqualAllocation):
        def next_batch(self, states, size, *, settled):
            return batch

    with pytest.raises(rs.InputError, match="next_batch"):
        select(allocator=Odd())


def test_select_takes_the_strategies_as_a_procedure_does():
    strategies = {"posterior": rs.FullPosterior(), "allocator": rs.DPW()}
    strategies["stopping"] = rs.OpportunityCost(0.001)
    procedure = rs.Procedure(objective="cost", delta=0.4, **strategies)
    assert_same_run(
        select(**strategies), procedure.run(rs.FunctionSimulator(plant, range(SIZE)), seed=1)
    )
    assert select(stopping=rs.MaxSimulations(90), max_simulations=120).simulations == 90
    assert select(stopping=rs.MaxSimulations(120), max_simulations=90).simulations == 90
    assert select(posterior=rs.AnytimeEvidence()).procedure.allocator == rs.PairedAllocation()
    with pytest.raises(rs.InputError, match="brings its own guarantee"):
        select(posterior=DEFAULT, guarantee="frequentist")
    with pytest.raises(rs.InputError, match="posterior"):
        select(posterior="default")


def test_analyze_takes_a_posterior():
    run = select(posterior=rs.FullPosterior())
    again = rs.analyze(run, delta=0.4, posterior=rs.FullPosterior())
    assert (again.indices, again.confidence) == (run.indices, run.confidence)
    own = rs.analyze(run, delta=0.4, posterior=forwarded(rs.AnytimeEvidence()))
    assert own.confidence == rs.analyze(run, delta=0.4, guarantee="frequentist").confidence


@attrs.define
class Spies:
    sizes: dict = attrs.Factory(lambda: {"posterior": set(), "allocator": set(), "stopping": set()})

    def strategies(self):
        sizes = self.sizes

        class Posterior(rs.MarginalPosterior):
            def fit(self, samples):
                sizes["posterior"].add(len(samples))
                return super().fit(samples)

        class Allocator(rs.DPW):
            def allocate(self, state, budget):
                sizes["allocator"].add(len(state.counts))
                return super().allocate(state, budget)

        class Rule(rs.StoppingRule):
            def should_stop(self, state):
                sizes["stopping"].add(len(state.counts))
                return state.counts.min() > 12

        return {"posterior": Posterior(), "allocator": Allocator(), "stopping": Rule()}


def test_searches_take_the_strategies():
    spies = Spies()
    with rs.Ranker(noisy, budget=300, seed=1, **spies.strategies()) as ranker:
        assert ranker.rank([9, 0, 5, 7, 3]).order[0] == 1
        assert ranker.finish([0, 0.5], delta=0.1).selected == (0,)
    assert spies.sizes == {"posterior": {2, 5}, "allocator": {2, 5}, "stopping": {5}}

    spies = Spies()
    found = rs.optimize(
        lambda x, scenario: noisy(abs(x["a"] - 7), scenario),
        {"a": rs.Integer(0, 500)},
        max_simulations=1000,
        seed=1,
        **spies.strategies(),
    )
    assert found.final.stopped_by == "Rule"
    assert all(spies.sizes.values())


def test_a_search_refuses_an_unfit_strategy_before_it_simulates():
    with pytest.raises(rs.InputError, match="indifference zone"):
        rs.optimize(
            pytest.fail, {"a": rs.Real(0, 1)}, max_simulations=500, posterior=rs.KNScreening()
        )


def test_a_run_that_might_never_end_is_refused_by_select_and_warned_of_by_a_procedure():
    model, rule = rs.NormalSimulator([0, 5]), forwarded(rs.PosteriorBound())
    with pytest.raises(rs.InputError, match="might never end"):
        rs.select(model, stopping=rule & rs.MaxSimulations(50))
    with pytest.warns(UserWarning, match="might never end"):
        rs.Procedure(stopping=rule).run(model, seed=1)
    with warnings.catch_warnings(action="error"):
        rs.Procedure(delta=0.1).run(model, seed=1)
        rs.Procedure(stopping=rule | rs.MaxSimulations(50)).run(model, seed=1)
        rs.Procedure(stopping=rs.OpportunityCost(0.1)).run(model, seed=1)
        rs.Procedure().run(model, seed=1, cases=range(9))
