"""Adding up how lucky a stream's draws were.

A draw's score is (draw − mean) / sd. Every score has mean zero given the draws before it, and which
sum it joins is settled before it is drawn. So each sum has mean zero, even if the number of draws
or their parameters depend on the model's state. The same holds for powers of the draws' quantiles.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np

from simopt_rs.core.random.distributions import DISTRIBUTIONS, Distribution
from simopt_rs.core.random.luck import names_of
from simopt_rs.core.types import Floats, Ints

#: The first draws each have a sum of their own, and later ones share stretches that double.
SINGLES = 12
#: The number of draws before each stretch ends.
_ENDS = [*range(1, SINGLES), *(SINGLES * 2**doublings for doublings in range(56))]
_ENDS_ARRAY = np.array(_ENDS)
#: Quantiles take time, and matter in short streams: they are taken of this many draws,
#: and of all in a stream's first array.
_QUANTILES = 32
#: The largest array whose draws count as single, at the start of a stream.
_SHORT_ARRAY = 64
#: Arrays below the first size wait to be scored together, until there are the second number.
_LARGE_ARRAY, _MOST_WAITING = 512, 256
_GOLDEN = (5**0.5 - 1) / 2
_NUMBERS = frozenset({float, int, bool, np.float64, np.int64})

#: An array's position in the stream, the positions it takes, its values, and their parameters.
_Waiting = tuple[int, int, Any, Sequence[Any]]


class Tally:
    """The sums of one stream: of scores by stretch, and of powers of the quantile."""

    __slots__ = (
        "_jitter",
        "_open_stretch",
        "_powers",
        "_quantiles_taken",
        "_sums",
        "_waiting",
        "drawn",
        "open",
        "open_until",
    )

    def __init__(self, key: int) -> None:
        #: The position of the next draw.
        self.drawn = 0
        #: Before the position `open_until`, a generator may add a score to `open` itself.
        self.open = 0.0
        self.open_until = 0
        self._open_stretch = 0
        self._sums = [0.0] * len(_ENDS)
        self._powers = [0.0, 0.0, 0.0, 0.0]
        self._quantiles_taken = 0
        self._waiting: dict[str, list[_Waiting]] = defaultdict(list)
        self._jitter = key % 2**53 / 2**53

    def add(
        self, distribution: Distribution, parameters: Sequence[float], value: float, score: float
    ) -> None:
        """Take a scalar draw."""
        position = self.drawn
        stretch = bisect_right(_ENDS, position)
        self.drawn = position + 1
        self._sums[stretch] += score
        if position >= _QUANTILES:
            self._close()
            self._open_stretch = stretch
            self.open_until = _ENDS[stretch]
            return
        quantile = float(self._quantile(distribution, parameters, value, self._quantiles_taken))
        if -1 <= quantile <= 1:
            square = quantile * quantile
            powers = self._powers
            powers[0] += quantile
            powers[1] += square
            powers[2] += square * quantile
            powers[3] += square * square
            self._quantiles_taken += 1

    def add_array(self, distribution_name: str, parameters: Sequence[Any], values: Any) -> None:
        """Take an array of draws. Scoring a small one alone would take longer than drawing it."""
        size = width = values.size
        if not size:
            return
        if not values.ndim:  # SciPy asks for one number with size=().
            values = values.reshape(1)
        if values.ndim > 1 and 1 < values.shape[-1] <= SINGLES:
            # Such as days by products: each column is one source of luck, with one position.
            width = values.shape[-1]
        position = self.drawn
        self.drawn = position + width
        # A stream's first array is often its only one.
        if size > _LARGE_ARRAY or not position or (position < SINGLES and width > _SHORT_ARRAY):
            self._score_alone(DISTRIBUTIONS[distribution_name], parameters, values, position, width)
            return
        for each in parameters:
            if type(each) not in _NUMBERS:  # The model may go on to change it.
                parameters = tuple(map(_copied, parameters))
                break
        waiting = self._waiting[distribution_name]
        waiting.append((position, width, values.copy(), parameters))
        if len(waiting) == _MOST_WAITING:
            self._score_together(distribution_name, self._waiting.pop(distribution_name))

    def add_sequence(
        self,
        distribution: Distribution,
        parameters: Sequence[float],
        values: list[float],
        position: int,
    ) -> None:
        """Take scalar draws after the event, as if they had come one by one from this position.

        The caller gives the position because it must have been settled before they were drawn,
        which the number of draws taken here in the meantime was not.
        """
        if not (values and distribution.faithful(*parameters)):
            return
        mean, sd, usable = distribution.standard(*parameters)
        if not usable:
            return
        stretch = bisect_right(_ENDS, position)
        start = 0
        while start < len(values):
            stop = _ENDS[stretch] - position
            part = values[start:stop]
            self._sums[stretch] += (sum(part) - len(part) * mean) / sd
            start = stop
            stretch += 1
        self.drawn = max(self.drawn, position + len(values))
        leading = values[: max(_QUANTILES - position, 0)]
        if leading and parameters:
            places = np.arange(position, position + len(leading))
            self._add_powers(
                self._quantile(distribution, parameters, np.array(leading, float), places), True
            )
        elif leading:  # For a standard distribution and so few numbers, plain Python beats arrays.
            quantiles = [2 * distribution.cdf(value, *parameters) - 1 for value in leading]
            squares = list(map(mul, quantiles, quantiles))
            self._powers[0] += sum(quantiles)
            self._powers[1] += sum(squares)
            self._powers[2] += sum(map(mul, squares, quantiles))
            self._powers[3] += sum(map(mul, squares, squares))
            self._quantiles_taken += len(leading)

    def luck(self, stream: str) -> dict[str, float]:
        """The sums by name. Those of the powers become Legendre polynomials, of mean zero."""
        self._close()
        while self._waiting:
            self._score_together(*self._waiting.popitem())
        n = self._quantiles_taken
        first, second, third, fourth = self._powers
        stretches = bisect_right(_ENDS, self.drawn - 1) + 1
        values = [
            first * 3**0.5,
            (3 * second - n) * 1.25**0.5,
            (5 * third - 3 * first) * 1.75**0.5,
            (35 * fourth - 30 * second + 3 * n) * 0.375,
            *self._sums[:stretches],
        ]
        pairs = zip(names_of(stream, stretches), values, strict=True)
        return {name: value for name, value in pairs if value and math.isfinite(value)}

    def _close(self) -> None:
        self._sums[self._open_stretch] += float(self.open)
        self.open = 0.0

    @np.errstate(all="ignore")
    def _score_alone(
        self,
        distribution: Distribution,
        parameters: Sequence[Any],
        values: Any,
        position: int,
        width: int,
    ) -> None:
        spread_out = [_broadcast(each, values.shape) for each in parameters]
        scores, usable = _scores(distribution, spread_out, values)
        longest = _LARGE_ARRAY
        if distribution.whole:  # A count's quantile is slow to find.
            longest = _SHORT_ARRAY
        if values.size <= longest:
            places = np.arange(values.size).reshape(values.shape)
            self._add_powers(
                self._quantile(distribution, spread_out, values.astype(float), places), usable
            )
        scores = scores.ravel()
        if width < len(scores):
            scores = np.einsum("ij->j", scores.reshape(-1, width))
        first = bisect_right(_ENDS, position)
        if width > _SHORT_ARRAY:
            first = max(first, SINGLES - 1)
        last = bisect_right(_ENDS, position + width - 1)
        cuts = [0, *(end - position for end in _ENDS[first:last])]
        for stretch, total in enumerate(np.add.reduceat(scores, cuts).tolist(), first):
            self._sums[stretch] += total

    @np.errstate(all="ignore")
    def _score_together(self, distribution_name: str, waiting: list[_Waiting]) -> None:
        positions, widths, arrays, parameter_rows = zip(*waiting, strict=True)
        sizes = np.array([each.size for each in arrays])
        values = np.concatenate(arrays, axis=None, dtype=float)
        columns = zip(*parameter_rows, strict=True)
        parameters = [_end_to_end(column, arrays, sizes) for column in columns]
        scores, usable = _scores(DISTRIBUTIONS[distribution_name], parameters, values)
        totals = np.bincount(_stretches(positions, widths, sizes), weights=scores)
        for stretch, total in enumerate(totals.tolist()):
            self._sums[stretch] += total
        if positions[0] < _QUANTILES:
            self._add_quantiles(
                DISTRIBUTIONS[distribution_name], parameters, values, usable, positions[0]
            )

    def _add_quantiles(
        self,
        distribution: Distribution,
        parameters: list[Any],
        values: Floats,
        usable: Any,
        position: int,
    ) -> None:
        count = min(_QUANTILES - position, len(values))
        leading = [each if isinstance(each, float) else each[:count] for each in parameters]
        places = np.arange(position, position + count)
        quantiles = self._quantile(distribution, leading, values[:count], places)
        if isinstance(usable, np.ndarray):
            usable = usable[:count]
        self._add_powers(quantiles, usable)

    def _add_powers(self, quantiles: Floats, usable: Any) -> None:
        quantiles = quantiles[usable & (np.abs(quantiles) <= 1)]
        squares = quantiles * quantiles
        totals = (quantiles.sum(), quantiles @ quantiles, squares @ quantiles, squares @ squares)
        for power, total in enumerate(totals):
            self._powers[power] += float(total)
        self._quantiles_taken += len(quantiles)

    def _quantile(
        self, distribution: Distribution, parameters: Sequence[Any], values: Any, places: Any
    ) -> Any:
        """Uniform on (−1, 1). A whole number's is spread over its step by a jitter of its own."""
        chance = distribution.cdf(values, *parameters)
        if distribution.whole:
            step = chance - distribution.cdf(values - 1, *parameters)
            chance -= step * ((self._jitter + places * _GOLDEN) % 1)
        return 2 * chance - 1


def _scores(
    distribution: Distribution, parameters: Sequence[Any], values: Any
) -> tuple[Floats, Any]:
    """The draws' scores, which are 0 for those that cannot be scored, and which can."""
    mean, sd, usable = distribution.standard(*parameters)
    scores = np.subtract(values, mean, dtype=float)
    scores *= 1 / sd
    if not (usable.all() if isinstance(usable, np.ndarray) else usable):
        scores = np.where(usable, scores, 0.0)
    return scores, usable


def _stretches(positions: Sequence[int], widths: Sequence[int], sizes: Ints) -> Ints:
    """The stretch of each value, for arrays that are laid end to end."""
    ends = sizes.cumsum()
    within = np.arange(ends[-1]) - (ends - sizes).repeat(sizes)
    if sum(widths) < len(within):
        within %= np.repeat(widths, sizes)
    own_positions = np.repeat(positions, sizes) + within
    return np.asarray(_ENDS_ARRAY.searchsorted(own_positions, side="right"))


def _copied(parameter: Any) -> Any:
    if type(parameter) in _NUMBERS:
        return parameter
    return np.array(parameter)


def _end_to_end(column: Sequence[Any], arrays: Sequence[Any], sizes: Ints) -> Any:
    """One parameter of many calls, for each value that they drew."""
    if _NUMBERS.issuperset(map(type, column)):
        if len(set(column)) == 1:
            return np.float64(column[0])
        return np.array(column, dtype=float).repeat(sizes)
    pieces = []
    for parameter, values in zip(column, arrays, strict=True):
        shape = values.shape
        if getattr(parameter, "shape", ()) != shape:
            parameter = np.full(shape, _broadcast(parameter, shape))
        pieces.append(parameter)
    return np.concatenate(pieces, axis=None, dtype=float, casting="unsafe")


def _broadcast(parameter: Any, shape: tuple[int, ...]) -> Any:
    """As floats that fit the draws. `integers` accepts bounds that do not, and those become NaN."""
    if type(parameter) in _NUMBERS:
        return np.float64(parameter)
    floats = np.asarray(parameter, dtype=float)[()]
    axes = zip(reversed(floats.shape), reversed(shape), strict=False)
    if floats.ndim <= len(shape) and all(own in (1, drawn) for own, drawn in axes):
        return floats
    return np.float64(np.nan)
