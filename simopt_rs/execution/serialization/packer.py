"""The pickler that keeps the user's functions and classes members of their modules."""

import abc
import builtins
import enum
import functools
import marshal
import pickle
import re
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import cloudpickle

from simopt_rs.execution.serialization import reach, settings, unpacking
from simopt_rs.execution.serialization.reach import Namespace

_PROCESS = uuid.uuid4().hex[:8]
_CACHED_FUNCTION = type(functools.cache(len))
_FUNCTION_FIELDS = (
    *("__name__", "__qualname__", "__module__", "__doc__"),
    *("__defaults__", "__kwdefaults__", "__dict__"),
)
#: What the import system keeps in a module, of which a worker has its own.
_MACHINERY = re.compile(r"__(name|file|path|package|spec|loader|cached|builtins)__")
#: That, and a notebook's record of its inputs and outputs.
_HISTORY = re.compile(r"_+|_i+\d*|_\d+|_[iod]h|In|Out|exit|quit|get_ipython|__\w+__")
#: How far into a variable that cannot be pickled its other parts are still sent.
_MAX_DEPTH = 3
_Path: TypeAlias = tuple[str, ...]
_by_value = threading.RLock()


class Owner:
    """Pickles as the module that has these variables, without them."""

    def __init__(self, namespace: Namespace) -> None:
        self.namespace = namespace


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: Any, round_trip: Callable[[object], None], **options: Any) -> None:
        """`round_trip` raises for a value that would not arrive."""
        super().__init__(stream, **options)
        self._round_trip = round_trip
        self.sources: dict[int, unpacking.Source] = {}
        self.packages: set[str] = set()
        self.left_behind: set[str] = set()
        #: Variables to send after the value. Following all at once would overflow the stack.
        self.later: deque[tuple[Namespace, _Path, Namespace]] = deque()
        #: Whether the model surely uses what is being packed, and not only might.
        self.needed = True
        self._whole: set[int] = set()
        self._problems: dict[int, tuple[object, str | None]] = {}
        self._singletons: dict[type, dict[int, str]] = {}

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if kind is Owner:
            return self._reference(obj.namespace)
        if issubclass(kind, ModuleType):
            self._follow(vars(obj))
            return self._reference(vars(obj)) if reach.is_own(vars(obj)) else NotImplemented
        if issubclass(kind, type):
            return self._class(obj)
        if kind is FunctionType or kind is _CACHED_FUNCTION:
            return self._function(obj)
        if kind is CellType:
            return _cell(obj)
        if kind is functools.cached_property:  # Before Python 3.12 it holds a lock.
            return kind, (obj.func,), {"attrname": obj.attrname}
        return self._singleton(obj)

    def sendable(self, namespace: Namespace, values: Namespace, path: _Path = ()) -> Namespace:
        """Those that can be pickled of a module's variables, or of what it holds at `path`."""
        kept = {}
        for name, value in values.items():
            if (problem := self._problem(value)) is None:
                kept[name] = value
            elif reach.is_importable(namespace):
                self._leave(namespace, (*path, name), value)
            elif self.needed:
                raise pickle.PicklingError(f"it uses {'.'.join((*path, name))}: {problem}")
        return kept

    def _leave(self, namespace: Namespace, path: _Path, value: Any) -> None:
        """The worker keeps what it imported. Send what can be sent of its parts and of its code."""
        parts = None
        if issubclass(type(value), dict):
            parts = value
        elif type(value) is SimpleNamespace or reach.is_own(reach.home(type(value))):
            parts = getattr(value, "__dict__", None)
        if parts and len(path) < _MAX_DEPTH and all(type(key) is str for key in parts):
            self.later.append((namespace, path, dict(parts)))
        else:
            self.left_behind.add(".".join((namespace["__name__"], *path)))
        for each in reach.code_inside(value):
            self._follow(reach.home(each))

    def _problem(self, value: object) -> str | None:
        if type(value) in settings.SCALARS:
            return None
        if id(value) not in self._problems:
            try:
                self._round_trip(value)
                self._problems[id(value)] = value, None
            except Exception as error:
                self._problems[id(value)] = value, str(error)
        return self._problems[id(value)][1]

    def _reference(self, namespace: Namespace) -> Any:
        name = str(namespace.get("__name__"))
        if not reach.is_own(namespace):
            return __import__, (reach.name_of(namespace), None, None, ["__name__"])
        if id(namespace) not in self.sources:
            script = None if reach.is_importable(namespace) else f"{name}{_PROCESS}{id(namespace)}"
            location = {key: namespace.get(key) for key in ("__file__", "__package__")}
            if "__path__" in namespace:
                location["__path__"] = list(namespace["__path__"])
            listed = reach.module_of(namespace) is not None
            self.sources[id(namespace)] = unpacking.Source(name, script, location, listed)
        return unpacking.module, (self.sources[id(namespace)],)

    def _follow(self, namespace: Namespace | None) -> None:
        """Send the state of a module of which the model might use anything."""
        if namespace is None or id(namespace) in self._whole:
            return
        self._whole.add(id(namespace))
        if reach.is_own(namespace):
            state = {k: v for k, v in namespace.items() if not _HISTORY.fullmatch(k)}
            self.later.append((namespace, (), state))
        else:
            self.packages.add(str(namespace.get("__name__")).partition(".")[0])

    def _function(self, function: Any) -> Any:
        home = reach.home(function)
        namespace = function.__globals__ if type(function) is FunctionType else home
        if not reach.is_own_function(home, namespace):
            self._follow(home)
            return super().reducer_override(function)
        if home and reach.is_member(function, home) and self._problem(function):
            self._leave(home, tuple(function.__qualname__.split(".")), function)
            return unpacking.imported, (Owner(home), function.__qualname__)
        if type(function) is _CACHED_FUNCTION:
            return unpacking.cached, (function.__wrapped__, function.cache_parameters())
        attributes = {name: getattr(function, name) for name in _FUNCTION_FIELDS}
        code = marshal.dumps(function.__code__)  # Unlike cloudpickle's, it keeps its file name.
        arguments = code, Owner(function.__globals__), function.__closure__
        state = attributes, *self._surroundings(function)
        return unpacking.function, arguments, state, None, None, unpacking.fill_function

    def _surroundings(self, function: FunctionType) -> tuple[Namespace, list[str], object]:
        """The variables that a function needs, the built-ins that it uses, and its modules."""
        namespace, said = function.__globals__, reach.mentions(function.__code__)
        if not reach.is_own(namespace):  # A library's decorator around the user's function.
            return {}, [], None
        if said.indirect:
            self._follow(namespace)
        used = {k: v for k, v in reach.variables_of(function).items() if not _MACHINERY.match(k)}
        code = {name: value for name, value in used.items() if reach.is_importable_code(value)}
        if code:
            self.later.append((namespace, (), code))
        data = self.sendable(namespace, {k: v for k, v in used.items() if k not in code})
        unshadowed = sorted(said.variables & vars(builtins).keys() - namespace.keys())
        return data, unshadowed, list(reach.modules_of(function))

    def _class(self, kind: type) -> Any:
        home = reach.home(kind)
        if home is None or not reach.is_own(home):
            self._follow(home)
            return super().reducer_override(kind)
        place, path = (Owner(home), kind.__qualname__), tuple(kind.__qualname__.split("."))
        member = reach.is_member(kind, home)
        if member and not _has_ordinary_metaclass(kind):
            # What a library's metaclass has put on the class is best left to the import.
            simple = {name: item for name, item in vars(kind).items() if _is_written(name, item)}
            state = self.sendable(home, simple, path)
            return unpacking.imported, place, state, None, None, unpacking.set_attributes
        make, arguments, (attributes, slots), *rest = self._by_value(kind, home)
        filling = self.sendable(home, attributes, path), slots
        if member:
            arguments = *place, unpacking.shape(kind), make, arguments
            make = unpacking.reused_or_made
        return make, arguments, filling, *rest

    def _by_value(self, kind: type, home: Namespace) -> Any:
        module = reach.module_of(home)
        with _by_value:
            if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
                return super().reducer_override(kind)
            cloudpickle.register_pickle_by_value(module)
            try:
                return super().reducer_override(kind)
            finally:
                cloudpickle.unregister_pickle_by_value(module)

    def _singleton(self, value: object) -> Any:
        """A library's one object goes by name: a copy of `random`'s generator is never seeded."""
        kind = type(value)
        if kind not in self._singletons:
            home = reach.home(kind)
            named = {} if home is None or home is vars(builtins) or reach.is_own(home) else home
            self._singletons[kind] = {id(v): k for k, v in list(named.items()) if type(v) is kind}
            if named:
                self._follow(named)
        name = self._singletons[kind].get(id(value))
        if name is None:
            return NotImplemented
        return getattr, (sys.modules[kind.__module__], name)


def _has_ordinary_metaclass(kind: type) -> bool:
    foreign = (each for each in type(kind).__mro__ if not reach.is_own(reach.home(each)))
    return next(foreign) in (type, abc.ABCMeta, enum.EnumType)


def _is_written(name: str, item: object) -> bool:
    """Whether a class attribute is the user's method or setting, and not a library's doing."""
    if type(item) in (FunctionType, property, staticmethod, classmethod):
        code = getattr(item, "fget", None) or getattr(item, "__func__", item)
        return reach.is_importable_code(code)
    return name[0] != "_" and (settings.is_plain(item) or type(item).__module__ == "numpy")


def _cell(cell: CellType) -> Any:
    """Cells keep their identity, so that closures which share a variable still do."""
    try:
        return unpacking.cell, (), (cell.cell_contents,), None, None, unpacking.fill_cell
    except ValueError:
        return unpacking.cell, ()
