"""The process-wide generators: seeding them for one replication, and putting them back."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario, derive_seed

SeedGlobals: TypeAlias = bool | Literal["split"]


def check_seed_globals(value: object) -> None:
    if value not in (True, False, None, "split"):
        raise InputError(f"seed_globals must be True, False or 'split', not {value!r}.")


@contextmanager
def split_globals(scenario: Scenario, model: object) -> Iterator[None]:
    """Give each of the model's call sites a stream of the scenario."""
    from simopt_rs.simulators.routing.patching import exclusive, routing_for

    # Seeded as well, for a function that the model holds elsewhere than under a global name.
    with exclusive, seeded_globals(scenario), routing_for(model).applied(scenario):
        yield


@contextmanager
def seeded_globals(scenario: Scenario) -> Iterator[None]:
    """Seed `random` and `numpy.random` from the scenario, and put them back afterwards."""
    with restored_globals():
        # Both are Mersenne Twisters: equal seeds could give them the very same numbers.
        random.seed(derive_seed(scenario.root_seed, "random", scenario.index))
        np.random.seed(scenario.seed)
        yield


@contextmanager
def restored_globals() -> Iterator[None]:
    before = GlobalGenerators()
    try:
        yield
    finally:
        before.restore()


class GlobalGenerators:
    """The positions of the process-wide generators."""

    def __init__(self) -> None:
        self._python = random.getstate()
        self._numpy: Any = np.random.get_state(legacy=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GlobalGenerators):
            return NotImplemented
        return self._python == other._python and self._has_numpy_position_of(other)

    def restore(self) -> None:
        random.setstate(self._python)
        np.random.set_state(self._numpy)

    def disturbed(self) -> bool:
        """Whether they have been seeded or drawn from since, beyond the few draws Dask makes."""
        twin, now = random.Random(), GlobalGenerators()
        twin.setstate(self._python)
        twin.getrandbits(32 * 624)  # The Mersenne Twister's next block.
        blocks = self._python[1][:-1], twin.getstate()[1][:-1]
        return not self._has_numpy_position_of(now) or now._python[1][:-1] not in blocks

    def _has_numpy_position_of(self, other: "GlobalGenerators") -> bool:
        ours, theirs = self._numpy["state"], other._numpy["state"]
        return all(np.array_equal(part, theirs.get(name)) for name, part in ours.items())
