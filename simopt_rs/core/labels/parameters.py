"""Looking inside an alternative for the values that define it."""

import enum
import functools
import inspect
import random
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

#: Their state is where they happen to be in their stream, which is no parameter.
GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_SIMPLE = (str, int, float, enum.Enum, PurePath, np.generic, type, type(None))
_MAX_DEPTH, _MAX_FIELDS, _SHORT_SEQUENCE = 3, 200, 8


def parameters(alternative: Any, depth: int = _MAX_DEPTH) -> dict[str, Any]:
    """Its values by dotted path, such as ``"staff.nurses"``. A bare value has the path ``""``."""
    if depth:
        parts = _parts(alternative)
    else:
        parts = {}
    if not 0 < len(parts) <= _MAX_FIELDS:
        return {"": alternative}
    return {
        f"{name}.{path}" if path else str(name): leaf
        for name, part in parts.items()
        for path, leaf in parameters(part, depth - 1).items()
    }


def is_simple(value: Any) -> bool:
    """Whether the value says all about itself in a few words."""
    if isinstance(value, np.ndarray) and value.size <= _SHORT_SEQUENCE:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return len(value) <= _SHORT_SEQUENCE and all(isinstance(each, _SIMPLE) for each in value)
    return isinstance(value, _SIMPLE) or inspect.isroutine(value)


def attributes(value: object, cached: bool = False) -> dict[str, Any]:
    """An object's attributes; only if `cached`, also those that cached properties have filled."""
    kind = type(value)
    slots = [name for base in kind.__mro__ for name in getattr(base, "__slots__", ())]
    return {
        name: getattr(value, name, None)
        for name in [*slots, *getattr(value, "__dict__", ())]
        if not name.startswith("__") and (cached or not _is_cache(kind, name))
    }


def _is_cache(kind: type, name: str) -> bool:
    descriptor = type(inspect.getattr_static(kind, name, None))
    return "cached" in descriptor.__name__.lower() and hasattr(descriptor, "__get__")


def _parts(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, (*_SIMPLE, *GENERATORS)) or inspect.ismodule(value):
        return {}
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    if isinstance(value, functools.partial):
        return {"function": value.func, "arguments": value.args, **value.keywords}
    if inspect.isfunction(value):
        return _bound_values(value)
    if inspect.ismethod(value):
        return _parts(value.__self__)
    if hasattr(value, "to_dict") and hasattr(value, "shape"):  # Its attributes are internals.
        if len(value.shape) != 1:
            return {}
        return dict(value.to_dict())
    return attributes(value)


def _bound_values(function: Any) -> dict[str, Any]:
    """What a function has closed over, and its defaults."""
    code = function.__code__
    defaults = function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
    values = dict(zip(names, defaults, strict=False)) | (function.__kwdefaults__ or {})
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            values[name] = cell.cell_contents
    return values
