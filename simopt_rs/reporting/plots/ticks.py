"""Ticks that read as whole numbers by themselves, and never run into each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.axis import Axis, XAxis

#: The width of a digit, as a share of the font's size.
_DIGIT = 0.65


def tick_text(value: float) -> str:
    return f"{value:z,.10g}".replace("-", "−")


def plain_numbers(axis: Axis, bins: int = 5, integer: bool = False) -> None:
    """No offset or factor in the corner, where it is easily missed."""
    locator: ticker.Locator = ticker.MaxNLocator(bins, steps=[1, 2, 5, 10], integer=integer)
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        multiples = [1]
        if high < 300 * low:
            multiples = [1, 3]
        locator = ticker.LogLocator(subs=multiples, numticks=12)
        axis.set_minor_formatter(ticker.NullFormatter())
    if isinstance(axis, XAxis):
        locator = _Thinned(locator)
    axis.set_major_locator(locator)
    axis.set_major_formatter(lambda value, _: tick_text(value))


def counts_on_log_scale(axis: Axis, at: tuple[int, ...] = (1, 3)) -> None:
    """Whole numbers, at these multiples of each power of ten."""
    axis.set_major_locator(ticker.LogLocator(subs=at))
    axis.set_major_formatter("{x:,.0f}")
    axis.set_minor_formatter(ticker.NullFormatter())


class _Thinned(ticker.Locator):
    """Every so-manyth of another locator's ticks, as the width of the axes at drawing allows."""

    def __init__(self, locator: ticker.Locator) -> None:
        self._locator = locator

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._locator.nonsingular(v0, v1)

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        self._locator.set_axis(self.axis)
        ax = self.axis.axes
        low, high = sorted(self.axis.get_view_interval())
        ticks = [tick for tick in self._locator() if low <= tick <= high]
        if len(ticks) < 2:
            return ticks
        pixels = ax.transData.transform([(tick, ax.get_ylim()[1]) for tick in ticks])[:, 0]
        room = np.abs(np.diff(pixels)).min() * 72 / ax.figure.dpi
        characters = max(len(tick_text(tick)) for tick in ticks) + 0.5
        needed = characters * _DIGIT * rcParams["font.size"]
        step = int(np.ceil(needed / room))
        first = 0
        if 0 in ticks:  # Zero is among those kept.
            first = ticks.index(0) % step
        return ticks[first::step]
