"""Which modules are the user's, and importing those on a worker from the caller's source."""

import functools
import importlib.util
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from simopt_rs.core.code.ownership import is_installed

#: The variables of a module.
Namespace: TypeAlias = dict[str, Any]

_OUR_PACKAGE = __name__.partition(".")[0]
#: What the import system keeps in a module, and a notebook's record of its inputs and outputs.
_NOT_VARIABLES = re.compile(r"_+|_i+\d*|_\d+|_[iod]h|In|Out|exit|quit|get_ipython|__\w+__")
_IMPORT_SYSTEM = re.compile(r"__(name|file|path|package|spec|loader|cached|builtins|doc)__")


class ModuleFile(NamedTuple):
    """A module's file. A package with no ``__init__.py`` has only folders."""

    file: str | None
    text: bytes
    folders: list[str] | None


def variables(namespace: Namespace, names: Iterable[str] | None) -> Namespace:
    """Those of these variables that a module has; all of them if `names` is None."""
    if names is None:
        names = [name for name in namespace if not _NOT_VARIABLES.fullmatch(name)]
    present = (name for name in sorted(names) if name in namespace)
    return {name: namespace[name] for name in present if not _IMPORT_SYSTEM.fullmatch(name)}


def name_of(namespace: Namespace) -> str:
    """The name to import a module by. Some of the standard library's call themselves otherwise."""
    return str(getattr(namespace.get("__spec__"), "name", namespace.get("__name__")))


def module_of(namespace: Namespace) -> ModuleType | None:
    """The imported module that has these variables. Code run by ``exec`` has none."""
    for name in (str(namespace.get("__name__")), name_of(namespace)):
        if getattr(sys.modules.get(name), "__dict__", None) is namespace:
            return sys.modules[name]
    return None


def home(value: object) -> Namespace | None:
    """The variables of the module that a class or function says it is from."""
    module = sys.modules.get(str(getattr(value, "__module__", None)))
    if not isinstance(module, ModuleType):
        return None
    return vars(module)


def is_own(namespace: Namespace | None) -> bool:
    """Whether a module is the user's: a script, a notebook, or source that is not installed."""
    if namespace is None:
        return False
    if namespace.get("__name__") == "__main__":
        return True
    name, file = name_of(namespace), namespace.get("__file__")
    depth = name.count(".")
    if name.partition(".")[0] == _OUR_PACKAGE:
        return False
    if module_of(namespace) is None and namespace.get("__spec__") is None:
        return True
    if isinstance(file, str):
        return file.endswith(".py") and not _is_installed(file, depth + ("__path__" in namespace))
    folders = list(namespace.get("__path__", ()))
    if folders:  # A package with no __init__.py.
        return not _is_installed(folders[0], depth)
    # Extensions make modules with no file, such as torch.ops; so do users, at the top level.
    return not depth and namespace.get("__spec__") is None and name not in sys.stdlib_module_names


@functools.cache
def _is_installed(path: str, depth: int) -> bool:
    if is_installed(path):
        return True
    parents = Path(path).absolute().parents
    return any(parents[min(depth, len(parents) - 1)].glob("*.dist-info"))


def own_sources() -> dict[str, ModuleFile | None]:
    """The user's modules, with None for each that a worker must not or cannot import.

    One whose top level is still running, as a script's is, would start this run again.
    """
    running = set()
    for frame in sys._current_frames().values():
        while frame:
            if frame.f_code.co_name == "<module>":
                running.add(id(frame.f_globals))
            frame = frame.f_back  # type: ignore[assignment]
    sources: dict[str, ModuleFile | None] = {}
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType:
            namespace = vars(module)
        else:
            namespace = {}
        if namespace.get("__name__") == name and is_own(namespace):
            is_script = name in ("__main__", "__mp_main__") or id(namespace) in running
            if is_script:
                sources[name] = None
            else:
                sources[name] = _source(namespace)
    return sources


def _source(namespace: Namespace) -> ModuleFile | None:
    file = namespace.get("__file__")
    if "__path__" in namespace:
        folders = list(namespace["__path__"])
    else:
        folders = None
    if file is None:
        if not folders:
            return None
        return ModuleFile(None, b"", folders)
    with suppress(OSError):
        return ModuleFile(file, Path(file).read_bytes(), folders)
    return None


@contextmanager
def importing_from(sources: Mapping[str, ModuleFile | None]) -> Iterator[None]:
    """Let imports run the caller's text, whatever files this machine has."""
    finder = _Finder(sources)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


class _Finder(MetaPathFinder):
    def __init__(self, sources: Mapping[str, ModuleFile | None]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        source = self._sources[name]
        if source is None:
            raise ImportError(f"{name} cannot be imported on a worker.")
        file, text, folders = source
        local = PathFinder.find_spec(name, path)
        if local and not (file and Path(file).exists()):
            # On another machine, the data that a module reads lie beside that machine's copy.
            file, folders = local.origin, local.submodule_search_locations
        loader = _Loader(name, file or name, text)
        return importlib.util.spec_from_file_location(
            name, loader.path, loader=loader, submodule_search_locations=folders
        )


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, text: bytes) -> None:
        super().__init__(name, file)
        self._text = text

    def get_code(self, name: str) -> CodeType:
        return self.source_to_code(self._text, self.path)
