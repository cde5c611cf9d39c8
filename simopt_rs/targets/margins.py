"""Margins, which are δ and tolerances, given in per cent."""

import re
from typing import Self

from simopt_rs.core.errors import InputError

_PERCENT = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*%\s*", re.IGNORECASE | re.ASCII)


class Percent(float):
    """A margin that is a share of some value. As a number it is that share: 0.01 for "1%"."""

    def __new__(cls, text: str) -> Self:
        found = _PERCENT.fullmatch(text)
        if not found or float(found[1]) >= 100:
            raise InputError(
                "A delta or a tolerance must be a number, or a percentage below 100 such as '1%', "
                f"not {text!r}."
            )
        return super().__new__(cls, float(found[1]) / 100)

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (str(self),)

    def __str__(self) -> str:
        return f"{100 * self:.12g}%"

    def __format__(self, spec: str) -> str:
        return str(self)

    def __repr__(self) -> str:
        return repr(str(self))


def as_margin(value: float | str) -> float:
    """A margin as the user gave it. Text is a percentage."""
    if isinstance(value, str):
        return Percent(value)
    return value


def absolute(margin: float, value: float) -> float:
    """The margin in an output's units, if a percentage refers to this value."""
    if isinstance(margin, Percent):
        return margin * abs(float(value))
    return margin


def to_json(margin: float) -> float | str:
    if isinstance(margin, Percent):
        return str(margin)
    return float(margin)
