"""Objectives: outputs to minimise or maximise."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import attrs

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.statistics import spoken
from simopt_rs.targets.margins import as_margin


class WeightedSum(str):
    """An output made of others. It is its own name, such as "cost + 20·wait", with the weights."""

    weights: dict[str, float]

    def __new__(cls, weights: Mapping[str, float]) -> Self:
        if not weights or not all(isinstance(name, str) for name in weights):
            raise InputError(
                f"A weighted sum needs a dict from outputs to weights, not {weights!r}."
            )
        for name, weight in weights.items():
            checks.check_number(f"The weight of {name!r}", weight)
        terms = [n if w == 1 and len(weights) > 1 else f"{w:.15g}·{n}" for n, w in weights.items()]
        self = super().__new__(cls, " + ".join(terms).replace(" + -", " - "))
        self.weights = {name: float(weight) for name, weight in weights.items()}
        return self

    def __getnewargs__(self) -> tuple[Any]:
        return (self.weights,)


def as_output(value: str | Mapping[str, float]) -> str:
    if isinstance(value, Mapping):
        return WeightedSum(value)
    return value


@attrs.frozen
class Objective:
    """Base class of `Minimize` and `Maximize`."""

    output: str = attrs.field(converter=as_output, validator=checks.instance(str))
    delta: float = attrs.field(
        default=0.0, kw_only=True, converter=as_margin, validator=checks.number(0)
    )

    #: 1 if lower is better, −1 if higher is.
    sign: ClassVar[int]

    def __str__(self) -> str:
        terms = getattr(self.output, "weights", [self.output])
        return f"{direction(self)} {spoken(self.output, terms)} (δ = {self.delta:g})"


@attrs.frozen
class Minimize(Objective):
    """One of several objectives, of which a lower value is better.

    Parameters
    ----------
    output : str or mapping
        One of the model's outputs, whose mean is meant; a statistic such as ``"p90(wait)"``; or
        the weights of a sum of those.
    delta : float or str
        A difference in it that is too small to matter. ``"1%"`` is a share of the best value that
        any feasible alternative has in this objective.

    Examples
    --------
    >>> print(rs.Minimize("cost", delta=5))
    lower mean cost (δ = 5)
    """

    sign: ClassVar[int] = 1


@attrs.frozen
class Maximize(Objective):
    """One of several objectives, of which a higher value is better: the mirror of `Minimize`."""

    sign: ClassVar[int] = -1


def direction(objective: Objective) -> str:
    """Which values are better, in a word."""
    if objective.sign > 0:
        return "lower"
    return "higher"
