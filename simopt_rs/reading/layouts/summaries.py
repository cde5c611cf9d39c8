"""Rows that are not replications, and columns that are not alternatives: means, totals, notes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Floats
from simopt_rs.reading.formats.numbers import is_number
from simopt_rs.reading.headings import is_derived, is_summary
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table, has_only_digits, text

_CHECKED_ROWS = 200


def drop_summaries(table: Table, roles: Roles) -> None:
    """Remove those rows from the table, and note it."""
    markers = [] if roles.replication is None else [roles.replication]
    if not markers:
        markers = [] if roles.labels else [*roles.margins, *roles.values[:1], *roles.values[-1:]]
    dropped = {
        row for k in markers for row in _rows_with(table.columns[k], _summary_words(table, k))
    }
    if roles.replication is not None:
        # A row with no id may carry its "Mean" in some other column.
        for row in _rows_with(table.columns[roles.replication], {"", None}):
            if any(is_summary(cell) for cell in _row(table, row)):
                dropped.add(row)
    for column in roles.labels[:1]:
        # A real alternative may be called "Min stock", but then it has more than one row.
        tally = Counter(table.columns[column])
        lone = {cell for cell, n in tally.items() if n == 1 and is_summary(text(cell))}
        dropped.update(_rows_with(table.columns[column], lone))
    if roles.replication is None and not roles.labels:
        # Under a bare heading such as "Mean", the figures follow in the next rows.
        titles = [row for row in dropped if row and not any(map(is_number, _row(table, row)))]
        dropped.update(range(min(titles, default=len(table.rows)), len(table.rows)))
    headings = _rows_with(table.columns[0], {table.header[0]})
    dropped.update(row for row in headings if _is_header_again(table, row))
    dropped.update(_footer(table, dropped))
    if dropped:
        numbers = series(table.rows[row] for row in sorted(dropped))
        table.notes.append(
            f"Left out as summaries or notes: row{'s' * (len(dropped) > 1)} {numbers}."
        )
    table.drop_rows(dropped)


def check_last_row(table: Table, columns: list[int], values: list[Floats]) -> None:
    """Refuse a last row that has no label but is the mean or the sum of those above it."""
    if len(table.rows) < 5:
        return
    apart = table.rows[-1] > table.rows[-2] + 1
    for name, statistic in (("mean", np.nanmean), ("total", np.nansum)):
        matches = []
        for column in values:
            above, last = column[:-1], column[-1]
            if np.isnan(last) or np.isnan(above).all():
                return
            slack = np.nanstd(above) * (0.02 if apart else 1e-9)
            whole = (above == above.round()).all() and last.is_integer() and name == "mean"
            matches.append(abs(statistic(above) - last) < slack and (apart or not whole))
        if all(matches):
            raise InputError(
                f"{table.where(len(table.rows) - 1, columns[0])}: this row is the {name} of the "
                "rows above it. Remove it; or, if it is a replication, add a replication column."
            )


def derived_columns(table: Table, columns: list[int], values: list[Floats]) -> set[int]:
    """The columns of a wide table that are headed as a summary of the others, and are one."""
    suspect = np.array([is_derived(table.header[column]) for column in columns])
    if not suspect.any() or (~suspect).sum() < 2:
        return set()
    head = np.array([column[:_CHECKED_ROWS] for column in values])
    head = head[:, ~np.isnan(head).any(axis=0)]
    others, gap = head[~suspect], np.diff(head[~suspect][:2], axis=0)[0]
    statistics = [f(others, axis=0) for f in (np.mean, np.sum, np.median, np.min, np.max, np.ptp)]
    statistics += [f(others, axis=0, ddof=k) for f in (np.std, np.var) for k in (0, 1)]
    derived = set()
    for position in np.flatnonzero(suspect).tolist() if head.size else ():
        own = head[position]
        decimals = next((k for k in range(9) if (own.round(k) == own).all()), 9)
        slack = 0.51 * 10.0**-decimals + 1e-6 * np.abs(own)
        if any((np.abs(own - each) <= slack).all() for each in (*statistics, gap, -gap)):
            derived.add(columns[position])
            table.notes.append(f"Left out as a summary: {table.column_name(columns[position])}.")
    return derived


def _summary_words(table: Table, column: int) -> set[Any]:
    if has_only_digits(table.columns[column]):
        return set()
    cells = {cell for cell in table.columns[column] if isinstance(cell, str)}
    return {cell for cell in cells if not cell[-1:].isdigit() and is_summary(cell)}


def _rows_with(column: Sequence[Any], cells: set[Any]) -> list[int]:
    if not cells or cells.isdisjoint(column):
        return []
    return [row for row, cell in enumerate(column) if cell in cells]


def _row(table: Table, row: int) -> list[str]:
    return [text(column[row]) for column in table.columns]


def _is_header_again(table: Table, row: int) -> bool:
    return _row(table, row) == table.header and not all(map(is_number, table.header))


def _footer(table: Table, dropped: set[int]) -> list[int]:
    """Closing lines of prose. A single word could be a failed replication, so it is not one."""
    rows = []
    for row in reversed(range(len(table.rows))):
        first, *others = _row(table, row)
        if row not in dropped and (any(others) or " " not in first or is_number(first)):
            break
        rows.append(row)
    return rows
