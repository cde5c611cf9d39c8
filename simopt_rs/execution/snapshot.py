"""Shallow copies of what a model holds, to see what it has changed and to put that back."""

import operator
import pickle
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.execution.serialization.contents import WHOLE, contents
from simopt_rs.execution.serialization.modules import variables
from simopt_rs.execution.serialization.settings import SCALARS

#: Anything larger is not copied.
_MAX_ITEMS = 100_000
ABSENT = object()


class Change(NamedTuple):
    """One item of an object, as it was and as it is. Either may be `ABSENT`."""

    holder: Any
    key: Any
    before: Any
    after: Any


class Snapshot:
    """The items of some objects. Those whose id is in `namespaces` are the globals of modules."""

    def __init__(self, holders: Iterable[Any], namespaces: Collection[int] = ()) -> None:
        self._namespaces = namespaces
        self.copies: list[tuple[Any, dict[Any, Any]]] = []
        #: Lists too long to copy, with their lengths. One that is never cleared soon gets there.
        self._long: list[tuple[list[Any], int]] = []
        for holder in holders:
            if _size(holder) <= _MAX_ITEMS:
                self.add(holder)
            elif type(holder) is list:
                self._long.append((holder, len(holder)))

    def add(self, holder: Any) -> None:
        """Copy an object, however large it is."""
        items = self._items(holder)
        if items is not None:
            self.copies.append((holder, items))

    def changes(self) -> Iterator[Change]:
        grown = [(each, {WHOLE: each[:size]}) for each, size in self._long if len(each) > size]
        for holder, saved in self.copies + grown:
            now = self._items(holder)
            if now is None:
                continue
            for key in saved | now:
                before, after = saved.get(key, ABSENT), now.get(key, ABSENT)
                if not _same(before, after, key):
                    yield Change(holder, key, before, after)

    def _items(self, holder: Any) -> dict[Any, Any] | None:
        if id(holder) in self._namespaces:
            return variables(holder, None)
        items = contents(holder)
        if items and isinstance(items.get(WHOLE), pickle.PickleBuffer):
            return {WHOLE: bytes(items[WHOLE])}
        return items


def _size(value: Any) -> int:
    if type(value) is np.ndarray:
        return int(value.size)
    if type(value) in (list, set, deque) or isinstance(value, dict):
        return len(value)
    return 0


def _same(a: Any, b: Any, key: object) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if key is WHOLE and type(a) is list:
        return len(a) == len(b) and all(map(operator.is_, a, b))
    if key is WHOLE and type(a) is dict:
        return _same([*a, *a.values()], [*b, *b.values()], key)
    return bool((key is WHOLE or type(a) in SCALARS) and a == b)
