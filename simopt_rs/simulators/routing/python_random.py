"""A stand-in for `random.Random`, and so for the functions of `random`."""

from collections.abc import Callable
from functools import cached_property
from random import Random
from typing import Any

from simopt_rs.simulators.routing.router import Site, routed
from simopt_rs.simulators.routing.stand_in import StandIn

#: Up to this many outcomes, scaling a uniform number is even to within 1 part in 2³³.
_FEW_OUTCOMES = 2**20
DRAWS = [name for name in dir(Random) if name.islower() and not name.startswith("_")]
DRAWS = [name for name in DRAWS if name not in ("seed", "getstate", "setstate")]


class RoutedRandom(StandIn, Random):
    def __init__(self, x: Any = None) -> None:
        Random.seed(self, self._replace_seed(x))

    def seed(self, a: Any = None, version: int = 2) -> None:
        if not self._ignores_seed(a):
            Random.seed(self._original or self, a, version)

    def getstate(self) -> tuple[Any, ...]:
        return Random.getstate(self._original or self)

    def setstate(self, state: tuple[Any, ...]) -> None:
        if not self._ignores_repeat():
            Random.setstate(self._original or self, state)


class _SiteRandom(Random):
    """Python's methods on the streams of one site.

    Those that would use a varying count of uniform numbers, or whose luck those would tell badly,
    are replaced by NumPy's draws of the same distribution.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._first_shape: float | None = None

    @cached_property
    def random(self) -> Callable[[], float]:
        return self._site.sampler("random")

    @cached_property
    def _exponential(self) -> Callable[[], float]:
        return self._site.sampler("standard_exponential")

    @cached_property
    def _normal(self) -> Callable[[], float]:
        return self._site.sampler("standard_normal")

    def expovariate(self, lambd: float = 1.0) -> float:
        return self._exponential() / lambd

    def normalvariate(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return mu + self._normal() * sigma

    gauss = normalvariate

    def gammavariate(self, alpha: float, beta: float) -> float:
        if alpha <= 0 or beta <= 0:
            raise ValueError("gammavariate: alpha and beta must be > 0.0")
        if self._first_shape is None:
            self._first_shape = alpha
            self._gamma: Callable[[], float] = self._site.sampler("standard_gamma", (alpha,))
        if alpha == self._first_shape:
            return self._gamma() * beta
        return self._site.stream().standard_gamma(alpha) * beta

    def _randbelow(self, n: int) -> int:
        if n <= _FEW_OUTCOMES:
            return int(self.random() * n)
        while True:
            value = self.getrandbits(n.bit_length())
            if value < n:
                return value

    def getrandbits(self, k: int, /) -> int:
        if k < 0:
            raise ValueError("number of bits must be non-negative")
        size = (k + 7) // 8
        return int.from_bytes(self._site.stream("bits").bytes(size)) >> (8 * size - k)


def _server(site: Site, name: str) -> Callable[..., Any]:
    method: Callable[..., Any] = getattr(_SiteRandom(site), name)
    return method


for _name in DRAWS:
    setattr(RoutedRandom, _name, routed(getattr(Random, _name), _server, _name))
