"""The parameters of a result's alternatives, as columns."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from simopt_rs.core.labels.labels import describe
from simopt_rs.core.labels.parameters import is_simple, parameters
from simopt_rs.core.labels.shortening import distinct, short_decimal, shortened
from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting.cache import per_result

Level = bool | int | float | str | None

#: The name of the one factor of alternatives that are plain numbers.
BARE = ""
#: Alternatives with more parameters than this have no table in common.
_MOST = 200
_LEVEL_WIDTH, _TITLE_WIDTH = 40, 80
#: Beyond this an integer is an identifier rather than a quantity: a float would lose its digits.
_LARGEST = 2**53


class Factor(NamedTuple):
    """One parameter over all the alternatives."""

    name: str
    #: Its distinct values: numbers in rising order, then the rest as they came. None is "absent".
    levels: list[Level]
    #: For each alternative, the position of its value in `levels`.
    codes: Ints
    #: The levels for reading, no two alike.
    texts: list[str]

    @property
    def numeric(self) -> bool:
        return all(map(_is_number, self.levels))

    @property
    def title(self) -> str:
        if self.name == BARE:
            return "parameter"
        return shortened(self.name, _TITLE_WIDTH)

    @property
    def values(self) -> list[Level]:
        return [self.levels[code] for code in self.codes.tolist()]


def parameters_of(result: Findings, position: int) -> Mapping[str, Any]:
    if isinstance(result, Review):
        if not result.factors:
            return {}
        return result.factors[position]
    found = parameters(result.alternatives[position])
    if BARE in found:
        if not _is_number(_level(found[BARE])):
            return {}
        return found
    # What an object keeps to itself is state, while every key of a mapping is the user's.
    public = isinstance(result.alternatives[position], Mapping)
    return {
        name: value
        for name, value in found.items()
        if is_simple(value) and (public or "._" not in f".{name}")
    }


@per_result
def varying(result: Findings) -> list[Factor]:
    """The parameters that are not the same for all the alternatives."""
    rows = [parameters_of(result, k) for k in range(len(result.labels))]
    names = dict.fromkeys(name for row in rows for name in row)
    if len(names) > _MOST or (BARE in names and not all(BARE in row for row in rows)):
        return []
    found = (_factor(name, [_level(row.get(name)) for row in rows]) for name in names)
    return [factor for factor in found if len(factor.levels) > 1]


def _factor(name: str, values: list[Level]) -> Factor:
    keys = [(type(value) is bool, value) for value in values]  # True is not 1.
    order = sorted(dict.fromkeys(keys), key=lambda key: key[1] if _is_number(key[1]) else math.inf)
    code = {key: position for position, key in enumerate(order)}
    levels = [value for _, value in order]
    return Factor(name, levels, np.array([code[key] for key in keys]), _texts(levels))


def _level(value: Any) -> Level:
    """The value as something that JSON and CSV can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) is bool:
        return value
    if type(value) is float:
        if math.isnan(value):
            return None
        if math.isfinite(value):
            return value
        return str(value)
    if type(value) is int:
        if abs(value) < _LARGEST:
            return value
        return str(value)
    return describe(value)


def _is_number(level: Level) -> TypeGuard[float]:
    return type(level) in (int, float)


def _texts(levels: list[Level]) -> list[str]:
    for digits in (6, 12, 17):
        texts = [_text(level, digits) for level in levels]
        if len(set(texts)) == len(texts):
            break
    return distinct(texts, _LEVEL_WIDTH)


def _text(level: Level, digits: int) -> str:
    if level is None:
        return "–"
    if isinstance(level, float):
        return short_decimal(repr(level), digits).removesuffix(".0")
    return str(level)
