"""From a table, wide or long, to each alternative's replications."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simopt_rs._types import Floats, Ints
from simopt_rs.errors import InputError
from simopt_rs.outputs import UNNAMED
from simopt_rs.reading import numerals, summaries
from simopt_rs.reading.roles import Roles, assign
from simopt_rs.reading.table import Hints, Table, folded, text
from simopt_rs.reporting.tables import unguarded

_GROUPED_ID = re.compile(r"\d{1,3}(?:[,. '\xa0]\d{3})+")
_WHOLE_ID = re.compile(r"(-?\d{1,100})(?:[.,]0*)?")


class Series(NamedTuple):
    """One output of one alternative, as one table holds it. Empty cells are NaN."""

    label: str
    output: str
    #: Codes in the reading's `Registry`.
    ids: Ints
    values: Floats
    table: Table
    rows: Ints
    column: int
    wide: bool

    def where(self, position: int) -> str:
        return self.table.where(int(self.rows[position]), self.column)


class Registry(dict[int | str, int]):
    """Numbers the replication ids of all the tables in the order of their first appearance."""

    def __missing__(self, key: int | str) -> int:
        code = self[key] = len(self)
        return code


def read_series(table: Table, hints: Hints, registry: Registry) -> list[Series]:
    """Interpret a table, and add to its notes how."""
    roles = assign(table, hints)
    summaries.drop_summaries(table, roles)
    if not len(table.rows):
        raise InputError(f"{table.source} has a header but no replications.")
    decimal = hints.decimal or numerals.decimal_mark(table, roles.values)
    if table.delimiter is not None or decimal == ",":
        table.notes.append(f"The decimal mark is a {'comma' if decimal == ',' else 'point'}.")
    if ignored := [table.column_name(k) for k in roles.margins if k != roles.output]:
        table.notes.append(f"Not used: {', '.join(ignored)}.")
    read = _long if roles.alternative else _wide
    series = read(table, roles, hints, decimal, registry)
    if hints.independent:
        table.notes.append("The alternatives are taken as independent.")
    else:
        key = "row" if roles.replication is None else table.column_name(roles.replication)
        table.notes.append(f"Replications are paired by {key}.")
    return series


def _wide(table: Table, roles: Roles, hints: Hints, decimal: str, ids: Registry) -> list[Series]:
    if hints.layout == "long":
        raise InputError(f"Name the column of {table.source} that has the labels: --alternative.")
    columns = [numerals.numbers(table, column, decimal) for column in roles.values]
    rows = np.arange(len(table.rows))
    if roles.replication is None:
        summaries.check_last_row(table, roles.values, columns)
        codes = np.array([ids[number] for number in range(1, len(rows) + 1)], dtype=np.intp)
    else:
        codes = _replication_codes(table, roles.replication, ids)
    table.notes.append("The layout is wide: a column per alternative.")
    output = hints.needed[0] if hints.needed else UNNAMED
    return [
        Series(table.header[column], output, codes, values, table, rows, column, True)
        for column, values in zip(roles.values, columns, strict=True)
    ]


def _long(table: Table, roles: Roles, hints: Hints, decimal: str, ids: Registry) -> list[Series]:
    if roles.replication is None and not hints.independent:
        raise InputError(
            f"{table.source} has no replication column, so its rows cannot be paired. Name the "
            "column with --replication, or give --independent."
        )
    codes = None if roles.replication is None else _replication_codes(table, roles.replication, ids)
    keys = [*roles.alternative, *([] if roles.output is None else [roles.output])]
    if roles.output is not None and len(roles.values) > 1:
        raise InputError(
            f"{table.source} names the output in {table.column_name(roles.output)}, so it needs "
            f"one column of values, not {[table.header[k] for k in roles.values]}."
        )
    columns = _outputs(table, roles, hints, decimal)
    series = []
    for key, rows in _groups(table, keys).items():
        names = key[: len(roles.alternative)]
        if len(names) > 1:
            names = tuple(f"{table.header[k]}={n}" for k, n in zip(keys, names, strict=False))
        own = np.array([ids[n + 1] for n in range(len(rows))]) if codes is None else codes[rows]
        for column, values in columns.items():
            output = table.header[column] if roles.output is None else key[-1]
            label = ", ".join(names)
            series.append(Series(label, output, own, values[rows], table, rows, column, False))
    where = " and ".join(map(table.column_name, roles.alternative))
    table.notes.append(f"The layout is long, with the alternative in {where}.")
    return series


def _outputs(table: Table, roles: Roles, hints: Hints, decimal: str) -> dict[int, Floats]:
    """The columns of values. A fault in one that the question is not about only costs that one."""
    columns, needed = {}, set(map(folded, hints.needed))
    for column in roles.values:
        try:
            columns[column] = numerals.numbers(table, column, decimal)
        except InputError as error:
            if len(roles.values) == 1 or not needed or folded(table.header[column]) in needed:
                raise
            table.notes.append(f"Not used: {error}")
    return columns


def _groups(table: Table, columns: list[int]) -> dict[tuple[str, ...], Ints]:
    """The rows of each distinct combination of labels."""
    raw: dict[tuple[Any, ...], list[int]] = {}
    for row, cells in enumerate(zip(*(table.columns[k] for k in columns), strict=True)):
        raw.setdefault(cells, []).append(row)
    groups: dict[tuple[str, ...], list[int]] = {}
    for cells, rows in raw.items():
        names = tuple(map(text, cells))
        if "" in names:
            raise InputError(
                f"{table.where(rows[0], columns[names.index('')])} is empty. Fill it in."
            )
        groups.setdefault(tuple(map(unguarded, names)), []).extend(rows)
    return {key: np.sort(rows) for key, rows in groups.items()}


def _replication_codes(table: Table, column: int, registry: Registry) -> Ints:
    cells: Sequence[Any] = table.columns[column]
    codes = {}
    for cell in dict.fromkeys(cells):
        name = text(cell)
        if not name:
            row = next(k for k, each in enumerate(cells) if not text(each))
            raise InputError(
                f"{table.where(row, column)}: the replication id is missing. Fill it in, or "
                "remove the row if it is not a replication."
            )
        codes[cell] = registry[_identity(name)]
    return np.array([codes[cell] for cell in cells], dtype=np.intp)


def _identity(name: str) -> int | str:
    """The same value for 7, 07 and 7.0, and for "Run A" and "run a"."""
    if name.isdecimal() and len(name) < 100:
        return int(name)
    if _GROUPED_ID.fullmatch(name):
        return int(re.sub(r"\D", "", name))
    whole = _WHOLE_ID.fullmatch(name)
    return int(whole[1]) if whole else folded(name)
