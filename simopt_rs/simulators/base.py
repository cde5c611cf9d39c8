"""The abstract simulator."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import labelled
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Alternatives, Floats, Output
from simopt_rs.simulators.global_random import SeedGlobals


class Misuse(InputError):
    """From within a replication: the model cannot be run as was asked, on any scenario."""


class Simulator(ABC):
    """A stochastic model and its alternatives.

    Subclasses set `alternatives` and implement `simulate`. The other members let a model tell a run
    more about itself. A simulator that wraps another forwards those that it wants to keep.

    Attributes
    ----------
    alternatives : sequence or mapping
        Any objects, or a mapping from label to object.
    maximize : bool
        Set it if higher is better for this model whatever the procedure says.
    seed_globals : bool or "split"
        Set it if `simulate` itself seeds `random` and `numpy.random`, as `FunctionSimulator` can.
        Threads then cannot share the model.
    runs_programs : bool
        Set it if a replication is another program. A run's ``seed_globals`` is then ignored.
    """

    alternatives: Alternatives
    maximize: bool = False
    seed_globals: SeedGlobals = False
    runs_programs: bool = False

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

    @property
    def runs_in_batches(self) -> bool:
        """Whether a run calls `simulate_batch`. By default it does if that is overridden."""
        return type(self).simulate_batch is not Simulator.simulate_batch

    @property
    def needs_own_process(self) -> bool:
        """Whether even a run without workers is to keep the model out of the caller's process."""
        return False

    def only_output(self) -> str | None:
        """Return the output that is the objective if the question names none."""
        return None

    def measuring(self, names: Sequence[str]) -> "Simulator":
        """Return a simulator that also gives these outputs or statistics, if it can add any.

        A run calls this first, with the names that its question uses, and then uses what it gets.
        """
        return self

    def with_timeout(self, seconds: float) -> "Simulator | None":
        """Return a simulator that fails a longer replication itself; None leaves it to the run."""
        return None

    def model_digest(self) -> str | None:
        """Return a text that changes with the model. A checkpoint refuses any other."""
        return None

    def imported_libraries(self) -> Sequence[str]:
        """Return the modules that it imports as it runs, so that workers get their settings."""
        return ()

    def result_warnings(
        self, alternatives: Sequence[Any], outputs: Mapping[str, Samples]
    ) -> Iterable[str]:
        """Return sentences for `Result.warnings`, given all the observations of a selection."""
        return ()


def wrapped_by(simulator: Simulator) -> list[Simulator]:
    """The simulators among its attributes."""
    slots = [name for kind in type(simulator).__mro__ for name in getattr(kind, "__slots__", ())]
    values = [*vars(simulator).values(), *(getattr(simulator, name, None) for name in slots)]
    return [each for each in values if isinstance(each, Simulator)]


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
