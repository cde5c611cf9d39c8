"""Targets that are a set of ranks."""

import itertools
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import lru_cache

import attrs
import numpy as np
from attrs.validators import optional

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.targets.base import Selection, Target

MAX_PAIRS = 5_000_000


class RankSet(Target):
    """The built-in targets, which depend on the order of the estimates alone."""

    refers_to = "ranks"

    @abstractmethod
    def _ranks(self, size: int) -> Sequence[int]:
        """The wanted ranks in rising order, 1 being the best (the paper's A)."""

    @property
    def _ordered(self) -> bool:
        return False

    def select(self, means: Floats) -> Selection:
        order = means.argsort(kind="stable")
        places, pairs = _layout(tuple(self._ranks(len(means))), len(means), self._ordered)
        return Selection(order[places], order[pairs])

    def check(self, size: int) -> None:
        ranks = self._ranks(size)
        if ranks[-1] > size:
            raise InputError(f"{self!r} needs {ranks[-1]:,} alternatives, but there are {size:,}.")
        blocks = _blocks(ranks, size, self._ordered)
        pairs = sum(len(a) * len(b) for a, b in itertools.pairwise(blocks))
        if pairs > MAX_PAIRS:
            raise InputError(
                f"{self!r} among {size:,} alternatives rests on {pairs:,} comparisons; the limit "
                f"is {MAX_PAIRS:,}. Select fewer, or screen the alternatives first."
            )


def _blocks(ranks: Sequence[int], size: int, ordered: bool) -> list[range]:
    """Cut the places 0 … size − 1 into runs within which order does not matter."""
    wanted = set(ranks)
    cuts = {0, size}
    cuts.update(rank - 1 for rank in ranks if ordered or rank - 1 not in wanted)
    cuts.update(rank for rank in ranks if ordered or rank + 1 not in wanted)
    return [range(a, b) for a, b in itertools.pairwise(sorted(cuts))]


@lru_cache(maxsize=4)
def _layout(ranks: tuple[int, ...], size: int, ordered: bool) -> tuple[Ints, Ints]:
    """The selected places, and all pairs of places between neighbouring blocks."""
    pairs = [np.empty((0, 2), dtype=np.intp)]
    for a, b in itertools.pairwise(_blocks(ranks, size, ordered)):
        pairs.append(np.column_stack([np.repeat(a, len(b)), np.tile(b, len(a))]))
    return np.array(ranks) - 1, np.concatenate(pairs)


@attrs.frozen
class Best(RankSet):
    """The best `m` alternatives, with no claim about their order.

    Examples
    --------
    >>> rs.Best(2).select(np.array([3.0, 1.0, 2.0])).pairs.tolist()
    [[1, 0], [2, 0]]
    """

    m: int = attrs.field(default=1, validator=checks.count())

    def _ranks(self, size: int) -> Sequence[int]:
        return range(1, self.m + 1)

    @property
    def best_m(self) -> int:  # type: ignore[override]
        return self.m

    def hypotheses(self, size: int) -> int:
        # A bad selection always puts some true outsider over some true member.
        return self.m * (size - self.m)

    def describe(self) -> str:
        if self.m == 1:
            return "the best"
        return f"the best {self.m}"


@attrs.frozen
class Rank(RankSet):
    """The best `m` alternatives in order; all of them if `m` is None.

    Neighbours in the ranking are compared, so δ applies to each link of the chain.

    Examples
    --------
    >>> rs.Rank().select(np.array([3.0, 1.0, 2.0])).pairs.tolist()
    [[1, 2], [2, 0]]
    """

    m: int | None = attrs.field(default=None, validator=optional(checks.count()))

    def _ranks(self, size: int) -> Sequence[int]:
        return range(1, (self.m or size) + 1)

    @property
    def best_m(self) -> int | None:  # type: ignore[override]
        return self.m

    def select_among(self, means: Floats, eligible: Ints) -> Selection | None:
        if self.m and len(eligible) < self.m:  # Too few are still put in order.
            return Rank().select_among(means, eligible)
        return super().select_among(means, eligible)

    @property
    def _ordered(self) -> bool:
        return True

    def describe(self) -> str:
        if self.m is None:
            return "the full ranking"
        return f"the best {self.m} in order"


@attrs.frozen
class Median(RankSet):
    """The middle alternative; the middle two, in either order, if their number is even."""

    def _ranks(self, size: int) -> Sequence[int]:
        return range((size + 1) // 2, size // 2 + 2)

    def describe(self) -> str:
        return "the median"


@attrs.frozen
class Span(RankSet):
    """The best and the worst alternative."""

    def _ranks(self, size: int) -> Sequence[int]:
        return sorted({1, size})

    @property
    def _ordered(self) -> bool:
        return True

    def describe(self) -> str:
        return "the best and the worst"


def _as_ranks(ranks: Iterable[int]) -> tuple[int, ...]:
    if isinstance(ranks, Iterable):
        listed = list(ranks)
    else:
        listed = []
    for rank in listed:
        checks.check_count("Each rank", rank)
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"ranks must be distinct ranks, such as [1, 2, 5], not {ranks!r}.")
    return tuple(sorted(map(int, listed)))


@attrs.frozen
class Ranks(RankSet):
    """The alternatives at any set of ranks.

    Parameters
    ----------
    ranks : iterable of int
        The wanted ranks, 1 being the best.
    ordered : bool
        Whether neighbouring ranks of the set must also be in the right order.

    Examples
    --------
    >>> rs.Ranks([2, 3]).select(np.array([4.0, 3.0, 2.0, 1.0])).indices
    array([2, 1])
    """

    ranks: tuple[int, ...] = attrs.field(converter=_as_ranks)
    ordered: bool = False

    def _ranks(self, size: int) -> Sequence[int]:
        return self.ranks

    @property
    def _ordered(self) -> bool:
        return self.ordered

    def describe(self) -> str:
        ranks = ", ".join(map(str, self.ranks))
        if self.ordered:
            return f"ranks {ranks} in order"
        return f"ranks {ranks}"
