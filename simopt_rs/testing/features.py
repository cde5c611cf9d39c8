"""A small model whose truth is known, and a question about it for each feature."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default.anytime import AnytimeEvidence
from simopt_rs.simulators.base import Simulator
from simopt_rs.targets.constraints import AtMost, Constraint
from simopt_rs.targets.objectives import Minimize
from simopt_rs.targets.ranks import Best

DELTA = 0.5
#: Far more than any of the questions needs, for each alternative.
ENOUGH = 500


@attrs.define
class Plant(Simulator):
    """Each design has its own true cost. Some wait too long, and one may fail."""

    costs: Floats
    failing: int | None = None

    def __attrs_post_init__(self) -> None:
        self.alternatives = range(len(self.costs))

    @classmethod
    def easy(cls, size: int) -> "Plant":
        """The costs are 4 δ apart, and not in the order of the positions."""
        return cls(4 * DELTA * np.random.default_rng(1).permutation(size).astype(float))

    @property
    def within_limit(self) -> Ints:
        """All but the cheapest design, and the dearest third."""
        size = len(self.costs)
        return np.sort(self.costs.argsort()[1 : size - size // 3])

    def eligible(self, constraints: Sequence[Constraint]) -> Ints:
        """Those that do not fail, and truly meet the constraint of a feature, if it has one."""
        if not constraints:
            return np.array([each for each in range(len(self.costs)) if each != self.failing])
        if constraints[0].output == "cost":
            return np.flatnonzero(self.costs <= constraints[0].limit)
        return self.within_limit

    def simulate(self, alternative: int, scenario: Scenario) -> dict[str, Any]:
        if alternative == self.failing and scenario.index > 0:
            raise RuntimeError("This design fails, to see how the strategy does without it.")
        demand = scenario.rng("demand").normal()
        own = scenario.rng(f"design {alternative}")
        cost = self.costs[alternative] + demand + own.normal()
        return {
            "cost": cost,
            "profit": -cost,
            "costs": cost + own.normal(size=20),
            "wait": 4.0 * (alternative not in self.within_limit) + own.normal(),
            "demand": demand,
        }


class Feature(NamedTuple):
    #: For the `Procedure`.
    settings: Mapping[str, Any] = {}
    #: For its `run`.
    options: Mapping[str, Any] = {}


_ON_COST = {"objective": "cost", "delta": DELTA}
_BOTH = [Minimize("cost", delta=DELTA), Minimize("wait", delta=1)]

FEATURES = {
    "a plain selection": Feature(_ON_COST),
    "maximize": Feature({"objective": "profit", "maximize": True, "delta": DELTA}),
    "another target": Feature(_ON_COST | {"target": Best(2)}),
    "a constraint": Feature(_ON_COST | {"constraints": [AtMost("wait", 2, tolerance=0.5)]}),
    "one feasible design": Feature(_ON_COST | {"constraints": [AtMost("cost", 1, tolerance=0.5)]}),
    "several objectives": Feature({"objectives": _BOTH}),
    "controls": Feature(_ON_COST | {"controls": {"demand": 0}}),
    "a statistic": Feature({"objective": "p90(costs)", "delta": DELTA}),
    "cases": Feature(_ON_COST, {"cases": range(ENOUGH)}),
    "skip_failed": Feature(_ON_COST, {"skip_failed": True}),
    "independent scenarios": Feature(_ON_COST | {"independent": True}),
    "the frequentist guarantee": Feature(_ON_COST | {"posterior": AnytimeEvidence()}),
}
