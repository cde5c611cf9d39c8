"""Stand-ins for NumPy's two kinds of generator, and so for the functions of `numpy.random`."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator, RandomState, default_rng

from simopt_rs.core.random.distributions import DISTRIBUTIONS
from simopt_rs.simulators.routing.router import Site, routed
from simopt_rs.simulators.routing.stand_in import StandIn

_NO_DRAWS = ("bit_generator", "spawn", "seed", "get_state", "set_state")
GENERATOR_DRAWS = [name for name in dir(Generator) if name[0] != "_" and name not in _NO_DRAWS]
LEGACY_DRAWS = [name for name in dir(RandomState) if name[0] != "_" and name not in _NO_DRAWS]
#: Methods of RandomState that Generator has too, with the same arguments and with luck.
_MODERN = {name: name for name in [*DISTRIBUTIONS, "choice"]}
_MODERN |= {"randint": "integers", "random_sample": "random"}
#: These take the dimensions of their array one by one.
_BY_DIMENSIONS = {"rand": "random", "randn": "standard_normal"}


class RoutedGenerator(StandIn, Generator):
    def __init__(self, bit_generator: Any) -> None:
        seed = self._replace_seed(bit_generator)
        Generator.__init__(self, default_rng(seed).bit_generator)


def routed_default_rng(seed: Any = None) -> Generator:
    if isinstance(seed, Generator):
        return seed
    return RoutedGenerator(seed)


class RoutedRandomState(StandIn, RandomState):
    def __init__(self, seed: Any = None) -> None:
        RandomState.__init__(self, self._replace_seed(seed))

    def seed(self, seed: Any = None) -> None:
        if not self._ignores_seed(seed):
            RandomState.seed(self._original or self, seed)

    def get_state(self, legacy: Any = True) -> Any:
        return RandomState.get_state(self._original or self, legacy)

    def set_state(self, state: Any) -> None:
        if not self._ignores_repeat():
            RandomState.set_state(self._original or self, state)


def _generator_server(site: Site, name: str) -> Callable[..., Any]:
    if name not in DISTRIBUTIONS:
        method: Callable[..., Any] = getattr(site.stream(), name)
        return method
    draw = _distribution_server(site, name)
    if name != "integers":
        return draw

    def integers(*arguments: Any, **keywords: Any) -> Any:
        value = draw(*arguments, **keywords)
        if type(value) is int and "dtype" not in keywords:
            return np.int64(value)
        return value

    return integers


def _distribution_server(site: Site, distribution: str) -> Callable[..., Any]:
    """Scalar draws come from a sampler, for as long as the site repeats its first call."""
    first_call: Any = None
    take: Any = None
    direct: Any = None

    def draw(*arguments: Any, **keywords: Any) -> Any:
        nonlocal first_call, take, direct
        if direct is None:
            try:
                if (arguments, keywords) == first_call:
                    return take()
            except ValueError:  # An array is neither equal nor unequal.
                pass
            parameters = _scalar_parameters(distribution, arguments, keywords)
            if take is None and parameters is not None:
                take = site.sampler(distribution, parameters)
                first_call = (arguments, keywords)
                return take()
            direct = getattr(site.stream(), distribution)
        return direct(*arguments, **keywords)

    return draw


def _scalar_parameters(
    distribution: str, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> tuple[float, ...] | None:
    """The parameters in their order; None unless the call is a plain one for one number."""
    defaults = DISTRIBUTIONS[distribution].parameters
    names_left = list(defaults)[len(arguments) :]
    if len(arguments) > len(defaults) or not keywords.keys() <= set(names_left):
        return None
    parameters = (*arguments, *(keywords.get(name, defaults[name]) for name in names_left))
    if distribution == "integers" and parameters[1] is None:
        parameters = (0, parameters[0])
    if not all(isinstance(each, Real) for each in parameters):
        return None
    return parameters


def _legacy_server(site: Site, name: str) -> Callable[..., Any]:
    if name in _BY_DIMENSIONS:
        standard = _distribution_server(site, _BY_DIMENSIONS[name])
        return partial(_by_dimensions, standard)
    if name not in _MODERN:
        return _legacy_method(site, name)
    distribution = _MODERN[name]
    if distribution in DISTRIBUTIONS:
        modern = _distribution_server(site, distribution)
    else:
        modern = getattr(site.stream(), distribution)

    def draw(*arguments: Any, **keywords: Any) -> Any:
        try:
            value = modern(*arguments, **keywords)
        except (TypeError, ValueError):
            pass  # RandomState allows more, such as uniform(5, 2), or else has its own error.
        else:
            if type(value) is np.int64 and name == "randint":
                return int(value)
            return value
        return _legacy_method(site, name)(*arguments, **keywords)

    return draw


def _by_dimensions(draw: Callable[..., Any], *dimensions: int) -> Any:
    if dimensions:
        return draw(dimensions)
    return draw()


def _legacy_method(site: Site, name: str) -> Callable[..., Any]:
    method: Callable[..., Any] = getattr(RandomState(site.stream().bit_generator), name)
    return method


for _name in GENERATOR_DRAWS:
    setattr(RoutedGenerator, _name, routed(getattr(Generator, _name), _generator_server, _name))
for _name in LEGACY_DRAWS:
    setattr(RoutedRandomState, _name, routed(getattr(RandomState, _name), _legacy_server, _name))
