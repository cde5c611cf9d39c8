"""Scenarios: the randomness that alternatives share."""

import hashlib
import re
import secrets
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import PCG64, Generator
from numpy.random.bit_generator import ISeedSequence

from simopt_rs.core.checks import check_count
from simopt_rs.core.random.streams import RecordingGenerator
from simopt_rs.core.random.tally import Tally

_SEEDS = 2**31 - 2
#: The streams whose luck is kept apart. Further ones are pooled by their names, less any digits.
_SOURCES = 12
_DIGITS = re.compile(r"\d+")


class Scenario:
    """All the randomness of one replication, the same for every alternative.

    Parameters
    ----------
    root_seed : int
        The seed of the run.
    index : int
        The scenario's number within the run: 0, 1, 2 …

    Examples
    --------
    >>> rs.Scenario(1, 7).rng("demand").random() == rs.Scenario(1, 7).rng("demand").random()
    True
    """

    __slots__ = ("_case", "_remarks", "_streams", "_tallies", "index", "root_seed")

    def __init__(self, root_seed: int, index: int) -> None:
        self.root_seed = root_seed
        self.index = index
        self._streams: dict[str, Generator] = {}
        self._tallies: dict[str, Tally] = {}
        self._remarks: set[Hashable] = set()

    def rng(self, name: str = "default", *, source: str | None = None) -> Generator:
        """Return the stream called `name`.

        Streams with different names are independent. Give each source of randomness its own, so
        that the alternatives stay in step when one of them draws more numbers than another.
        Asking again for a name continues its stream, so a `Scenario` object serves one
        replication.

        Streams that name the same `source`, such as one per customer, add their luck together and
        serve as one control. That does not change what they draw.
        """
        stream = self._streams.get(name)
        if stream is None:
            key = _digest("stream", self.root_seed, self.index, name)
            stream = self._generator(PCG64(key), key, source or self._source_of(str(name)))
            self._streams[name] = stream
        return stream

    def _source_of(self, name: str) -> str:
        if len(self._streams) < _SOURCES:
            return name
        return _DIGITS.sub("#", name)

    def _generator(self, bits: PCG64, key: int, source: str) -> Generator:
        if len(self._tallies) >= 2 * _SOURCES:
            source = "#"
        if source not in self._tallies:
            self._tallies[source] = Tally(key)
        return RecordingGenerator(bits, self._tallies[source])

    def luck(self) -> dict[str, float]:
        """Return how the streams' draws have fallen so far, as named numbers of mean zero.

        A run records these itself, and regresses them out of the outputs. To do the same when you
        drive a `Run` and simulate elsewhere, tell them along with the outputs.
        """
        luck: dict[str, float] = {}
        for source, tally in self._tallies.items():
            luck |= tally.luck(source)
        return luck

    @property
    def case(self) -> Any:
        """The item that this scenario stands for, in a run that was given ``cases``.

        Set it yourself to try out a model on one case.
        """
        if not hasattr(self, "_case"):
            raise AttributeError(
                "This scenario has no case. Give the items to the run, as in "
                "select(model, alternatives, cases=items)."
            )
        return self._case

    @case.setter
    def case(self, item: Any) -> None:
        self._case = item

    @property
    def seed(self) -> int:
        """An integer in 1 … 2³¹−2 for code that takes one, different for every index of a run."""
        # A keyed permutation: hashed seeds would collide within some 50,000 scenarios, and evenly
        # spaced ones give correlated streams in the congruential generators of older software.
        keys = _digest("seed", self.root_seed)
        value = _permute(int(self.index) % _SEEDS, keys)
        while value >= _SEEDS:
            value = _permute(value, keys)
        return value + 1

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return (self.root_seed, self.index) == (other.root_seed, other.index)

    def __hash__(self) -> int:
        return hash((self.root_seed, self.index))

    def __repr__(self) -> str:
        return f"Scenario(root_seed={self.root_seed}, index={self.index})"


class UnrecordedScenario(Scenario):
    """For a run that has no use for luck: the same draws, at the speed of NumPy's own generator."""

    __slots__ = ()

    def _generator(self, bits: PCG64, key: int, source: str) -> Generator:
        return Generator(bits)


class Block(NamedTuple):
    """Replications `start` … `stop` − 1 of the alternative at position `row`."""

    row: int
    start: int
    stop: int
    root_seed: int

    def scenarios(self) -> list[Scenario]:
        return [Scenario(self.root_seed, index) for index in range(self.start, self.stop)]


class _Hashed(ISeedSequence):
    """A seed that is a hash already. NumPy would take five times as long to mix it again."""

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(self._digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)


def quick_rng(scenario: Scenario, name: str, source: str) -> Generator:
    """Like `Scenario.rng`, with other numbers, for those who make many short streams."""
    name = f"\0{name}"
    if name not in scenario._streams:
        text = f"{scenario.root_seed}\0{scenario.index}{name}".encode("utf-8", "surrogatepass")
        digest = hashlib.blake2b(text, digest_size=48).digest()
        bits = PCG64(_Hashed(digest))  # type: ignore[arg-type]
        scenario._streams[name] = scenario._generator(bits, int.from_bytes(digest[32:]), source)
    return scenario._streams[name]


def remarks_of(scenario: Scenario) -> set[Hashable]:
    """What the result is to say about this replication. A simulator adds to the set."""
    return scenario._remarks


def resolve_seed(seed: int | None) -> int:
    """Check a user's seed, or draw one that is short enough to type again."""
    if seed is None:
        return secrets.randbits(32)
    check_count("seed", seed, least=0)
    return int(seed)


def derive_seed(seed: int, *purpose: object) -> int:
    """A root seed whose scenarios are independent of those of `seed`. JSON holds it exactly."""
    return _digest("derived", seed, *purpose) % 2**53


def _digest(*parts: object) -> int:
    text = "\0".join(map(str, parts)).encode("utf-8", "surrogatepass")
    return int.from_bytes(hashlib.blake2b(text, digest_size=16).digest(), "little")


def _permute(value: int, keys: int) -> int:
    """A bijection on 31-bit integers: each step below can be undone."""
    for shift in (0, 32, 64, 96):
        value = ((value + (keys >> shift)) * 0x2C1B3C6D) & 0x7FFFFFFF
        value ^= value >> 15
    return value
