"""The formats of particular tools, with a module for each.

To add one, put a module here with any of these functions. Each returns None for what is not its
own, and otherwise a `Table`, whose `known` says what the format tells about the columns.

``from_rows(source, rows, hints)``
    For a text file or a sheet that is more than a header with rows below it.
``from_json(source, document, hints)``
    For parsed JSON.
``from_table(table, hints)``
    For a plain table, which may also have come from a frame.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import Any

from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table


def from_rows(source: str, rows: list[list[Any]], hints: Hints) -> Table | None:
    return _first("from_rows", source, rows, hints)


def from_json(source: str, document: Any, hints: Hints) -> Table | None:
    return _first("from_json", source, document, hints)


def from_table(table: Table, hints: Hints) -> Table | None:
    return _first("from_table", table, hints)


def _first(function: str, *arguments: Any) -> Table | None:
    tables = (read(*arguments) for read in _readers(function))
    return next((table for table in tables if table is not None), None)


@cache
def _readers(function: str) -> list[Callable[..., Table | None]]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return [getattr(module, function) for module in modules if hasattr(module, function)]
