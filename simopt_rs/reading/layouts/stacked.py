"""Tables that have a row for each output of a run, with the output's name in a column."""

import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.reading import headings, quantities
from simopt_rs.reading.errors import MEANS_ONLY
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import (
    count,
    first_rows,
    grouped,
    in_order,
    is_fixed,
    levels,
    occurrence,
    recurs,
    sizes,
    varies,
)
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table, check_size, folded
from simopt_rs.reporting.tables import unguarded

_HEAD = 1000


def unstacked(roles: Roles) -> Table | None:
    """The table with a column for each output; None if it has that already."""
    table, hints = roles.table, roles.hints
    value = _value_column(roles)
    if value is None:
        keys = []
    else:
        keys = _name_columns(roles, value)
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
            f"column of values, not {roles.names(_numeric(roles))}."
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
    asked = [k for k, name in enumerate(names) if hints.needs(name)]
    if asked:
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
        stacked_from=table.header[value],
    )


def spelled(names: list[str], hints: Hints) -> list[str]:
    """Let the user shorten "Net.sink.delay:mean" to any parts that no other name has."""
    names = list(names)
    for asked in hints.needed:
        if folded(asked) not in map(folded, names):
            found = [k for k, name in enumerate(names) if _abbreviates(asked, name)]
            endings = [k for k in found if _parts(names[k])[-1] == _parts(asked)[-1]]
            found = endings or found
            if len(found) == 1:
                names[found[0]] = asked
    return names


def _parts(name: str) -> list[str]:
    return re.split(r"\s*[.:]\s*", folded(name))


def _abbreviates(short: str, name: str) -> bool:
    parts = iter(_parts(name))
    return all(part in parts for part in _parts(short))


def _numeric(roles: Roles) -> list[int]:
    taken = {*roles.wordy, *roles.numberings, *roles.stated_ids, *roles.indexes, *roles.labels}
    return [k for k in range(len(roles.table.header)) if k not in taken]


def _value_column(roles: Roles) -> int | None:
    """The column that would hold the values: by its heading, or else the most varied."""
    table = roles.table
    if not roles.wordy:
        return None
    numeric = _numeric(roles)
    headed = [k for k in numeric if headings.is_value(table.header[k])]
    if headed or len(numeric) < 2:
        return next(iter(headed or numeric), None)
    return max(reversed(numeric), key=lambda k: len(set(table.columns[k][:_HEAD])))


def _name_columns(roles: Roles, value: int) -> list[int]:
    """The columns whose cells name an output, and so must not be taken for factors."""
    table = roles.table
    wordy = sorted(roles.wordy - {*roles.stated_factors, *roles.stated_ids})
    keys = [k for k in wordy if _names_outputs(roles, k, value)]
    asked = list(filter(roles.hints.needs, table.header))
    several = [k for k in keys if len(levels(table, k).names) > 1]
    if not asked or (several and all(map(headings.is_value, asked))):
        return keys or _far_apart(roles, wordy, value)
    # The objective has a column, so a "metric" is a factor, unless its levels say otherwise.
    unlike = any(headings.are_unlike_measures(levels(table, k).names) for k in several)
    if unlike and asked == [table.header[value]]:
        return keys
    return []


def _names_outputs(roles: Roles, column: int, value: int) -> bool:
    table, heading = roles.table, roles.table.header[column]
    if headings.names_outputs(heading):
        return True
    if not recurs(table, column):
        return False
    names = levels(table, column).names[:_HEAD]
    if any(map(roles.hints.needs, names)) and not any(map(roles.hints.needs, table.header)):
        return True
    if not headings.is_value(table.header[value]):
        return False
    if folded(heading) == "name" and table.position("module") is not None:
        return True
    return not headings.names_designs(heading) and headings.are_unlike_measures(names)


def _far_apart(roles: Roles, wordy: list[int], value: int) -> list[int]:
    """Under a mere "value", a column beside the designs whose levels differ by far in size."""
    table = roles.table
    recurring = [k for k in wordy if varies(table, k) and recurs(table, k)]
    if len(recurring) < 2 or not headings.is_value(table.header[value]) or roles.hints.needed:
        return []
    values = sizes(table, value)[levels(table, value).codes]
    for column in recurring:
        names, codes = levels(table, column)
        if (
            headings.names_designs(table.header[column])
            or column in roles.instances
            or len(names) > _HEAD
        ):
            continue
        samples = [values[(codes == level) & np.isfinite(values)] for level in range(len(names))]
        if quantities.are_far_apart(samples):
            return [column]
    return []


def _is_unique(table: Table, column: int) -> bool:
    return len(levels(table, column).names) == len(table)


def _goes_with(table: Table, column: int, kinds: Ints) -> bool:
    names, codes = levels(table, column)
    return len(names) > 1 and is_fixed(codes, kinds)
