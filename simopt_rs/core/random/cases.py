"""A finite set of scenarios, such as test questions or historical days."""

import copy
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import lru_cache
from typing import Any

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.frames import is_frame, rows_of
from simopt_rs.core.random.scenario import derive_seed
from simopt_rs.core.types import Ints

MAX_CASES = 10_000_000


class Cases:
    """The user's items. Each seed puts them in an order of its own."""

    def __init__(self, items: Iterable[Any]) -> None:
        self.items = _listed(items)
        if len(self.items) < 2:
            raise InputError(
                f"cases must hold at least two items, but has {len(self.items)}. With fewer, "
                "nothing shows how much the result depends on the case."
            )
        if len(self.items) > MAX_CASES:
            raise InputError(
                f"There are more than {MAX_CASES:,} cases, which is the limit. Give a sample of "
                "them, or let the model draw one with scenario.rng()."
            )

    def __len__(self) -> int:
        return len(self.items)

    def at(self, root_seed: int, index: int) -> Any:
        """The case of one scenario."""
        return self.items[_order(root_seed, len(self.items)).item(index)]


def copy_of(case: Any, kept: Mapping[int, Any]) -> Any:
    """A case for one replication to change as it likes. The objects in `kept` stay themselves."""
    if id(case) in kept:
        return case
    try:
        return copy.deepcopy(case, dict(kept))
    except Exception:  # It holds something like an open file, and so was written to be shared.
        return case


def has_no_equal(value: object) -> bool:
    """Whether it is compared by identity, so that a copy of it would be taken for another."""
    return type(value).__eq__ is object.__eq__


def _listed(items: Any) -> Sequence[Any]:
    if is_frame(items):
        return rows_of(items)
    if isinstance(items, Mapping):
        items = items.values()
    if isinstance(items, Set):
        raise InputError(
            "cases cannot be a set, whose order differs from one process to the next. Give "
            "sorted(cases)."
        )
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(
            f"cases must be the items themselves, as a list or a data frame, not {items!r}. To "
            "number 500 cases, give range(500)."
        )
    if isinstance(items, range):
        return items[: MAX_CASES + 1]
    return list(itertools.islice(items, MAX_CASES + 1))


@lru_cache(maxsize=64)
def _order(root_seed: int, size: int) -> Ints:
    # NumPy keeps a generator's raw bits the same between versions, which it does not for shuffles.
    bits = np.random.PCG64(derive_seed(root_seed, "cases")).random_raw(size)
    return np.argsort(bits, kind="stable")
