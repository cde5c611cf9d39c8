"""Between the designs that a model sees and the points that the search moves."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.conditions import Condition, Where
from simopt_rs.core.types import Bools, Floats
from simopt_rs.execution.fingerprint import fingerprint
from simopt_rs.search.space import Categorical, Integer, Real

Design: TypeAlias = dict[str, Any]
Space: TypeAlias = Mapping[str, Real | Integer | Categorical]

#: Reals are rounded to a millionth of their range or size, so that designs are fit to print.
_DIGITS = 6


class Coordinates:
    """A point is a row: each number scaled to 0 … 1, then the position of each choice.

    Attributes
    ----------
    numbers : int
        How many of the columns are numbers. A parameter with only one value has no column.
    sizes : list of int
        How many choices each of the other columns has.
    width : int
        How many columns there are.
    condition : Condition or None
        What rules out some of the combinations.
    """

    def __init__(self, space: Space, where: Where | None = None) -> None:
        if not isinstance(space, Mapping) or not space:
            raise InputError(f"space must be a dict from names to parameters, not {space!r}.")
        self._space = space
        self.condition: Condition | None = None
        if where is not None:
            self.condition = Condition(where)
        self._axes: dict[str, _Axis] = {}
        self._choices: dict[str, tuple[Any, ...]] = {}
        self._fixed: Design = {}
        for name, each in space.items():
            if isinstance(each, Categorical):
                self._choices[name] = each.choices
            elif not isinstance(each, Real | Integer):
                raise InputError(
                    f"The parameter {name!r} must be an Integer, Real or Categorical, not {each!r}."
                )
            elif each.low < each.high:
                self._axes[name] = _Axis(each)
            elif isinstance(each, Integer):
                self._fixed[name] = int(each.low)
            else:
                self._fixed[name] = float(each.low)
        self.numbers = len(self._axes)
        self.sizes = [len(each) for each in self._choices.values()]
        self.width = self.numbers + len(self.sizes)

    def allowed(self, points: Floats) -> Bools:
        if self.condition is None:
            return np.ones(len(points), bool)
        return np.array([self.condition.allows(each) for each in self.designs(points)], bool)

    def snapped(self, scaled: Floats) -> Floats:
        """The number columns, moved to the nearest values that exist."""
        snapped = scaled.clip(0, 1)
        for column, axis in enumerate(self._axes.values()):
            if axis.whole:
                snapped[:, column] = axis.scaled(axis.values(snapped[:, column]).round())
        return snapped

    def between(self, start: Floats, end: Floats, share: float) -> Floats:
        """The points this share of the way along, with the choices of those at the start."""
        points = start.copy()
        numbers = (start + share * (end - start))[:, : self.numbers]
        points[:, : self.numbers] = self.snapped(numbers)
        return points

    def steps(self, scaled: Floats) -> Floats:
        """How far each number of one point is from the next whole one; 0 for a real."""
        return np.array([a.step(at) for a, at in zip(self._axes.values(), scaled, strict=True)])

    def designs(self, points: Floats) -> list[Design]:
        columns = {name: [value] * len(points) for name, value in self._fixed.items()}
        for (name, axis), scaled in zip(self._axes.items(), points.T, strict=False):
            columns[name] = [axis.rounded(value) for value in axis.values(scaled).tolist()]
        for (name, choices), picks in zip(
            self._choices.items(), points.T[self.numbers :], strict=True
        ):
            columns[name] = [choices[int(pick)] for pick in picks]
        return [{name: columns[name][row] for name in self._space} for row in range(len(points))]

    def points(self, designs: Sequence[Design]) -> Floats:
        """The rows of designs that are known to lie in the space."""
        rows = [
            [axis.scaled(float(design[name])) for name, axis in self._axes.items()]
            + [_position(design[name], choices) for name, choices in self._choices.items()]
            for design in designs
        ]
        return np.array(rows, dtype=float).reshape(len(designs), self.width)

    def checked(
        self, start: Mapping[str, Any] | Iterable[Mapping[str, Any]] | None
    ) -> list[Design]:
        """A user's starting designs, with the order and types that the search's own have."""
        if start is None:
            return []
        if isinstance(start, Mapping | str) or not isinstance(start, Iterable):
            return [self._checked(start)]
        return [self._checked(each) for each in start]

    def _checked(self, design: object) -> Design:
        if not isinstance(design, Mapping) or design.keys() != self._space.keys():
            raise InputError(
                f"A starting design must be a dict with a value for each of {list(self._space)} "
                f"and nothing else, not {design!r}."
            )
        design = {name: _member(name, design[name], each) for name, each in self._space.items()}
        if self.condition and not self.condition.allows(design):
            raise InputError(
                f"{self.condition} rules out the starting design {design!r}. Change one of the two."
            )
        return design


class _Axis:
    def __init__(self, parameter: Real | Integer) -> None:
        self.whole = isinstance(parameter, Integer)
        self._low, self._high, self._log = parameter.low, parameter.high, parameter.log
        self._origin = self._warped(float(self._low))
        self._length = self._warped(float(self._high)) - self._origin

    def scaled(self, values: Any) -> Any:
        return (self._warped(values) - self._origin) / self._length

    def values(self, scaled: Any) -> Any:
        warped = self._origin + scaled * self._length
        if self._log:
            return np.exp(warped)
        return warped

    def step(self, scaled: float) -> float:
        if not self.whole:
            return 0.0
        return float(self.scaled(self.values(scaled) + 1) - scaled)

    def rounded(self, value: float) -> float:
        if self.whole:
            return int(self._clipped(round(value)))
        size = self._high - self._low
        if self._log:
            size = min(size, value)
        decimals = _DIGITS - math.floor(math.log10(size))
        return float(self._clipped(round(value, decimals)))

    def _clipped(self, value: float) -> float:
        return min(max(value, self._low), self._high)

    def _warped(self, values: Any) -> Any:
        if self._log:
            return np.log(values)
        return values


def _position(value: Any, choices: tuple[Any, ...]) -> int | None:
    """Choices can be any objects, such as arrays, whose == gives no plain answer."""
    for position, choice in enumerate(choices):
        if choice is value or (np.isscalar(choice) and np.isscalar(value) and choice == value):
            return position
    wanted = fingerprint(value)
    return next((k for k, choice in enumerate(choices) if fingerprint(choice) == wanted), None)


def _member(name: str, value: Any, parameter: Real | Integer | Categorical) -> Any:
    if isinstance(parameter, Categorical):
        position = _position(value, parameter.choices)
        if position is not None:
            return parameter.choices[position]
        allowed = f"one of {list(parameter.choices)}"
    elif isinstance(parameter, Integer):
        if _in_range(value, parameter) and value % 1 == 0:
            return int(value)
        allowed = f"a whole number from {parameter.low} to {parameter.high}"
    else:
        if _in_range(value, parameter):
            return float(value)
        allowed = f"a number from {parameter.low} to {parameter.high}"
    raise InputError(
        f"A starting design has {name} = {value!r}, but the space allows only {allowed}. "
        "Change the design, or widen the space."
    )


def _in_range(value: object, parameter: Real | Integer) -> bool:
    return isinstance(value, numbers.Real) and parameter.low <= float(value) <= parameter.high
