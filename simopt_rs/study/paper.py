"""The computational study of Görder and Kolonko."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Unpack

import attrs
import numpy as np
import scipy

from simopt_rs.allocators.paper import DPW, EqualAllocation, GreedyOCBA
from simopt_rs.api.presets import bayes_rs, kn_plus_plus, pluck
from simopt_rs.api.procedure import Procedure
from simopt_rs.core.types import Floats
from simopt_rs.execution.options import RunOptions
from simopt_rs.posteriors.paper import FullPosterior, MarginalPosterior
from simopt_rs.posteriors.state import State
from simopt_rs.simulators.normal import NormalSimulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.limits import MaxSimulations
from simopt_rs.study.experiment import Entrant, compare
from simopt_rs.study.problems import PAPER_DELTA, PAPER_SIZE, Problem, ProblemFamily, paper_problem
from simopt_rs.study.summary import Study
from simopt_rs.targets.base import Target
from simopt_rs.targets.ranks import Best, Rank

MEANS: tuple[Literal["ufc", "inc", "unif"], ...] = ("ufc", "inc", "unif")
TARGETS: dict[str, Target] = {"Best 1": Best(), "Best 10": Best(10), "Rank 10": Rank(10)}
CORRELATIONS = (-0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 0.7, 0.9)
PLUCK_INSTANCES = 15


class Size(NamedTuple):
    """Runs per scenario, and the cap on PLUCK, whose stuck runs would dominate the time."""

    runs: int
    unif_runs: int
    pluck_runs: int
    pluck_cap: int


SIZES = {
    "quick": Size(6, 3, 2, 300),
    "medium": Size(300, 100, 20, 4000),
    "paper": Size(300, 4500, 20, 120_000),
}


def case_name(means: str, target: str, correlation: float) -> str:
    return f"{means}, {target}, cor {correlation:g}"


def reproduce(size: Size, seed: int, **options: Unpack[RunOptions]) -> Iterator[tuple[str, Study]]:
    """Run the parts of the study in turn, giving each with its name."""
    entrants: dict[str, Entrant] = {
        name + suffix: bayes_rs(delta=PAPER_DELTA, allocator=allocator, posterior=posterior)
        for suffix, posterior in (("", FullPosterior()), (", marginal", MarginalPosterior()))
        for name, allocator in (
            ("DPW", DPW()),
            ("GreedyOCBA", GreedyOCBA()),
            ("Equal", EqualAllocation()),
        )
    }
    entrants["default"] = Procedure()
    for means in MEANS:
        if means == "unif":
            runs = size.unif_runs
        else:
            runs = size.runs
        yield means, compare(entrants, _cases([means], TARGETS), runs=runs, seed=seed, **options)

    rivals: dict[str, Entrant] = {
        "DPW": entrants["DPW"],
        "KN++, δ = 0.5": lambda _: kn_plus_plus(delta=0.5),
        "KN++, same δ": kn_plus_plus(delta=PAPER_DELTA),
        "default": entrants["default"],
    }
    single = _cases(list(MEANS), {"Best 1": Best()})
    yield "kn", compare(rivals, single, runs=min(size.runs, size.unif_runs), seed=seed, **options)

    rivals = {
        "DPW, early stopping": bayes_rs(delta=PAPER_DELTA, early_stopping=True),
        "PLUCK": lambda problem: _pluck(problem, size.pluck_cap),
        "default": entrants["default"],
    }
    problems = _wishart_problems(np.random.default_rng(seed))
    yield "pluck", compare(rivals, problems, runs=size.pluck_runs, seed=seed, **options)


def _cases(
    means: list[Literal["ufc", "inc", "unif"]], targets: Mapping[str, Target]
) -> dict[str, ProblemFamily]:
    return {
        case_name(kind, target, correlation): paper_problem(kind, targets[target], correlation)
        for kind, target, correlation in itertools.product(means, targets, CORRELATIONS)
    }


@attrs.frozen(eq=False, kw_only=True)
class _WishartProblem(Problem):
    """A problem drawn from the very prior that PLUCK is given."""

    theta: Floats
    scale: Floats


def _wishart_problems(rng: np.random.Generator) -> dict[str, Problem]:
    size = PAPER_SIZE
    priors = {"inc": 0.2 * np.arange(size), "ufc": 0.2 * (np.arange(size) == size - 1)}
    problems: dict[str, Problem] = {}
    for (name, theta), number in itertools.product(priors.items(), range(1, PLUCK_INSTANCES + 1)):
        # The paper leaves this Wishart distribution open. Here its mean has a diagonal on [1, 10].
        base = np.diag(rng.uniform(1, 10, size)) / (2 * size)
        scale = np.asarray(scipy.stats.wishart(2 * size, base).rvs(random_state=rng))
        covariance = np.asarray(scipy.stats.invwishart(size + 1, scale).rvs(random_state=rng))
        means = rng.multivariate_normal(theta, covariance, method="cholesky")
        problems[f"{name} {number}"] = _WishartProblem(
            NormalSimulator(means, covariance),
            means,
            delta=PAPER_DELTA,
            maximize=True,
            theta=theta,
            scale=scale,
        )
    return problems


@attrs.frozen
class _TrulyGood(StoppingRule):
    """The paper's rule for PLUCK, which needs the true means: stop on picking a good one."""

    good: frozenset[int]

    def should_stop(self, state: State) -> bool:
        return state.simulations > 0 and int(state.selection.indices[0]) in self.good


def _pluck(problem: Problem, cap: int) -> Procedure:
    assert isinstance(problem, _WishartProblem)
    procedure = pluck(means=problem.theta, scale=problem.scale, max_simulations=cap, maximize=True)
    good = np.flatnonzero(problem.means > problem.means.max() - problem.delta)
    rule = _TrulyGood(frozenset(good.tolist())) | MaxSimulations(cap)
    return attrs.evolve(procedure, stopping=rule)
