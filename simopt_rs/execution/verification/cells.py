"""Running a cell again, and comparing its values."""

import math
import zlib
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.luck import SHAPES, is_luck, parts
from simopt_rs.core.random.scenario import Block
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.execution.caller import Caller
from simopt_rs.execution.replication import Failure, ReplicationResult

if TYPE_CHECKING:
    from simopt_rs.execution.backends.dispatch import Dispatcher

#: Sums in another order, as with another number of BLAS threads, differ by up to these shares.
_SINGLE_PRECISION, _DOUBLE_PRECISION = 1e-6, 1e-12
#: The larger allowance applies only below this share of a difference that matters to the user.
_OF_MARGIN = 1e-3
#: Luck is in standard deviations.
_LUCK_PRECISION = 1e-4


class Cell(NamedTuple):
    """A replication that has been run, with its outputs and then its luck."""

    label: str
    alternative: Any
    block: Block
    values: dict[str, float]
    #: The outputs to compare, each with the difference in it that matters to the user, or 0.
    margins: Mapping[str, float]
    #: What the question uses. An output that is a list is kept only if it is named here.
    needed: tuple[str, ...] = ()

    def on_scenario(self, index: int) -> "Cell":
        return self._replace(block=self.block._replace(start=index, stop=index + 1), values={})

    def __str__(self) -> str:
        return f"{self.label!r} on scenario {self.block.start}"


class Unrepeatable(Exception):
    """The model failed on a cell that has a value. The message completes "the model …"."""


def first_values(result: ReplicationResult) -> dict[str, float]:
    return {name: plain(column[0]) for name, column in result.columns.items()}


def plain(value: float) -> float:
    """Python's number in place of NumPy's. A list stays whole."""
    if isinstance(value, ValueList):
        return value
    return float(value)


def digest(value: float) -> float:
    """A number that is equal for equal values only. Two lists can differ with the same average."""
    if isinstance(value, ValueList):
        return float(zlib.crc32(value.values.tobytes() + value.counts.tobytes()))
    return value


def output_names(values: Mapping[str, float]) -> list[str]:
    return [name for name in values if not is_luck(name)]


def run_here(caller: Caller, cell: Cell) -> ReplicationResult:
    return _succeeded(caller.run_one(cell.alternative, cell.block, cell.needed))


def run_on_worker(dispatcher: "Dispatcher", cell: Cell) -> dict[str, float]:
    try:
        item = dispatcher.run_one(cell.alternative, cell.block, cell.needed)
    except InputError as error:
        raise Unrepeatable(f"could not be run: {error}") from None
    return first_values(_succeeded(item))


def _succeeded(item: ReplicationResult | Failure) -> ReplicationResult:
    if isinstance(item, Failure):
        raise Unrepeatable(item.problem)
    return item


def are_equal(a: Mapping[str, float], b: Mapping[str, float], names: Collection[str]) -> bool:
    """Whether these outputs agree exactly."""
    first = [digest(a.get(name, math.nan)) for name in names]
    second = [digest(b.get(name, math.nan)) for name in names]
    return np.array_equal(first, second, equal_nan=True)


def differing(
    a: Mapping[str, float], b: Mapping[str, float], margins: Mapping[str, float]
) -> str | None:
    """The first of the outputs in `margins` on which the two differ by more than rounding.

    Failing that, a column of luck: an output can hide another model, as when both sell out.
    """
    for name, margin in margins.items():
        if not _are_alike(a.get(name, math.nan), b.get(name, math.nan), margin):
            return name
    # A model that keeps a scenario's draws for later use has no luck the second time.
    drawn = (name for name in a if _is_stretch(name) and a[name] and b.get(name))
    return next((name for name in drawn if abs(a[name] - b[name]) > _LUCK_PRECISION), None)


def have_the_same_luck(a: Mapping[str, float], b: Mapping[str, float]) -> bool:
    stretches = filter(_is_stretch, {*a, *b})
    return all(abs(a.get(name, 0) - b.get(name, 0)) <= _LUCK_PRECISION for name in stretches)


def _are_alike(x: float, y: float, margin: float) -> bool:
    if math.isnan(x) and math.isnan(y):
        return True
    size = max(abs(x), abs(y), _spread(x), _spread(y))
    allowance = _SINGLE_PRECISION * size
    if margin:
        allowance = min(allowance, max(_OF_MARGIN * margin, _DOUBLE_PRECISION * size))
    return abs(x - y) <= allowance and abs(_spread(x) - _spread(y)) <= allowance


def _spread(value: float) -> float:
    """The standard deviation of a list, which its compression leaves as it was."""
    if not (isinstance(value, ValueList) and value.size):
        return 0.0
    squares = value.counts @ (value.values - float(value)) ** 2 + value.lost_squares
    return math.sqrt(squares / value.size)


def _is_stretch(name: str) -> bool:
    """The other columns of luck, the shapes, are not worked out alike in all releases."""
    return is_luck(name) and parts(name)[1] not in SHAPES


def shown(values: Mapping[str, float], name: str) -> str:
    if name not in values:
        return f"no {name!r}"
    if is_luck(name):
        return f"draws from the stream {parts(name)[0]!r} with a luck of {values[name]:.5f}"
    value = values[name]
    text = repr(value)
    if isinstance(value, ValueList):
        text = f"a list with average {float(value)!r} and standard deviation {_spread(value)!r}"
    if len(output_names(values)) == 1:
        return text
    return f"{name} = {text}"
