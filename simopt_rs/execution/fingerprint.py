"""A digest of an alternative's parameters that is the same in every process."""

import enum
import functools
import hashlib
import inspect
import random
from collections.abc import Mapping, Sequence, Set
from operator import itemgetter
from pathlib import PurePath
from typing import Any

import numpy as np

from simopt_rs.core.labels.labels import describe
from simopt_rs.core.labels.parameters import attributes, is_simple, parameters
from simopt_rs.execution.lambdas import text_of

_MAX_DEPTH = 100
#: With no seed given, NumPy draws 128 bits. People's seeds are smaller than this.
_DRAWN_ENTROPY = 2**96
_BRIEF = 60


def fingerprint(alternative: Any, format_1: bool = False, *, format_3: bool = False) -> str:
    """Checkpoints store this, so its value for a given alternative must never change.

    That of `format_3` knows a lambda by its bytecode, which differs between versions of Python.
    That of `format_1` also takes in caches and generators, which change with use.
    """
    met: dict[int, tuple[int, Any]] = {}

    def spell(value: Any, depth: int) -> str:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if value is None or isinstance(value, str | bytes | int | float | enum.Enum | range):
            return repr(value)
        if depth > _MAX_DEPTH:
            return "…"
        if isinstance(value, Mapping):
            items = sorted(((spell(k, depth + 1), v) for k, v in value.items()), key=itemgetter(0))
            return "{" + ",".join(f"{key}:{spell(item, depth + 1)}" for key, item in items) + "}"
        if isinstance(value, Set):
            return "{" + ",".join(sorted(spell(item, depth + 1) for item in value)) + "}"
        if isinstance(value, Sequence):
            return "[" + ",".join(spell(item, depth + 1) for item in value) + "]"
        if id(value) in met:  # Objects may refer to each other in circles.
            return f"@{met[id(value)][0]}"
        met[id(value)] = len(met), value
        return spell(_contents(value, format_1, by_bytecode=format_1 or format_3), depth + 1)

    return hashlib.sha256(spell(alternative, 0).encode("utf-8", "surrogatepass")).hexdigest()


def _contents(value: Any, format_1: bool, by_bytecode: bool) -> object:
    """What sets an object apart. The code behind a name is part of the model's version."""
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        name: object = value.__qualname__
        if value.__name__ == "<lambda>":
            name = value.__code__
            if not by_bytecode:
                name = text_of(value.__code__) or name
        bound = [value.__defaults__, value.__kwdefaults__, inspect.getclosurevars(value).nonlocals]
        return [name, *bound]
    if inspect.iscode(value):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, type) or inspect.isroutine(value) or inspect.ismodule(value):
        return describe(value)
    if hasattr(value, "to_dict"):  # Tables, whose attributes are internals.
        return value.to_dict()
    lasting = _lasting(value)
    if lasting and not format_1:
        return lasting
    return [type(value).__qualname__, attributes(value, cached=format_1) or describe(value)]


def _lasting(value: Any) -> object:
    """Stands in for the few kinds of object whose attributes differ from run to run."""
    if isinstance(value, PurePath):
        return ["Path", value.as_posix()]
    if isinstance(value, np.random.SeedSequence):
        if isinstance(value.entropy, int) and value.entropy >= _DRAWN_ENTROPY:
            return ["SeedSequence", None, value.spawn_key]
        return ["SeedSequence", value.entropy, value.spawn_key]
    if isinstance(value, random.Random):
        return ["Random"]
    return None


def summary(alternative: Any) -> dict[str, str]:
    """Its parameters in brief, from which a refusal can name the one that differs."""
    return {path: _in_brief(leaf) for path, leaf in parameters(alternative).items()}


def _in_brief(leaf: object) -> str:
    if is_simple(leaf) and len(describe(leaf)) <= _BRIEF:
        return describe(leaf)
    return _digest(leaf)


def _digest(value: Any) -> str:
    return f"<{type(value).__name__} {fingerprint(value)[:8]}>"
