"""The worker's side: import the user's modules if they are there, then make them the caller's.

Importing does what a module's top level does to libraries, and gives the values that cannot be
sent, such as connections. Everything that can be sent is then overwritten, code included.
"""

import builtins
import enum
import functools
import importlib
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

from simopt_rs.execution.serialization import settings

#: Stand-ins for scripts and notebooks. A worker's own ``__main__`` is not ours to overwrite.
_scripts: dict[str, ModuleType] = {}


class Source(NamedTuple):
    """A module of the user's."""

    name: str
    #: None if a worker may import it. Otherwise it tells this script from all others.
    script: str | None
    #: Its ``__file__``, ``__package__`` and ``__path__``.
    location: dict[str, Any]
    #: Whether the caller has it in `sys.modules`.
    listed: bool


class Parcel(NamedTuple):
    """A packed value. `body` is a pickle of it, then pickles of variables to set."""

    python: str
    sources: list[Source]
    settings: list[settings.Setting]
    body: bytes


def unpack(payload: bytes) -> Any:
    parcel: Parcel = pickle.loads(payload)
    if parcel.python != sys.implementation.cache_tag:
        raise RuntimeError(f"it runs {sys.implementation.cache_tag}, not {parcel.python}")
    # All imports come first, as one module's top level may set another's variables.
    for source in parcel.sources:
        module(source)
    stream = io.BytesIO(parcel.body)
    loader = pickle.Unpickler(stream)
    value = loader.load()
    while stream.tell() < len(parcel.body):
        set_variables(*loader.load())
    settings.apply(parcel.settings)
    return value


def main_script() -> ModuleType | None:
    """The stand-in for the caller's ``__main__``, if the model has needed it."""
    return next((each for key, each in _scripts.items() if key.startswith("__main__")), None)


def module(source: Source) -> ModuleType:
    if source.script is None:
        try:
            return importlib.import_module(source.name)
        except (Exception, SystemExit):  # It is not on this machine, or is being edited.
            return _blank(source, source.name)
    if source.script not in _scripts:
        name = source.script if source.name in ("__main__", "__mp_main__") else source.name
        _scripts[source.script] = _blank(source, name)
    return _scripts[source.script]


def _blank(source: Source, name: str) -> ModuleType:
    blank = ModuleType(name)
    vars(blank).update(source.location, __builtins__=builtins)  # Compiled code imports through it.
    if source.listed:
        sys.modules[name] = blank
    return blank


def set_variables(owner: Any, path: tuple[str, ...], variables: dict[str, Any]) -> None:
    """Update a module, or a dict or an object that importing has put in it."""
    with suppress(AttributeError, KeyError):  # The model fails on that, if it needs it.
        for name in path:
            owner = owner[name] if isinstance(owner, dict) else getattr(owner, name)
        (owner if isinstance(owner, dict) else vars(owner)).update(variables)


def function(code: bytes, owner: ModuleType, closure: tuple[CellType, ...] | None) -> FunctionType:
    return FunctionType(marshal.loads(code), vars(owner), closure=closure)


def fill_function(
    target: FunctionType, state: tuple[dict[str, Any], dict[str, Any], list[str], object]
) -> None:
    attributes, variables, unshadowed, _ = state
    for name, value in attributes.items():
        setattr(target, name, value)
    target.__globals__.update(variables)
    for name in unshadowed:  # An edited file may have come to hide a built-in.
        target.__globals__.pop(name, None)


def cell() -> CellType:
    return CellType()


def fill_cell(target: CellType, state: tuple[Any]) -> None:
    (target.cell_contents,) = state


def cached(wrapped: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(wrapped)


def imported(owner: ModuleType, qualname: str) -> Any:
    return functools.reduce(getattr, qualname.split("."), owner)


def set_attributes(target: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def shape(kind: type) -> tuple[str, frozenset[str]]:
    """What cannot be changed on an existing class, and the names that it defines."""
    members = [(m.name, repr(m.value)) for m in kind] if issubclass(kind, enum.Enum) else None
    fixed = [base.__qualname__ for base in kind.__mro__], vars(kind).get("__slots__"), members
    names = (name for name, value in vars(kind).items() if name[:2] != "__" or callable(value))
    return repr(fixed), frozenset(names)


def reused_or_made(
    owner: ModuleType,
    qualname: str,
    wanted: tuple[str, frozenset[str]],
    make: Callable[..., type],
    arguments: tuple[Any, ...],
) -> type:
    """The imported class, which libraries may know already, unless its source has changed."""
    try:
        kind: type = imported(owner, qualname)
        fixed, names = shape(kind)
    except (AttributeError, TypeError):
        return make(*arguments)
    same_bases = all(base in kind.__bases__ for base in _classes_among(arguments))
    return kind if same_bases and fixed == wanted[0] and names <= wanted[1] else make(*arguments)


def _classes_among(arguments: tuple[Any, ...]) -> list[type]:
    """The bases, which are the one tuple among the arguments that make a class."""
    bases = next((each for each in arguments if type(each) is tuple), ())
    return [base for base in bases if type(base) is not FunctionType and isinstance(base, type)]
