"""Tables that have a row for each output of a run, with the output's name in a column."""

import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.reading import headings
from simopt_rs.reading.errors import MEANS_ONLY
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import (
    count,
    first_rows,
    grouped,
    in_order,
    is_fixed,
    is_text,
    levels,
    occurrence,
)
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table, check_size, folded
from simopt_rs.reporting.tables import unguarded


def unstacked(table: Table, roles: Roles, hints: Hints) -> Table | None:
    """The table with a column for each output; None if it has that already."""
    value = _value_column(table, roles)
    keys = [] if value is None else _name_columns(table, value, hints)
    if value is None or not keys:
        return None
    kinds = in_order(grouped(*(levels(table, k).codes for k in keys)))
    others = [
        k
        for k, heading in enumerate(table.header)
        if k != value
        and not (
            headings.is_unnamed(heading)
            or (headings.is_row_number(heading) and _is_unique(table, k))
        )
        # Such as the unit, which goes with the output and not with the run.
        and not (k in keys or (kinds.any() and _goes_with(table, k, kinds)))
    ]
    runs = grouped(np.zeros_like(kinds), *(levels(table, k).codes for k in others))
    if kinds.any() and count(runs) == len(table):
        if any(map(headings.is_spread, table.header)):
            raise InputError(MEANS_ONLY.format(table.source))
        raise InputError(
            f"{table.source} names the output in {table.column_name(keys[-1])}, so it needs one "
            f"column of values, not {[table.header[k] for k in roles.values]}."
        )
    # Rows that agree in everything are further runs.
    runs = in_order(grouped(runs, occurrence(grouped(runs, kinds))))
    parts = [
        [levels(table, k).names[levels(table, k).codes[row]] for k in keys]
        for row in first_rows(kinds).tolist()
    ]
    names = spelled([unguarded(".".join(filter(None, each))) for each in parts], hints)
    rows = first_rows(runs)
    check_size(table.source, len(rows) * len(names))
    grid = np.full((len(names), len(rows)), None, dtype=object)
    grid[kinds, runs] = np.array(table.columns[value], dtype=object)
    if asked := [k for k, name in enumerate(names) if hints.needs(name)]:
        own = np.flatnonzero(kinds == asked[0])
        rows[runs[own]] = own
    picked = rows.tolist()
    columns: list[Sequence[Any]] = [[table.columns[k][row] for row in picked] for k in others]
    table.notes.append(f"The outputs are named in {series(map(table.column_name, keys))}.")
    return attrs.evolve(
        table,
        header=[table.header[k] for k in others] + names,
        columns=columns + grid.tolist(),
        rows=[table.rows[row] for row in picked],
        places=[table.places[k] for k in others] + [0] * len(names),
        stacked=tuple(names),
    )


def spelled(names: list[str], hints: Hints) -> list[str]:
    """Let the user shorten "Net.sink.delay:mean" to any parts that no other name has."""
    names = list(names)
    for asked in hints.needed:
        if folded(asked) not in map(folded, names):
            found = [k for k, name in enumerate(names) if _abbreviates(asked, name)]
            endings = [k for k in found if _parts(names[k])[-1] == _parts(asked)[-1]]
            if len(found := endings or found) == 1:
                names[found[0]] = asked
    return names


def _parts(name: str) -> list[str]:
    return re.split(r"\s*[.:]\s*", folded(name))


def _abbreviates(short: str, name: str) -> bool:
    parts = iter(_parts(name))
    return all(part in parts for part in _parts(short))


def _value_column(table: Table, roles: Roles) -> int | None:
    numeric = [k for k in roles.values if not is_text(table.columns[k])]
    headed = [k for k in numeric if headings.is_value(table.header[k])]
    if headed or not numeric:
        return next(iter(headed), None)
    if not any(map(headings.is_output, table.header)):
        return None
    return max(numeric[::-1], key=lambda k: len(levels(table, k).names))


def _name_columns(table: Table, value: int, hints: Hints) -> list[int]:
    told = set(map(table.find, hints.alternative))
    wordy = [k for k, cells in enumerate(table.columns) if k not in told and is_text(cells)]
    keys = [k for k in wordy if headings.is_output(table.header[k])]
    asked = [heading for heading in table.header if hints.needs(heading)]
    several = any(len(levels(table, k).names) > 1 for k in keys)
    if asked and not (several and all(map(headings.is_value, asked))):
        return []  # The objective has a column, so a "measure" or a "module" is a factor.
    for column in wordy:
        if column not in keys and headings.is_value(table.header[value]):
            beside = folded(table.header[column]) == "name" and "module" in map(
                folded, table.header
            )
            if beside or any(map(hints.needs, levels(table, column).names[:1000])):
                keys.append(column)
    return sorted(keys)


def _is_unique(table: Table, column: int) -> bool:
    return len(levels(table, column).names) == len(table)


def _goes_with(table: Table, column: int, kinds: Ints) -> bool:
    names, codes = levels(table, column)
    return len(names) > 1 and is_fixed(codes, kinds)
