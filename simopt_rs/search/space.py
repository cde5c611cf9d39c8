"""The parameters of a search space."""

from collections.abc import Iterable
from typing import Any

import attrs

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import listed


def _above_low(parameter: Any, _: Any, high: float) -> None:
    if high < parameter.low:
        raise InputError(f"high must not be below low, but they are {high} and {parameter.low}.")


def _positive(parameter: Any, _: Any, log: bool) -> None:
    if log and parameter.low <= 0:
        raise InputError(f"With log=True, low must be above 0, not {parameter.low}.")


@attrs.frozen
class Real:
    """A parameter that is any number from `low` to `high`.

    With ``log=True`` it is searched by ratios, so that 0.001 to 0.01 gets as much attention as
    0.1 to 1. Use that for a range of several powers of ten.
    """

    low: float = attrs.field(validator=checks.number())
    high: float = attrs.field(validator=[checks.number(), _above_low])
    log: bool = attrs.field(
        default=False, kw_only=True, validator=[checks.instance(bool), _positive]
    )


@attrs.frozen
class Integer:
    """A parameter that is a whole number from `low` to `high`, both included.

    `log` is as in `Real`.
    """

    low: int = attrs.field(validator=checks.count(-(2**53)))
    high: int = attrs.field(validator=[checks.count(-(2**53)), _above_low])
    log: bool = attrs.field(
        default=False, kw_only=True, validator=[checks.instance(bool), _positive]
    )


def _as_choices(choices: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(listed("choices", choices))


@attrs.frozen
class Categorical:
    """A parameter that is one of `choices`, which have no order."""

    choices: tuple[Any, ...] = attrs.field(converter=_as_choices)
