"""Reading and editing objects in place, so that everything that holds one sees the change."""

import argparse
import pickle
from collections import OrderedDict, defaultdict, deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from types import CellType, FunctionType, MemberDescriptorType, SimpleNamespace
from typing import Any

import numpy as np

from simopt_rs.execution.serialization.modules import home, is_own

#: The key of a content that has no named items, or too many to go through.
WHOLE = None
MAX_ITEMS = 1000
_DICTS = (dict, defaultdict, OrderedDict)
_METHODS = (FunctionType, staticmethod, classmethod)


class _Plain:
    """Has the size of an object that keeps everything in its ``__dict__``."""


def contents(value: Any) -> dict[Any, Any] | None:
    """The items of an object that `edit` can change; None for any other."""
    kind = type(value)
    if kind in _DICTS:
        if len(value) <= MAX_ITEMS and all(type(key) in (str, int) for key in value):
            return dict(value)
        return {WHOLE: dict(value)}
    if kind is list or kind is deque:
        return {WHOLE: list(value)}
    if kind is set:
        return {WHOLE: set(value)}
    if kind is np.ndarray and _owns_memory(value):
        return {WHOLE: pickle.PickleBuffer(_memory(value))}
    if kind is CellType:
        with suppress(ValueError):
            return {"cell_contents": value.cell_contents}
        return {}
    if issubclass(kind, type):
        if not is_own(home(value)):
            return None
        return _class_attributes(value)
    return _instance_attributes(value)


def _instance_attributes(value: Any) -> dict[str, Any] | None:
    kind = type(value)
    is_plain = kind.__basicsize__ == _Plain.__basicsize__ and kind.__dictoffset__
    if kind in (SimpleNamespace, argparse.Namespace) or (is_plain and is_own(home(kind))):
        return dict(vars(value))
    if _has_only_slots(kind):
        return {name: getattr(value, name) for name in _slots(kind) if hasattr(value, name)}
    return None


def edit(target: Any, items: Mapping[Any, Any], removed: Collection[Any] = ()) -> None:
    """Set some of an object's `contents`, and remove others."""
    if WHOLE in items:
        _refill(target, items[WHOLE])
    elif WHOLE in removed:  # A dict that has grown too large to have items.
        _refill(target, items)
    elif isinstance(target, type | CellType) or _has_only_slots(type(target)):
        # A metaclass or a frozen class may forbid it, or act on it a second time.
        base: Any = object
        if isinstance(target, type):
            base = type
        for key, value in items.items():
            base.__setattr__(target, key, value)
        for key in removed:
            base.__delattr__(target, key)
    else:
        if type(target) in _DICTS:
            table = target
        else:
            table = vars(target)
        table.update(items)
        for key in removed:
            table.pop(key, None)


def _refill(target: Any, content: Any) -> None:
    if isinstance(target, np.ndarray):
        _memory(target)[:] = np.frombuffer(content, np.uint8)
        return
    target.clear()
    if isinstance(target, list | deque):
        target.extend(content)
    else:
        target.update(content)


def _class_attributes(kind: type) -> dict[str, Any]:
    """Without what Python and libraries keep on a class for themselves."""
    return {
        name: value
        for name, value in vars(kind).items()
        if isinstance(value, _METHODS) or not name.startswith(("__", "_abc_"))
    }


def _has_only_slots(kind: type) -> bool:
    """As the user's classes from ``attrs.define`` and ``dataclass(slots=True)`` have."""
    ancestry = kind.__mro__[:-1]
    if not ancestry or not all("__slots__" in vars(each) for each in ancestry):
        return False
    return not kind.__dictoffset__ and is_own(home(kind))


def _slots(kind: type) -> list[str]:
    members = (item for each in kind.__mro__ for item in vars(each).items())
    return [name for name, member in members if type(member) is MemberDescriptorType]


def _owns_memory(array: np.ndarray) -> bool:
    flags = array.flags
    return flags.owndata and flags.writeable and flags.forc and not array.dtype.hasobject


def _memory(array: np.ndarray) -> Any:
    return array.reshape(-1, order="A").view(np.uint8)
