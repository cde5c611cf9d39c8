"""Frames, dicts, records and arrays as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.frames import is_frame
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, check_size, plain_cells, text


def tables(data: Any, hints: Hints) -> list[Table]:
    """One table; or several, from a list of frames or from a dict with a frame for each design."""
    if isinstance(data, Mapping) and data and all(map(_is_table, data.values())):
        return [
            attrs.evolve(_table(f"The frame {key!r}", each, hints), design=text(key), keyed=True)
            for key, each in data.items()
        ]
    if isinstance(data, list | tuple) and data and all(map(is_frame, data)):
        return [
            attrs.evolve(_table(f"Frame {k}", each, hints), design=f"frame {k}")
            for k, each in enumerate(data, 1)
        ]
    return [_table("The data", data, hints)]


def _is_table(data: Any) -> bool:
    return is_frame(data) or _is_records(data) or isinstance(data, Mapping)


def _table(source: str, data: Any, hints: Hints) -> Table:
    if is_frame(data):
        check_size(source, data.shape[0] * data.shape[1])
        named = _frame_columns(data)
    elif isinstance(data, Mapping):
        named = list(data.items())
    elif _is_records(data):
        keys = dict.fromkeys(key for record in data for key in record)
        named = [(key, [record.get(key) for record in data]) for key in keys]
    else:
        named = list(enumerate(_array_columns(data, hints)))
    columns = [_cells(name, column) for name, column in named]
    height = max(map(len, columns), default=0)
    if not height:
        raise InputError("The data are empty.")
    check_size(source, sum(map(len, columns)))
    return Table(
        source,
        [text(name) for name, _ in named],
        [column + [None] * (height - len(column)) for column in columns],
        range(1, height + 1),
        list(range(1, len(columns) + 1)),
        exported=is_frame(data) or _is_records(data),
    )


def _is_records(data: Any) -> bool:
    return isinstance(data, Sequence) and bool(data) and isinstance(data[0], Mapping)


def _frame_columns(frame: Any) -> list[tuple[Any, Any]]:
    if hasattr(frame, "get_columns"):
        return [(column.name, column.to_list()) for column in frame.get_columns()]
    columns = [*_index_columns(frame), *frame.items()]
    return [(name, cells.astype(object).where(cells.notna(), None)) for name, cells in columns]


def _index_columns(frame: Any) -> list[tuple[Any, Any]]:
    """An index with a name, or with words such as "Mean" in it, is a column like any other."""
    index = frame.index
    if not any(index.names) and index.dtype.kind != "O":
        return []
    columns = []
    for level, name in enumerate(index.names):
        cells = index.get_level_values(level).to_series()
        if name is None and level and cells.dtype.kind == "i" and cells.is_unique:
            continue  # The row numbers from before a groupby.
        if name is None:
            if index.nlevels == 1:
                name = "row"
            else:
                name = f"level_{level}"
        twins = [column for heading, column in frame.items() if heading == name]
        # set_index(..., drop=False) leaves a copy among the columns.
        if any(column.astype(str).tolist() == cells.astype(str).tolist() for column in twins):
            continue
        if twins:
            name = f"index {name}"
        columns.append((name, cells))
    return columns


def _array_columns(data: Any, hints: Hints) -> Iterable[Any]:
    """Each alternative's replications, from a matrix or a list of lists."""
    try:
        lengths = set(map(len, data))
    except TypeError:
        raise InputError(
            f"Cannot analyze a {type(data).__name__} like this one. Give a file's path, a data "
            "frame, a dict of lists, or an array with two dimensions."
        ) from None
    if hints.layout == "rows" or len(lengths) != 1:
        return list(data)
    if hints.layout is None and min(lengths) > len(data):
        raise InputError(
            f"The array has {len(data)} rows and {min(lengths)} columns. Give layout='rows' if "
            "each row is an alternative, or layout='wide' if each column is."
        )
    if isinstance(data, np.ndarray):
        return data.T
    return zip(*data, strict=True)


def _cells(name: Any, column: Any) -> list[Any]:
    if isinstance(column, Iterable) and not isinstance(column, str | Mapping):
        if hasattr(column, "tolist"):
            column = column.tolist()
        return plain_cells(list(column))
    raise InputError(f"The replications of {name!r} must be a flat sequence of numbers.")
