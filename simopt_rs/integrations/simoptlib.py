"""Problems of the SimOpt testbed, ``simoptlib``, as simulators."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any

from mrg32k3a.mrg32k3a import MRG32k3a, mrgm2
from simopt.base import Solution

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario, derive_seed
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.simulators.base import Simulator

__all__ = ["SimOptSimulator"]

# A problem keeps the present solution and streams in its model, so threads must take turns.
_turn = threading.Lock()


def reference_seed(root_seed: int) -> tuple[int, ...]:
    """The state from which a run's MRG32k3a streams are counted."""
    return tuple(1 + derive_seed(root_seed, "MRG", k) % (mrgm2 - 1) for k in range(6))


class SimOptSimulator(Simulator):
    """A ``simoptlib`` problem and a list of its solutions.

    Scenario k is subsubstream k of each of the model's MRG32k3a substreams, which is how SimOpt
    itself aligns replications. A problem that maximises is maximised. One with stochastic
    constraints has the outputs ``"objective"``, ``"constraint 1"`` …, the latter being feasible
    at a mean of 0 or less.

    Parameters
    ----------
    problem : simopt.base.Problem
        A problem with one objective.
    solutions : sequence or mapping
        Its decision vectors.
    """

    def __init__(self, problem: Any, solutions: Alternatives = ()) -> None:
        if len(getattr(problem, "minmax", ())) != 1 or isinstance(problem, type):
            raise InputError(f"Expected a simoptlib problem with one objective, not {problem!r}.")
        self.problem = problem
        self.maximize = bool(problem.minmax[0] > 0)
        if isinstance(solutions, Mapping):
            self.alternatives = solutions
        else:
            self.alternatives = list(solutions)
        listed: Iterable[Any] = self.alternatives
        if isinstance(solutions, Mapping):
            listed = solutions.values()
        for solution in listed:
            x = self._vector(solution)
            if len(x) != problem.dim or not problem.check_deterministic_constraints(x):
                raise InputError(
                    f"{x} is not a solution of {problem.name}: it needs {problem.dim} values that "
                    "meet the problem's deterministic constraints."
                )

    def simulate(self, alternative: Any, scenario: Scenario) -> Output:
        seed = reference_seed(scenario.root_seed)
        streams = [MRG32k3a(seed, [0, k, scenario.index]) for k in range(self.problem.model.n_rngs)]
        with _turn:
            solution = Solution(self._vector(alternative), self.problem)
            solution.attach_rngs(streams, copy=False)
            self.problem.simulate(solution, 1)
        objective = float(solution.objectives[0][0])
        if not self.problem.n_stochastic_constraints:
            return objective
        limits = enumerate(solution.stoch_constraints[0], start=1)
        return {"objective": objective, **{f"constraint {k}": float(value) for k, value in limits}}

    @staticmethod
    def _vector(solution: Any) -> tuple[Any, ...]:
        """Also from the dicts of `grid` and `optimize`, in the order of their keys."""
        if isinstance(solution, Mapping):
            return tuple(solution.values())
        if hasattr(solution, "__iter__"):
            return tuple(solution)
        return (solution,)
