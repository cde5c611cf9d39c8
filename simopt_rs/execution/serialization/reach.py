"""Whose code a function is, and what it can reach in its module."""

import dis
import functools
import gc
import importlib.util
import itertools
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from simopt_rs.execution.serialization.settings import SCALARS

#: The variables of a module.
Namespace: TypeAlias = dict[str, Any]

_OUR_PACKAGE = __name__.partition(".")[0]
_READS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS", "DELETE_GLOBAL"}
#: With one of these, code can get at a variable of its module without naming it.
_INDIRECT = {"globals", "eval", "exec", "modules", "__globals__"}
#: Walks stop here, as an object such as a logger leads to most of the process.
_MAX_OBJECTS, _NEARBY = 100_000, 300
_IMPORTERS = {"import_module", "__import__", "modules"}


class Mentions(NamedTuple):
    """What a piece of code names, the functions nested in it included."""

    variables: frozenset[str]
    #: Modules that it imports as it runs; a relative name starts with its dots.
    imports: frozenset[str]
    #: Every name in it, attributes too.
    words: frozenset[str]

    @property
    def indirect(self) -> bool:
        return not _INDIRECT.isdisjoint(self.words)


@functools.lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    variables, imports, words = set(), set(), set(code.co_names)
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname in _READS:
            variables.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            level, members = (each.argval for each in steps[position - 2 : position])
            name = "." * level + step.argval
            imports.add(name if members else name.partition(".")[0])
            imports |= {name + "." * bool(step.argval) + member for member in members or ()}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = mentions(constant)
            variables |= inner.variables
            imports |= inner.imports
            words |= inner.words
        elif isinstance(constant, str) and not _IMPORTERS.isdisjoint(code.co_names):
            imports.add(constant)
    return Mentions(frozenset(variables), frozenset(imports), frozenset(words))


def variables_of(function: FunctionType) -> Namespace:
    """The module's variables that a function names."""
    namespace = function.__globals__
    names = sorted(mentions(function.__code__).variables)
    return {name: namespace[name] for name in names if name in namespace}


def modules_of(function: FunctionType) -> Iterator[ModuleType]:
    """The loaded modules that a function imports, or reaches as ``package.module``."""
    said = mentions(function.__code__)
    values = list(variables_of(function).values())
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            values.append(cell.cell_contents)
    names = [value.__name__ for value in values if isinstance(value, ModuleType)]
    for name in sorted(said.imports):
        with suppress(ImportError):
            names.append(importlib.util.resolve_name(name, function.__globals__.get("__package__")))
    for name in names:
        if isinstance(module := sys.modules.get(name), ModuleType):
            yield module
            names += [f"{name}.{word}" for word in sorted(said.words)]


def module_of(namespace: Namespace) -> ModuleType | None:
    """The imported module that has these variables. Code run by ``exec`` has none."""
    for name in (namespace.get("__name__"), getattr(namespace.get("__spec__"), "name", None)):
        module = sys.modules.get(name or "")
        if getattr(module, "__dict__", None) is namespace:
            return module
    return None


def name_of(namespace: Namespace) -> str:
    """The name to import a module by. Some of the standard library's call themselves otherwise."""
    return str(getattr(namespace.get("__spec__"), "name", namespace.get("__name__")))


def home(value: object) -> Namespace | None:
    """The variables of the module that a class or function says it is from."""
    name = getattr(value, "__module__", None)
    module = sys.modules.get(name) if isinstance(name, str) else None
    return vars(module) if isinstance(module, ModuleType) else None


def is_own(namespace: Namespace | None) -> bool:
    """Whether a module is the user's: a script, a notebook, or source that is not installed."""
    if namespace is None:
        return False
    name, file = name_of(namespace), namespace.get("__file__")
    if namespace.get("__name__") == "__main__" or module_of(namespace) is None:
        return True
    if name.partition(".")[0] == _OUR_PACKAGE:
        return False
    depth = name.count(".")
    if isinstance(file, str):
        return file.endswith(".py") and not _is_installed(file, depth + ("__path__" in namespace))
    if folders := list(namespace.get("__path__", ())):  # A package with no __init__.py.
        return not _is_installed(folders[0], depth)
    # Extensions make modules with no file, such as torch.ops; so do users, at the top level.
    return not depth and namespace.get("__spec__") is None and name not in sys.stdlib_module_names


def is_importable(namespace: Namespace) -> bool:
    """Whether a worker may import the module. One that is still loading would start a run."""
    spec = namespace.get("__spec__")
    return (
        spec is not None
        and spec.name == namespace.get("__name__")
        and module_of(namespace) is not None
        and not getattr(spec, "_initializing", False)
    )


def is_own_function(home: Namespace | None, namespace: Namespace | None) -> bool:
    """A decorator's wrapper claims one module, and has the variables of another."""
    if home is None or namespace is None:
        return is_own(namespace) and not (namespace and _is_of_a_library(namespace))
    return is_own(home) or (is_own(namespace) and bool(module_of(namespace)))


def _is_of_a_library(namespace: Namespace) -> bool:
    """For a module that has put some other object in its place in `sys.modules`."""
    file = namespace.get("__file__")
    return bool(namespace.get("__spec__")) and isinstance(file, str) and _is_installed(file, 0)


def is_member(value: Any, home: Namespace) -> bool:
    """Whether importing gives a class or function of this name."""
    try:
        found = functools.reduce(getattr, value.__qualname__.split("."), module_of(home))
    except AttributeError:
        return False
    return found is value and is_importable(home)


def is_importable_code(value: object) -> bool:
    if not issubclass(type(value), FunctionType | type):
        return False
    space = home(value)
    return space is not None and is_own(space) and is_importable(space)


def code_inside(value: object) -> Iterator[object]:
    """The user's functions and classes that a value holds, as a decorator holds its function."""
    met, waiting = {id(value)}, [value]
    for each in itertools.islice(waiting, _NEARBY):
        if is_importable_code(each):
            yield each
        if each is value or not is_importable_code(each):
            fresh = {id(part): part for part in _parts(each)[2] if id(part) not in met}
            met.update(fresh)
            waiting += fresh.values()


def walk(roots: list[Any], variables: dict[tuple[int, str], Namespace]) -> list[Any]:
    """The objects that the roots lead to, noting the user's module variables on the way."""
    met: dict[int, object] = {}
    waiting = list(roots)
    for value in waiting:
        if type(value) in SCALARS or id(value) in met or len(met) > _MAX_OBJECTS:
            continue
        met[id(value)] = value
        space, names, others = _parts(value)
        variables.update({(id(space), name): space for name in names})
        waiting += [space[name] for name in names] + others
    return list(met.values())


def _parts(value: Any) -> tuple[Namespace, list[str], list[Any]]:
    """A module's variables, the names among them that a value uses, and what else it holds."""
    kind = type(value)
    if issubclass(kind, ModuleType):
        own = is_own(vars(value))
        return vars(value), [name for name in vars(value) if own and name[:2] != "__"], []
    if kind is FunctionType:
        held = [value.__closure__, value.__defaults__]
        if not is_own(value.__globals__):
            return {}, [], held
        names = list(variables_of(value))
        return value.__globals__, names, [*held, *modules_of(value)]
    if issubclass(kind, type):
        return {}, [], [*vars(value).values(), *value.__bases__] if is_own(home(value)) else []
    return {}, [], [] if kind is FrameType else [kind, *gc.get_referents(value)]


@functools.cache
def _is_installed(path: str, depth: int) -> bool:
    parents = Path(path).absolute().parents
    if {"site-packages", "dist-packages"} & {parent.name for parent in parents}:
        return True
    if Path(sysconfig.get_path("stdlib")) in parents:
        return True
    return any(parents[min(depth, len(parents) - 1)].glob("*.dist-info"))
