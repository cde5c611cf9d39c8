"""Serving one call site's scalar draws from blocks, which is several times faster."""

import itertools
from collections.abc import Callable, Iterator
from operator import length_hint
from typing import Any

from numpy.random import Generator

from simopt_rs.core.random.distributions import DISTRIBUTIONS
from simopt_rs.core.random.streams import RecordingGenerator

_FIRST_BLOCK, _LARGEST_BLOCK = 64, 4096


class _Sampler:
    """Draws of one distribution. Only those that the model has used count as luck."""

    def __init__(self, stream: Generator, distribution: str, parameters: tuple[float, ...]) -> None:
        self._stream = stream
        self._distribution = distribution
        self._parameters = parameters

    def _block(self, size: int) -> list[Any]:
        unrecorded = getattr(Generator, self._distribution)
        block: list[Any] = unrecorded(self._stream, *self._parameters, size=size).tolist()
        return block

    def _record(self, values: list[Any], position: int) -> None:
        if isinstance(self._stream, RecordingGenerator):
            parameters = tuple(map(float, self._parameters))
            self._stream.tally.add_sequence(
                DISTRIBUTIONS[self._distribution], parameters, values, position
            )


class InOrder(_Sampler):
    """The k-th call gets the k-th number."""

    def __init__(self, stream: Generator, distribution: str, parameters: tuple[float, ...]) -> None:
        super().__init__(stream, distribution, parameters)
        self._values = self._block(_FIRST_BLOCK)
        self._unused = iter(self._values)
        self._position = 0
        self.take: Callable[[], Any] = itertools.chain.from_iterable(self._blocks()).__next__

    def _blocks(self) -> Iterator[Iterator[Any]]:
        while True:
            yield self._unused
            self._record(self._values, self._position)
            self._position += len(self._values)
            self._values = self._block(min(2 * self._position, _LARGEST_BLOCK))
            self._unused = iter(self._values)

    def close(self) -> None:
        used = len(self._values) - length_hint(self._unused)
        self._record(self._values[:used], self._position)


class ByEntity(_Sampler):
    """The k-th entity gets the k-th number, whenever it comes and whoever has left before."""

    def __init__(self, stream: Generator, distribution: str, parameters: tuple[float, ...]) -> None:
        super().__init__(stream, distribution, parameters)
        self._values = self._block(_FIRST_BLOCK)
        self._used: list[Any] = []

    def take(self, entity: int) -> Any:
        """None if the entity has had its number."""
        values = self._values
        while entity >= len(values):
            values += self._block(len(values))
        value = values[entity]
        if value is not None:
            values[entity] = None
            self._used.append(value)
        return value

    def close(self) -> None:
        self._record(self._used, 0)
