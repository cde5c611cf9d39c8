"""Settings on installed packages, which a worker imports instead of being sent their code."""

import copy
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from simopt_rs.execution.serialization.modules import home, is_own

SCALARS = (bool, int, float, str, bytes, type(None))
#: A larger container is a table of the package's own, not a setting.
_MAX_ITEMS = 1000
#: These carry out the run, and a worker's own state of them must stay as it is.
_MACHINERY = {__name__.partition(".")[0], "cloudpickle", "dask", "distributed", "tornado"}


class LibraryValue(NamedTuple):
    module: str
    #: The class or object in the module that holds it, if the module itself does not.
    holder: str | None
    name: str
    value: Any


def with_settings(libraries: Iterable[str]) -> set[str]:
    """Those of these modules whose package is in pure Python.

    The values of a package with compiled parts mirror state that cannot be set.
    """
    return {name for name in libraries if _members(name.partition(".")[0])}


def collect(libraries: Iterable[str]) -> list[LibraryValue]:
    """The plain public values of these packages' modules, classes and module-level objects."""
    found: list[LibraryValue] = []
    for package in sorted({name.partition(".")[0] for name in libraries}):
        members = _members(package)
        files = [str(vars(module).get("__file__")) for module in members]
        # Paths into the installation are not the same on another machine.
        folder = str(Path(min(files, key=len, default="")).parent)
        found += [
            setting
            for module in members
            for setting in _of_module(module, package)
            if not (isinstance(setting.value, str) and setting.value.startswith(folder))
        ]
    return found


def differing(some: list[LibraryValue], others: list[LibraryValue]) -> set[tuple[Any, ...]]:
    """The module, holder and name of each setting that both have, with different values."""
    values = {each[:3]: each.value for each in others}
    return {each[:3] for each in some if repr(values.get(each[:3], each.value)) != repr(each.value)}


def apply(settings: list[LibraryValue]) -> None:
    """Make the settings that differ here, on the modules that the model has loaded."""
    for module, holder, name, value in settings:
        with suppress(KeyError, AttributeError, TypeError):
            if holder is None:
                owner = sys.modules[module]
            else:
                owner = vars(sys.modules[module])[holder]
            present = vars(owner).get(name)
            if not is_plain(present) or present == value:
                continue
            if isinstance(present, dict) and isinstance(value, dict):
                present.clear()  # In place, for modules that have imported it by name.
                present.update(value)
            else:
                setattr(owner, name, copy.deepcopy(value))


def is_patched(module: object) -> bool:
    """Whether the user has put code of their own into a library, or in its place."""
    if not isinstance(module, ModuleType) or is_own(vars(module)):
        return True
    values = list(vars(module).values())
    classes = [each for each in values if issubclass(type(each), type)]
    values += [value for kind in classes for value in vars(kind).values()]
    return any(map(_is_users_code, values))


def _is_users_code(value: object) -> bool:
    definition: object = type(value)
    if type(value) is FunctionType or issubclass(type(value), type):
        definition = value
    namespace = home(definition) or {}
    name = namespace.get("__name__")
    # The modules that Cython makes up for its types have no file.
    return name in ("__main__", "unittest.mock") or ("__file__" in namespace and is_own(namespace))


def is_plain(value: object, depth: int = 4) -> bool:
    """Whether this is a number, text, or a small container of such."""
    if type(value) in SCALARS:
        return True
    if type(value) not in (list, tuple, dict) or not depth:
        return False
    container: Any = value
    if type(value) is dict:
        items = [*container, *container.values()]
    else:
        items = container
    return len(container) <= _MAX_ITEMS and all(is_plain(item, depth - 1) for item in items)


def _members(package: str) -> list[ModuleType]:
    if package in _MACHINERY or package in sys.stdlib_module_names:
        return []
    members = [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] == package and isinstance(module, ModuleType)
    ]
    files = (str(vars(module).get("__file__")) for module in members)
    if any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
        return []
    return members


def _of_module(module: ModuleType, package: str) -> Iterator[LibraryValue]:
    namespace = dict(vars(module))
    for name, value in namespace.items():
        # A private variable is a setting if it has a public function, as salabim.yieldless is.
        if name.startswith("_") and not {name[1:], f"set{name}"} & namespace.keys():
            continue
        if is_plain(value):
            yield LibraryValue(module.__name__, None, name, value)
        elif _is_holder(value, module, package):
            for field, item in list(vars(value).items()):
                if not field.startswith("_") and is_plain(item):
                    yield LibraryValue(module.__name__, name, field, item)


def _is_holder(value: object, module: ModuleType, package: str) -> bool:
    if issubclass(type(value), type):
        return vars(value).get("__module__") == module.__name__
    origin = str(type(value).__module__).partition(".")[0]
    return origin in (package, "types", "argparse") and bool(type(value).__dictoffset__)
