"""Estimates for reading, with as many digits as their intervals justify.

Estimates come as rows of value, low end and high end.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from simopt_rs.core.types import Bools, Floats

MISSING = "–"
#: An interval narrower than this share of its value is rounding error.
_ROUNDING = 1e-14
#: Figures beyond these sizes are written with an exponent.
_SMALLEST, _LARGEST = 1e-4, 1e13
_MOST_DIGITS = 12


def number_format(estimates: Floats, finest: float = 0) -> Callable[[float], str]:
    """One format for all the rows: two digits of the narrower margins, or else of `finest`."""
    sizes = np.abs(estimates[:, 0])
    margins = _margins(estimates)[_is_uncertain(estimates)].clip(finest)
    if not len(margins):
        return _formatter(_exact_spec(estimates[np.isfinite(sizes), 0]))

    decimals = 1 - _exponent(np.percentile(margins, 10))
    largest = np.nanmax(sizes) or margins.max()
    if _SMALLEST <= max(largest, margins.max()) < _LARGEST:
        return _formatter(f",.{np.clip(decimals, 0, _MOST_DIGITS)}f", decimals)
    return partial(_with_exponent, decimals=decimals)


def row_formats(estimates: Floats, finest: float = 0) -> list[Callable[[float], str]]:
    """A format for each row, so that a rough estimate does not borrow a sharp one's digits."""
    formats = [number_format(estimates, finest)] * len(estimates)
    for row in np.flatnonzero(_is_uncertain(estimates)):
        formats[row] = number_format(estimates[[row]], finest)
    return formats


def with_margins(estimates: Floats, finest: float = 0, signed: bool = False) -> list[str]:
    """Each row as "2.1 ± 0.5", or "2.1 (1.8 to 2.9)" if that would misstate its interval.

    A margin too small to show in the digits is left out.
    """
    texts = []
    for (value, low, high), number in zip(estimates, row_formats(estimates, finest), strict=True):
        text = number(value)
        if signed and value > 0:
            text = f"+{text}"
        margin = (high - low) / 2
        if margin > _ROUNDING * abs(value) and number(margin) != number(0):
            if math.isclose(high - value, value - low, rel_tol=0.05):
                text += f" ± {number(margin)}"
            else:
                text += f" ({number(low)} to {number(high)})"
        texts.append(text)
    return texts


def rounded(value: float, digits: int = 2) -> str:
    """A rough figure, such as 1,200 or 0.034."""
    rough = float(f"{value:.{digits}g}")
    return f"{rough:,.9g}"


def percent(confidence: float) -> str:
    """Rounded down, as a bound must be, and never to certainty."""
    per_mille = math.floor(round(confidence * 1000, 6))
    return f"{min(per_mille, 999) / 10:g}%"


def chance(probability: float) -> str:
    """A probability in whole per cent, which is never shown as impossible or certain."""
    if probability < 0.01:
        return "under 1%"
    if probability > 0.99:
        return "over 99%"
    return f"{probability:.0%}"


def _margins(estimates: Floats) -> Floats:
    return (estimates[:, 2] - estimates[:, 1]) / 2


def _is_uncertain(estimates: Floats) -> Bools:
    margins = _margins(estimates)
    return np.isfinite(margins) & (margins > _ROUNDING * np.abs(estimates[:, 0]))


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))


def _formatter(spec: str, decimals: int = 0) -> Callable[[float], str]:
    """Negative `decimals` round to tens, hundreds and so on, which no format spec can."""

    def number(value: float) -> str:
        if math.isnan(value):
            return MISSING
        if decimals < 0:
            value = round(value, decimals)
        return format(value, f"z{spec}")

    return number


def _with_exponent(value: float, decimals: int) -> str:
    """Such as 4.7e-09, with its last digit at the place of so many `decimals`."""
    if math.isnan(value):
        return MISSING
    value = round(float(value), decimals)
    if value == 0 or math.isinf(value):
        return f"{value:zg}"
    return f"{value:.{np.clip(_exponent(abs(value)) + decimals, 0, 15)}e}"


def _exact_spec(values: Floats) -> str:
    """Six digits, or as many as it takes to show two decimals and to keep the values apart."""
    whole_digits = len(f"{np.abs(values).max(initial=0):.0f}")
    fewest = min(max(6, whole_digits + 2), _MOST_DIGITS)
    specs = [f",.{digits}g" for digits in range(fewest, _MOST_DIGITS + 1)]

    def distinct_texts(spec: str) -> int:
        return len({format(value, spec) for value in values.tolist()})

    return max(specs, key=distinct_texts)
