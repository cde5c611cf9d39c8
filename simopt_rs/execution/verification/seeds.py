"""Watching which seeds a model gives to the generators of `random` and NumPy."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.execution.serialization.modules import Namespace

_GLOBAL = {"random.seed": random.seed, "numpy.random.seed": np.random.seed}
_OF_NUMPY = ("default_rng", "RandomState", "SeedSequence", "PCG64", "MT19937", "Philox", "SFC64")
_SEEDERS: dict[str, Any] = {
    **_GLOBAL,
    "random.Random": random.Random,
    **{f"numpy.random.{name}": getattr(np.random, name) for name in _OF_NUMPY},
}
#: Code that seeds a generator names one of these.
SEEDING_WORDS = {name.rpartition(".")[2] for name in _SEEDERS}


class Seeding(NamedTuple):
    function: str
    #: None if it was left to the system.
    seed: str | None

    def __str__(self) -> str:
        return f"{self.function}({self.seed})"


def fixed_seeding(one: list[Seeding], other: list[Seeding]) -> Seeding | None:
    """A seeding that two scenarios share, unless the model has other randomness as well."""
    one, other = _lasting(one), _lasting(other)
    fixed = [each for each in one if each.seed is not None and each in other]
    # The global generators are seeded for the model whether or not it draws from them.
    live = [each for each in one if each not in fixed and each.function not in _GLOBAL]
    if fixed and not live:
        return fixed[0]
    return None


def differ(one: list[Seeding], other: list[Seeding], *, globals_are_ours: bool) -> bool:
    """Whether the model itself seeds a generator, and otherwise on each of two scenarios."""
    own = [each for each in one if not (globals_are_ours and each.function in _GLOBAL)]
    return any(each not in other for each in own)


def any_unseeded(seedings: list[Seeding]) -> bool:
    return any(each.seed is None for each in seedings)


def _lasting(seedings: list[Seeding]) -> list[Seeding]:
    """Seeding a global generator undoes the time before."""
    last = {each.function: each for each in seedings}
    return [
        each for each in seedings if each.function not in _GLOBAL or each is last[each.function]
    ]


@contextmanager
def recording(namespaces: Iterable[Namespace], classes: bool = True) -> Iterator[list[Seeding]]:
    """Note each seeding, also by a function that one of these modules has imported by name.

    Standing in for the `classes` too sees more, but upsets code that checks a generator's type.
    """
    from simopt_rs.simulators.routing.patching import wrapped

    seedings: list[Seeding] = []
    spies = {
        id(each): _spy(name, each, seedings.append)
        for name, each in _SEEDERS.items()
        if classes or not isinstance(each, type)
    }
    with wrapped(spies, namespaces):
        yield seedings


def _spy(name: str, original: Any, note: Callable[[Seeding], None]) -> Any:
    def see(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        seed = next(iter([*arguments, *keywords.values()]), None)
        if seed is None:
            note(Seeding(name, None))
        # Any other seed is an object that has been seeded itself, and was noted then.
        elif isinstance(seed, int | float | str | list | tuple | np.integer):
            note(Seeding(name, str(seed)))

    def call(*arguments: Any, **keywords: Any) -> Any:
        see(arguments, keywords)
        return original(*arguments, **keywords)

    def initialise(self: Any, *arguments: Any, **keywords: Any) -> None:
        see(arguments, keywords)
        original.__init__(self, *arguments, **keywords)

    if isinstance(original, type):
        return type(original.__name__, (original,), {"__init__": initialise})
    return call
