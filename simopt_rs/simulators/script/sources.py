"""The text of a script and of the user's modules that it imports.

It is read once and travels with the simulator. So workers need no copy of the files, and an edit
during a run cannot mix two models.
"""

import ast
import importlib.util
import itertools
import os
import sys
import tokenize
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

from simopt_rs.core.code import nesting
from simopt_rs.core.code.ownership import is_users
from simopt_rs.core.errors import InputError, PastLimit
from simopt_rs.simulators.script.notebook import code_cells

MAIN = "__main__"
#: Each is imported again in every replication.
_MOST_MODULES = 500
#: Reading a megabyte of code takes some seconds, and a notebook is mostly pictures.
_MAX_CODE_BYTES, _MAX_NOTEBOOK_BYTES = 10_000_000, 200_000_000


class Source(NamedTuple):
    """One file of Python code."""

    module: str
    path: str
    text: str
    #: For a notebook, the line on which each code cell begins.
    cells: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def is_package(self) -> bool:
        return self.module != MAIN and self.name == "__init__.py"

    def where(self, line: int) -> str:
        """Such as "garage.py, line 12"."""
        if not self.cells:
            return f"{self.name}, line {line}"
        cell = bisect_right(self.cells, line)
        return f"{self.name}, code cell {cell}, line {line - self.cells[cell - 1] + 1}"

    def quote(self, line: int) -> str:
        """Such as "garage.py, line 12 (RAMPS = 4)"."""
        text = "".join(self.text.split("\n")[line - 1 : line]).strip()
        return f"{self.where(line)} ({text[:100]})"

    def parse(self) -> ast.Module:
        """A new tree each time, which the caller may change."""
        try:
            return cast(ast.Module, nesting.parse(self.text, self.name, self.path))
        except InputError:
            raise
        except (SyntaxError, ValueError) as error:
            where = self.quote(getattr(error, "lineno", None) or 1)
            problem = getattr(error, "msg", error)
            raise InputError(f"{where} is not valid Python 3: {problem}.") from None


def read_script(path: str | os.PathLike[str]) -> tuple[Source, ...]:
    """The script, followed by the user's own modules that it imports, directly or not."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {os.fspath(path)}.")
    main = _read(MAIN, Path(path).resolve())
    with nesting.walking_trees(main.name):
        folders = [Path(main.path).parent, *_folders_added_by(main)]
    sources = {MAIN: main}
    waiting = [main]
    while waiting:
        for module in imported_by(waiting.pop()):
            if module in sources:
                continue
            file = _find(module, sources, folders)
            if file is not None:
                sources[module] = _read(module, file)
                waiting.append(sources[module])
        if len(sources) > _MOST_MODULES:
            raise InputError(
                f"{path} imports over {_MOST_MODULES} modules of your own, and each replication "
                "would import them all again. Install the large package, so that it is a library."
            )
    return tuple(sources.values())


def imported_by(source: Source) -> Iterator[str]:
    """The full names of all that may be a module, with each package before its contents."""
    for node in ast.walk(source.parse()):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{origin_of(node, source)}.{alias.name}" for alias in node.names]
        for name in names:
            yield from itertools.accumulate(name.split("."), "{}.{}".format)


def origin_of(node: ast.ImportFrom, source: Source) -> str:
    """The full name of the module that something is imported from."""
    if not node.level:
        return node.module or ""
    package = source.module.split(".")
    levels_up = node.level - source.is_package
    parts = package[: len(package) - levels_up]
    if node.module:
        parts.append(node.module)
    return ".".join(parts)


def _read(module: str, path: Path) -> Source:
    try:
        if path.suffix == ".ipynb":
            _check_size(path, path.stat().st_size, _MAX_NOTEBOOK_BYTES)
            cells = code_cells(path)
            _check_size(f"The code in {path}", sum(map(len, cells)), _MAX_CODE_BYTES)
            starts = itertools.accumulate((cell.count("\n") + 1 for cell in cells[:-1]), initial=1)
            return Source(module, str(path), "\n".join(cells) + "\n", tuple(starts))
        if not path.exists():  # A package may do without its __init__.py.
            return Source(module, str(path), "")
        _check_size(path, path.stat().st_size, _MAX_CODE_BYTES)
        with tokenize.open(path) as file:
            return Source(module, str(path), file.read())
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as Python code: {error}.") from None


def _check_size(what: object, size: int, limit: int) -> None:
    if size > limit:
        raise PastLimit(
            f"{what} has {size / 1e6:,.1f} MB; the limit is {limit / 1e6:g} MB. Keep the data in "
            "files of their own."
        )


def _find(module: str, known: dict[str, Source], folders: list[Path]) -> Path | None:
    """The file of a module, if it is the user's own."""
    package, _, name = module.rpartition(".")
    if package:
        if package not in known or not known[package].is_package:
            return None
        folders = [Path(known[package].path).parent]
    if not name.isidentifier() or name in sys.builtin_module_names:
        return None
    for folder in folders:
        for file in (folder / name / "__init__.py", folder / f"{name}.py"):
            # A script called random.py that imports random does not mean itself.
            is_namesake = str(file) == known[MAIN].path and _elsewhere(name) not in (None, file)
            if file.is_file() and not is_namesake and name != "simopt_rs":
                return file
    elsewhere = None
    if not package:
        elsewhere = _elsewhere(name)
    if elsewhere is not None:
        if elsewhere.suffix == ".py" and is_users(str(elsewhere)):
            return elsewhere
        return None
    bare = (folder / name for folder in folders if any((folder / name).glob("*.py")))
    return next((folder / "__init__.py" for folder in bare), None)


def _elsewhere(name: str) -> Path | None:
    """Where Python would find a top-level module."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(name)
        if spec is not None and spec.origin:
            return Path(spec.origin)
    return None


def _folders_added_by(script: Source) -> Iterator[Path]:
    """Those that its top level puts on ``sys.path``, as far as its own location tells them."""
    names: dict[str, Any] = {"__file__": script.path, "os": os, "Path": Path}
    names["pathlib"] = sys.modules["pathlib"]
    for statement in script.parse().body:
        # Whatever fails here fails in the script too, or needs more of it. A module that is missed
        # is still imported afresh.
        with suppress(Exception):
            if isinstance(statement, ast.Assign) and "__file__" in ast.unparse(statement.value):
                name = ast.unparse(statement.targets[0])
                if _calls_only_paths(statement.value):
                    names[name] = eval(ast.unparse(statement.value), names)
            elif ast.unparse(statement).startswith(("sys.path.append(", "sys.path.insert(")):
                *_, folder = next(n for n in ast.walk(statement) if isinstance(n, ast.Call)).args
                if _calls_only_paths(folder):
                    yield Path(eval(ast.unparse(folder), names)).resolve()


def _calls_only_paths(expression: ast.expr) -> bool:
    harmless = ("str", "Path", "resolve", "absolute", "dirname", "abspath", "realpath", "join")
    calls = (node for node in ast.walk(expression) if isinstance(node, ast.Call))
    return all(ast.unparse(call.func).rpartition(".")[2] in harmless for call in calls)
