"""A NumPy generator that notes how lucky its draws are, and draws exactly the same."""

from collections.abc import Callable
from functools import lru_cache, partial, wraps
from typing import Any

import numpy as np
from numpy.random import BitGenerator, Generator

from simopt_rs.core.random.distributions import DISTRIBUTIONS, Distribution
from simopt_rs.core.random.tally import Tally


class RecordingGenerator(Generator):
    """Records the `DISTRIBUTIONS`, and what NumPy builds on them, such as ``choice``.

    Anything else passes through unrecorded.
    """

    __slots__ = ("tally",)

    def __init__(self, bit_generator: BitGenerator, tally: Tally | None = None) -> None:
        super().__init__(bit_generator)
        self.tally = tally or Tally(0)


def _parameters(
    distribution: Distribution, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> tuple[Any, ...]:
    """A call's parameters in their order, without its size and other options."""
    count = len(distribution.parameters)
    if len(arguments) >= count:
        return arguments[:count]
    by_name = [keywords.get(name, default) for name, default in distribution.parameters.items()]
    return (*arguments, *by_name[len(arguments) :])


def _integer_parameters(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
    low, high = _parameters(DISTRIBUTIONS["integers"], arguments, keywords)
    endpoint = bool(keywords.get("endpoint") or any(arguments[4:]))
    if high is None:
        return 0, low, endpoint
    return low, high, endpoint


def _signature(
    name: str, distribution: Distribution
) -> tuple[Callable[..., tuple[Any, ...]], int | None]:
    """What finds the parameters in a call, and how many arguments are just the parameters."""
    if name == "integers":
        return _integer_parameters, None
    return partial(_parameters, distribution), len(distribution.parameters)


def _recorded(name: str, distribution: Distribution) -> Callable[..., Any]:
    method = getattr(Generator, name)
    parameters_of, count = _signature(name, distribution)

    @lru_cache(maxsize=256)
    def standard(*arguments: Any, **keywords: Any) -> tuple[float, float, tuple[float, ...]]:
        """For a scalar call: the mean, one over the standard deviation, and the parameters."""
        parameters = tuple(map(float, parameters_of(arguments, keywords)))
        if distribution.faithful(*parameters):
            mean, sd, usable = distribution.standard(*parameters)
            if usable:
                return float(mean), 1 / float(sd), parameters
        return 0.0, 0.0, parameters

    @wraps(method)
    def draw(self: RecordingGenerator, *arguments: Any, **keywords: Any) -> Any:
        value = method(self, *arguments, **keywords)
        tally = self.tally
        if type(value) is np.ndarray:
            if len(arguments) != count:
                arguments = parameters_of(arguments, keywords)
            tally.add_array(name, arguments, value)
            return value
        try:
            mean, unit, parameters = standard(*arguments, **keywords)
        except (ArithmeticError, TypeError):
            return value  # A parameter is an array of no dimensions, or beyond a float's range.
        if not unit:  # As for a draw that is certain.
            return value
        if tally.drawn < tally.open_until:  # The common case, and the one where time counts.
            tally.open += (value - mean) * unit
            tally.drawn += 1
        else:
            tally.add(distribution, parameters, float(value), (float(value) - mean) * unit)
        return value

    return draw


for _name, _distribution in DISTRIBUTIONS.items():
    setattr(RecordingGenerator, _name, _recorded(_name, _distribution))
