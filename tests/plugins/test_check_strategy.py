"""`check_strategy` passes what is sound, and names each kind of fault."""

import attrs
import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.testing import check_strategy
from strategies.beats_incumbent import BeatsIncumbent
from strategies.closest_call import ClosestCall
from strategies.cost_aware import CostAware
from strategies.informed_prior import InformedPrior
from strategies.precise_estimate import PreciseEstimate
from strategies.worst_case import WorstCase
from tests.helpers import ROOT
from tests.plugins.test_no_privileges import EACH
from tests.plugins.test_targets import Bare

EXAMPLES = {
    BeatsIncumbent(2): ["several objectives"],
    WorstCase(): ["several objectives"],
    ClosestCall(): [],
    CostAware((1, 1, 9)): [],
    InformedPrior((14, 13, 20), 2): ["several objectives", "skip_failed"],
    PreciseEstimate(0.5): [],
}


@pytest.mark.parametrize("strategy", EXAMPLES, ids=repr)
def test_the_examples_pass(strategy):
    assert list(check_strategy(strategy)) == EXAMPLES[strategy]
    assert len(EXAMPLES) == len(list(ROOT.glob("strategies/*.py")))


@pytest.mark.slow
@pytest.mark.parametrize(("slot", "strategy"), EACH, ids=lambda each: str(each)[:30])
def test_the_built_ins_pass(slot, strategy):
    assert "a plain selection" not in check_strategy(strategy)


class Backwards(rs.Target):
    refers_to = "ranks"

    def select(self, means):
        return rs.Best().select(-means)


class Boastful(Bare):
    refers_to, best_m = "ranks", 1


class Misdeclared(Bare):
    refers_to = "ranks"


class NoPairs(rs.Target):
    refers_to = "ranks"

    def select(self, means):
        return rs.Selection([means.argmin()], [])


class Misspelt(rs.MarginalPosterior):
    guarantee = "Frequentist"


class Fractional(rs.EqualAllocation):
    floor = 0.05


@attrs.frozen
class Forgetful(rs.Simulator):
    inner: rs.Simulator
    alternatives = (0, 1)

    def simulate(self, alternative, scenario):
        return self.inner.simulate(alternative, scenario)


class Profit(rs.NormalSimulator):
    maximize = True


class Overconfident(rs.Posterior):
    def fit(self, samples):
        return rs.StudentBelief(samples.means, samples.variances / samples.counts / 100)


class OneOutput(rs.Posterior):
    def fit(self, samples):
        return rs.StudentBelief(samples.means + np.zeros(7), samples.variances / samples.counts)


class Unseeded(rs.Allocator):
    def allocate(self, state, budget):
        return np.random.default_rng().random(len(state.counts))


class Starving(rs.EqualAllocation):
    def next_batch(self, states, size, *, settled):
        return 3000 * (np.arange(len(states[0].counts)) == 0)


class Waiting(rs.StoppingRule):
    def should_stop(self, state):
        return not state.lacking.any()


class Clock(rs.Simulator):
    alternatives = (1, 2)

    def simulate(self, alternative, scenario):
        return np.random.default_rng().random()


@pytest.mark.parametrize(
    ("strategy", "fault"),
    [
        (Bare(rs.Median()), "a constraint.*: .*refers_to"),
        (Boastful(rs.Median()), "best_m is 1"),
        (Misdeclared(BeatsIncumbent(0)), "depends on the order"),
        (Misdeclared(rs.Ranks([2])), "one feasible design: .*Let its check refuse"),
        (NoPairs(), "in none of its pairs"),
        (Misspelt(), "guarantee must be one of"),
        (Fractional(), "floor .* whole number"),
        (Forgetful(Profit([0, 1])), "does not set maximize"),
        (Overconfident(), "doubts are too small"),
        (OneOutput(), "a constraint: .*limit_row"),
        (Clock(), "Clock does not keep"),
        pytest.param(Backwards(), "higher mean", marks=pytest.mark.slow),
        pytest.param(Unseeded(), "another run", marks=pytest.mark.slow),
        pytest.param(Starving(), "not sure of an easy question", marks=pytest.mark.slow),
        (Waiting(), "Override is_settled"),
    ],
)
def test_a_fault_is_named(strategy, fault):
    with pytest.raises(AssertionError, match=fault):
        check_strategy(strategy)


def test_what_cannot_be_checked_is_refused():
    with pytest.raises(rs.InputError, match="an instance"):
        check_strategy(WorstCase)
    with pytest.raises(rs.InputError, match="needs PluckPosterior"):
        check_strategy(rs.KnowledgeGradient())
    prior = rs.PluckPosterior([0, 0, 0], np.eye(3))
    assert "a constraint" in check_strategy(rs.KnowledgeGradient(), posterior=prior)
