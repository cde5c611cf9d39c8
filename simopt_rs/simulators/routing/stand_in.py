"""What the stand-ins for Python's and NumPy's generator classes have in common."""

import inspect
import pickle
from collections.abc import Hashable
from typing import Any, Self

from numpy.random import BitGenerator, SeedSequence

from simopt_rs.core.random.scenario import quick_rng
from simopt_rs.simulators.routing.router import Router

#: With no seed given, NumPy draws 128 bits. People's seeds are smaller than this.
_DRAWN_ENTROPY = 2**96


class _AcceptsOriginals(type):
    """Libraries test their arguments against the class that they find under the usual name."""

    def __instancecheck__(cls, instance: object) -> bool:
        if StandIn in cls.__bases__:
            return isinstance(instance, cls.__bases__[-1])
        return super().__instancecheck__(instance)


class StandIn(metaclass=_AcceptsOriginals):
    """Outside a replication, a stand-in behaves as the class that it stands in for."""

    #: The existing generator that it stands in for, if any.
    _original: Any = None
    #: Goes into the names of its streams.
    _stream_name = ""

    def _replace_seed(self, seed: Any) -> Any:
        """Take note of the seed that it is made with, and give one from the scenario instead.

        That one serves only code that reaches past the methods, to the generator's state.
        """
        router, place = _caller()
        if router is None:
            return seed
        identity = _identity(seed)
        if identity is not None:
            router.ignore_seed((type(self), identity))
            self._stream_name = router.number_generator(place)
        seeds = quick_rng(router.scenario, "seeds", source="seeds")
        return int(seeds.bit_generator.random_raw()) % 2**32  # RandomState takes no more.

    def _ignores_seed(self, seed: Any) -> bool:
        router, _ = _caller()
        if router is None:
            return False
        if seed is None:
            router.reseed(None)
        else:
            router.reseed((type(self), _identity(seed)))
        return True

    def _ignores_repeat(self) -> bool:
        router, _ = _caller()
        if router is not None:
            router.ignore_repeat()
        return router is not None

    def __deepcopy__(self, memo: object = None) -> Self:
        if self._ignores_repeat():
            return self
        copy: Self = pickle.loads(pickle.dumps(self))
        return copy

    __copy__ = __deepcopy__


def _caller() -> tuple[Router | None, str]:
    """The router and the place, if it is a replication's model that has called this package."""
    router = Router.active
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    if router is None or frame is None:
        return None, ""
    place = router.place_of(frame).name
    if place:
        return router, place
    return None, ""


def _identity(seed: Any) -> Hashable:
    """Equal for seeds that would give the same numbers; None for no seed."""
    if isinstance(seed, BitGenerator):
        seed = seed.seed_seq
    if isinstance(seed, SeedSequence):
        is_drawn = isinstance(seed.entropy, int) and seed.entropy >= _DRAWN_ENTROPY
        if is_drawn and not seed.spawn_key:
            return None
        return str(seed.entropy), seed.spawn_key
    if seed is None:
        return None
    return str(seed), ()
