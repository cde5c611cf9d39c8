"""What a model can reach: the user's code, and the variables and libraries behind it."""

import dis
import functools
import gc
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.execution.serialization.modules import Namespace, home, is_own, name_of, variables
from simopt_rs.execution.serialization.settings import SCALARS

_READS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS", "DELETE_GLOBAL"}
#: With one of these, code can get at a variable of its module without naming it.
_INDIRECT = {"globals", "eval", "exec", "modules", "__globals__"}
_IMPORTERS = {"import_module", "__import__", "modules"}
MAKE_SCRATCH = {"mkdtemp", "mkstemp", "TemporaryDirectory", "NamedTemporaryFile", "getpid"}
#: An object from one of these leads to most of the process, and to what other threads are using.
_DEAD_ENDS = {"asyncio", "concurrent", "distributed", "ipykernel", "logging", "multiprocessing"}
_DEAD_ENDS |= {"queue", "threading"}


class Mentions(NamedTuple):
    """What a piece of code names, the functions nested in it included."""

    read: frozenset[str]
    assigned: frozenset[str]
    #: Modules that it imports as it runs; a relative name starts with its dots.
    imports: frozenset[str]
    #: Every name in it, attributes too.
    words: frozenset[str]
    #: The attributes that it assigns.
    attributes: frozenset[str]
    makes_a_set: bool


class ObjectGraph:
    """Everything that some values lead to, as far as `limit` objects."""

    def __init__(self, roots: Iterable[object], limit: int = sys.maxsize) -> None:
        self.objects: dict[int, Any] = {}
        #: The user's modules, and the variables used of each, by the id of the namespace.
        self.namespaces: dict[int, Namespace] = {}
        self.names: dict[int, set[str]] = {}
        #: The namespaces of which any variable might be used.
        self.whole: set[int] = set()
        #: The variables in which the code keeps a scratch place that it makes on first use.
        self.scratch: set[tuple[str, str]] = set()
        self.libraries: set[str] = set()
        #: What each of the user's functions names, and all the words of that.
        self.code: list[Mentions] = []
        self.words: set[str] = set()
        waiting = list(roots)
        for value in waiting:
            if id(value) not in self.objects and len(self.objects) < limit:
                self.objects[id(value)] = value
                waiting += filter(_may_lead_on, self._parts(value)[:limit])

    @property
    def packages(self) -> set[str]:
        """The top-level names of the `libraries`."""
        return {name.partition(".")[0] for name in self.libraries}

    def only_reads(self, name: str) -> bool:
        """Whether the code uses a variable of this name, and never assigns one."""
        assigns = any(name in each.assigned or name in each.attributes for each in self.code)
        return name in self.words and not assigns

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if issubclass(kind, ModuleType):
            return self._use(vars(value), None)
        if kind is FunctionType:
            held = [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]
            return [*held, *self._definition(value), *self._named_by(value)]
        if issubclass(kind, type):
            if is_own(home(value)):
                held = [*vars(value).values(), *value.__bases__, kind]
            else:
                held = []
            return [*held, *self._definition(value)]
        if kind is np.ndarray:
            if value.dtype != object:
                return []
            return list(value.flat)
        is_namespace = kind is dict and "__builtins__" in value
        if (
            is_namespace
            or kind is FrameType
            or str(kind.__module__).partition(".")[0] in _DEAD_ENDS
        ):
            return [kind]
        return [kind, *gc.get_referents(value)]

    def _definition(self, value: Any) -> list[Any]:
        namespace = home(value)
        if namespace is None:
            return []
        if "<" in value.__qualname__:  # It is local to a function.
            return self._use(namespace, [])
        return self._use(namespace, [value.__qualname__.partition(".")[0]])

    def _named_by(self, function: FunctionType) -> list[Any]:
        namespace = function.__globals__
        if not is_own(namespace):
            return []
        said = mentions(function.__code__)
        self.code.append(said)
        self.words |= said.words
        if said.words & MAKE_SCRATCH:
            self.scratch |= {(name_of(namespace), name) for name in said.assigned}
        if said.words & _INDIRECT:
            names = None
        else:
            names = said.read | said.assigned
        return [*self._use(namespace, names), *imported_by(function)]

    def _use(self, namespace: Namespace, names: Iterable[str] | None) -> list[Any]:
        """Note that these variables are used, or all if None, and return their values."""
        key = id(namespace)
        if not is_own(namespace):
            self.libraries.add(name_of(namespace))
            return []
        if key in self.whole:
            return []
        if names is None:
            self.whole.add(key)
        found = variables(namespace, names)
        self.namespaces[key] = namespace
        self.names.setdefault(key, set()).update(names or found)
        return list(found.values())


def _may_lead_on(value: object) -> bool:
    """Python does not track a tuple that holds only numbers and text."""
    kind = type(value)
    return kind not in SCALARS and (kind is not tuple or gc.is_tracked(value))


@functools.lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    pieces = list(_with_nested(code))
    steps = [step for piece in pieces for step in dis.get_instructions(piece)]
    constants = [constant for piece in pieces for constant in piece.co_consts]
    builds_a_set = any(step.opname == "BUILD_SET" for step in steps)
    return Mentions(
        read=frozenset(step.argval for step in steps if step.opname in _READS),
        assigned=frozenset(step.argval for step in steps if step.opname == "STORE_GLOBAL"),
        imports=frozenset(name for piece in pieces for name in _imports(piece)),
        words=frozenset(name for piece in pieces for name in piece.co_names),
        attributes=frozenset(step.argval for step in steps if step.opname == "STORE_ATTR"),
        makes_a_set=builds_a_set or frozenset in map(type, constants),
    )


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _imports(code: CodeType) -> Iterator[str]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        level, members = (each.argval for each in steps[position - 2 : position])
        name = "." * level + step.argval
        if not members:
            yield name.partition(".")[0]
            continue
        yield name
        if step.argval:
            name += "."
        yield from (name + member for member in members)
    if not _IMPORTERS.isdisjoint(code.co_names):
        yield from (constant for constant in code.co_consts if isinstance(constant, str))


def imported_by(function: FunctionType) -> Iterator[ModuleType]:
    """The loaded modules that a function imports as it runs."""
    for name in sorted(mentions(function.__code__).imports):
        with suppress(ImportError, KeyError):
            package = function.__globals__.get("__package__")
            yield sys.modules[importlib.util.resolve_name(name, package)]
