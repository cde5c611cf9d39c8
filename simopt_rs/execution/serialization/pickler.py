"""cloudpickle, with the user's functions still members of their modules.

By itself it gives each function a private copy of its variables, which loses ``module.X = 1``
inside the model.
"""

import builtins
import functools
import importlib
import marshal
import mmap
import sys
import threading
import uuid
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import attrs
import cloudpickle
import numpy as np

from simopt_rs.execution.serialization import modules
from simopt_rs.execution.serialization.modules import Namespace, home, is_own
from simopt_rs.execution.serialization.object_graph import imported_by

CACHED_FUNCTION = type(functools.cache(len))
#: A view of a larger array than this goes as a copy, unless the worker has the array.
_MAX_BASE_BYTES = 2**24
_PROCESS = uuid.uuid4().hex[:8]
_registry_lock = threading.RLock()
#: Stand-ins for scripts and notebooks. A worker's own ``__main__`` is not ours to overwrite.
_stand_ins: dict[str, ModuleType] = {}


@attrs.frozen
class Receiver:
    """What the receiver has already, and so is not sent."""

    #: The user's modules that it imports. Any other goes by value, as a script does.
    modules: Collection[str]
    #: The objects that importing makes there too: the place of each, by its id here.
    places: Mapping[int, tuple[Any, ...]] = attrs.Factory(dict)
    #: The ids of those functions and classes of its modules that differ here.
    redefined: Collection[int] = ()
    #: Whether it can open our files.
    files: bool = True


class ModuleVariables(NamedTuple):
    """Pickles as the receiver's namespace for this module, and not as its content."""

    namespace: Namespace


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    max_base_bytes = _MAX_BASE_BYTES

    def __init__(self, stream: Any, receiver: Receiver, **options: Any) -> None:
        super().__init__(stream, **options)
        self.receiver = receiver

    def persistent_id(self, obj: object) -> object:
        return self.receiver.places.get(id(obj))

    def reducer_override(self, obj: Any) -> Any:
        kind: Any = type(obj)
        if kind is ModuleVariables:
            return _variables_of, self._module(obj.namespace)
        if issubclass(kind, ModuleType) and is_own(vars(obj)):
            return self._module(vars(obj))
        if is_definition(obj):
            return self._definition(obj)
        if kind is CodeType:  # Unlike cloudpickle's, it keeps the file name for tracebacks.
            return marshal.loads, (marshal.dumps(obj),)
        if kind is CellType:
            return _cell(obj)
        if kind is functools.cached_property:  # Before Python 3.12 it holds a lock.
            return kind, (obj.func,), {"attrname": obj.attrname}
        if kind is np.ndarray or kind is np.memmap:
            return self._array(obj)
        for name in _instances_in_library(kind):
            # A library's one object goes by name: a copy of `random`'s generator is never seeded.
            if getattr(sys.modules[kind.__module__], name, None) is obj:
                return getattr, (sys.modules[kind.__module__], name)
        return super().reducer_override(obj)

    def is_script(self, namespace: Namespace) -> bool:
        imported = namespace.get("__name__") in self.receiver.modules and modules.module_of(
            namespace
        )
        return is_own(namespace) and not imported

    def _module(self, namespace: Namespace) -> tuple[Callable[..., ModuleType], tuple[Any, ...]]:
        if not self.is_script(namespace):
            return importlib.import_module, (modules.name_of(namespace),)
        location = {key: namespace.get(key) for key in ("__name__", "__file__", "__package__")}
        if "__path__" in namespace:
            location["__path__"] = list(namespace["__path__"])
        key = f"{namespace.get('__name__')}{_PROCESS}{id(namespace)}"
        return _stand_in, (key, location, modules.module_of(namespace) is not None)

    def _definition(self, value: Any) -> Any:
        namespace = home(value)
        importable = namespace is not None and not self.is_script(namespace)
        if importable and is_member(value) and id(value) not in self.receiver.redefined:
            return NotImplemented
        if type(value) is CACHED_FUNCTION:
            attributes = {k: v for k, v in vars(value).items() if k != "cache_parameters"}
            return _cached, (value.__wrapped__, value.cache_parameters()), attributes
        if isinstance(value, type):
            return self._by_value(value)
        make, (code, *_), (attributes, slots), *rest = self._by_value(value)
        arguments = code, ModuleVariables(value.__globals__), None, None, value.__closure__
        slots["__closure__"] = None
        if self.is_script(value.__globals__):
            slots["__globals__"] = modules.variables(value.__globals__, slots["__globals__"])
            slots["_cloudpickle_submodules"] += imported_by(value)
        else:
            slots["__globals__"], slots["_cloudpickle_submodules"] = {}, []
        return make, arguments, (attributes, slots), *rest

    def _by_value(self, value: Any) -> Any:
        module = sys.modules.get(str(value.__module__))
        with _registry_lock:
            if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
                return super().reducer_override(value)
            cloudpickle.register_pickle_by_value(module)
            try:
                return super().reducer_override(value)
            finally:
                cloudpickle.unregister_pickle_by_value(module)

    def _array(self, array: Any) -> Any:
        """A mapped array is mapped again, and a view stays a view."""
        if self._is_mapped(array):
            # What a worker writes stays its own, as it would in a copy.
            if array.mode == "r":
                mode = "r"
            else:
                mode = "c"
            if np.isfortran(array):
                order = "F"
            else:
                order = "C"
            return np.memmap, (array.filename, array.dtype, mode, array.offset, array.shape, order)
        base = array.base
        if not (isinstance(base, np.ndarray) and base.flags.forc and not base.dtype.hasobject):
            return NotImplemented
        is_free = id(base) in self.receiver.places or self._is_mapped(base)
        if not is_free and base.nbytes > self.max_base_bytes:
            return NotImplemented
        offset = array.ctypes.data - base.ctypes.data
        return np.ndarray, (array.shape, array.dtype, base, offset, array.strides)

    def _is_mapped(self, array: Any) -> bool:
        is_whole_map = isinstance(array.base, mmap.mmap) and type(array) is np.memmap
        if not (self.receiver.files and is_whole_map):
            return False
        return array.mode != "c" and bool(array.filename) and Path(str(array.filename)).exists()


def main_script() -> ModuleType | None:
    """The stand-in for the caller's ``__main__``, if the model has needed it."""
    return next((each for key, each in _stand_ins.items() if key.startswith("__main__")), None)


def is_definition(value: Any) -> bool:
    """Whether this is a function or a class of the user's, or a library's wrapper around one."""
    kind = type(value)
    if kind is FunctionType and home(value) is None:
        return is_own(value.__globals__)
    return (kind in (FunctionType, CACHED_FUNCTION) or issubclass(kind, type)) and is_own(
        home(value)
    )


def is_member(definition: Any) -> bool:
    """Whether its module has it under its own name."""
    with_dots = definition.__qualname__.split(".")
    try:
        found = functools.reduce(getattr, with_dots, sys.modules[definition.__module__])
    except (AttributeError, KeyError):
        return False
    return found is definition


@functools.lru_cache(maxsize=1024)
def _instances_in_library(kind: type) -> list[str]:
    namespace = home(kind)
    if namespace is None or namespace is vars(builtins) or is_own(namespace):
        return []
    return [name for name, value in list(namespace.items()) if type(value) is kind]


def _cell(cell: CellType) -> Any:
    """Cells keep their identity, so that closures which share a variable still do."""
    try:
        return _empty_cell, (), (None, {"cell_contents": cell.cell_contents})
    except ValueError:
        return _empty_cell, ()


def _empty_cell() -> CellType:
    return CellType()


def _cached(wrapped: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(wrapped)


def _variables_of(function: Callable[..., ModuleType], arguments: tuple[Any, ...]) -> Namespace:
    return vars(function(*arguments))


def _stand_in(key: str, location: Namespace, listed: bool) -> ModuleType:
    if key not in _stand_ins:
        _stand_ins[key] = ModuleType(key)
        # Compiled code imports through the built-ins of its caller.
        vars(_stand_ins[key]).update(location, __builtins__=builtins)
        if location["__name__"] in ("__main__", "__mp_main__"):
            _stand_ins[key].__name__ = key
    if listed:
        sys.modules[_stand_ins[key].__name__] = _stand_ins[key]
    return _stand_ins[key]
