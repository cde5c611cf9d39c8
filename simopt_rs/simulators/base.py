"""The abstract simulator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import labelled
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Alternatives, Floats, Output


class Misuse(InputError):
    """From within a replication: the model cannot be run as was asked, on any scenario."""


class Simulator(ABC):
    """A stochastic model and its alternatives.

    Subclasses set `alternatives` and implement `simulate`.

    Attributes
    ----------
    alternatives : sequence or mapping
        Any objects, or a mapping from label to object.
    maximize : bool
        Set it if higher is better for this model whatever the procedure says.
    """

    alternatives: Alternatives
    maximize: bool = False

    @abstractmethod
    def simulate(self, alternative: Any, scenario: Scenario) -> Output:
        """Run one replication and return a number, or a dict of numbers.

        The value must depend on the two arguments alone: take all randomness from the scenario.
        """

    def simulate_batch(
        self, alternative: Any, scenarios: Sequence[Scenario]
    ) -> Sequence[Output] | Floats | Mapping[str, ArrayLike]:
        """Run one alternative on several scenarios. Override it to vectorise.

        Return a value per scenario, or a dict of arrays. A scenario's value must be the one that
        `simulate` gives, however scenarios are grouped.
        """
        return [self.simulate(alternative, scenario) for scenario in scenarios]

    def replay(self, index: int, scenario: Scenario) -> Output:
        """Repeat one replication of the alternative at position `index`, as for debugging."""
        objects = labelled(self.alternatives)[1]
        if not 0 <= index < len(objects):
            raise InputError(f"There is no alternative {index} among {len(objects)}.")
        return self.simulate(objects[index], Scenario(scenario.root_seed, scenario.index))


def kept(alternatives: Alternatives) -> Alternatives:
    """An iterator would be used up by the first run."""
    if isinstance(alternatives, Iterator):
        return list(alternatives)
    return alternatives


def listed(alternatives: Alternatives) -> Sequence[Any]:
    """The objects themselves. A model that is meant for a search has none."""
    if isinstance(alternatives, Sized) and not len(alternatives):
        return ()
    return labelled(alternatives)[1]
