"""Lending the process-wide random generators to one replication."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias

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
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
