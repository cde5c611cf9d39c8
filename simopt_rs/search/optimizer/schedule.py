"""The sizes and the pace of a search, which follow from its budget and its number of parameters."""

import math
from typing import NamedTuple, Self

#: The budget at which a generation has `population` candidates, and the most that it has, as a
#: multiple of that. Further replications go into more scenarios.
_USUAL_BUDGET, _LARGEST = 1000, 1.5
#: The fewest candidates that share scenarios, that make a generation, and that are worth ranking.
_SMALLEST_GROUP, _SMALLEST_GENERATION, _SMALLEST_RANKING = 4, 7, 10
#: The same under limits: the centre, and a mirrored pair.
_SMALLEST_LIMITED_GROUP = 3
#: A fit takes only so many rows, so beyond this many candidates more scenarios tell it more.
_MOST_FITTED = 40
#: However many parameters there are, the budget must do for so many groups.
_FEWEST_GROUPS = 6
#: A trust region loses this over the root of the groups that the budget allows, within limits: a
#: short search must narrow quickly, and a long one is safer for not doing so.
_PACE, _FAST_SHRINKAGE, _SLOW_SHRINKAGE = 2.2, 0.6, 0.85
#: Sets the clarity that a trust region keeps.
_CLARITY = 1.5
#: The best width for finding a slope under noise falls with this power of the simulations.
_NARROWING = 1 / 6


class Schedule(NamedTuple):
    budget: int
    parameters: int
    #: How many candidates share scenarios. A scenario misleads about all of them alike, so more
    #: would add less than a new scenario does.
    group: int
    #: The fewest simulations of a generation that a surface steers, and of one that is ranked.
    steered: int
    ranked: int
    #: The factor by which a trust region shrinks when its optimum has not moved.
    shrinkage: float

    @classmethod
    def of(cls, budget: int, parameters: int, population: int, *, limited: bool) -> Self:
        """The schedule of a search, which is `limited` if it has constraints."""
        # The centre and a simplex around it show the slope and the curvature on one scenario.
        group = min(max(parameters + 2, _SMALLEST_GROUP), budget // _FEWEST_GROUPS)
        wanted = round(population * min(budget / _USUAL_BUDGET, _LARGEST))
        steered = group * max(round(max(wanted, _SMALLEST_GENERATION) / group), 1)
        ranked = max(steered, min(population, _SMALLEST_RANKING))
        shrinkage = 1 - _PACE * math.sqrt(group / budget)
        shrinkage = min(max(shrinkage, _FAST_SHRINKAGE), _SLOW_SHRINKAGE)
        if limited:
            # Only a new scenario tells where a limit lies, so there are twice as many.
            group = max(group // 2, _SMALLEST_LIMITED_GROUP)
            steered = group * round(steered / group)
        return cls(budget, parameters, group, steered, ranked, shrinkage)

    def fitted(self, candidates: int) -> int:
        """How many of the candidates that a steered generation could afford it is to have."""
        candidates = min(candidates, max(self.steered, 2 * self.group))
        scenarios = math.ceil(candidates / max(_MOST_FITTED, 2 * self.group))
        return candidates // max(scenarios, 1)

    def most_scenarios(self, starts: int) -> int:
        """The most that a statistic may ask for, if there are still to be a few generations."""
        return max(1, 2 * self.budget // (_FEWEST_GROUPS * (self.group + starts)))

    def clarity(self, spent: int) -> float:
        """The surface's variance over the region that is wanted, as a share of the noise's.

        More replications show a fainter surface, so it falls.
        """
        return _CLARITY * math.sqrt(self.parameters / max(spent, self.steered))

    def widest(self, spent: int) -> float:
        """The most that noise may widen the region to, as a share of its first size."""
        return float((self.steered / max(spent, self.steered)) ** _NARROWING)
