"""Tables that name each run in one cell, such as "lr=0.1, seed=3"."""

import re

import attrs

from simopt_rs.reading import headings
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import levels
from simopt_rs.reading.table import Table, check_size, folded, text

_PAIR = re.compile(r"([^=,;]+)=([^=,;]*)(?:[,;]|$)")
_LONGEST = 1000


def unpacked(table: Table, hints: Hints) -> Table | None:
    """The table with a column for each setting; None unless such a cell holds the replication."""
    if any(map(headings.is_replication, table.header)):
        return None
    stated = set(map(folded, [*hints.alternative, *hints.replication]))
    for column, heading in enumerate(table.header):
        keys = list(_settings(text(table.columns[column][0])))
        is_new = all(table.position(key) is None for key in keys) and folded(heading) not in stated
        if is_new and len(keys) > 1 and any(map(headings.is_replication, keys)):
            return _spread(table, column, keys)
    return None


def _settings(cell: str) -> dict[str, str]:
    if len(cell) > _LONGEST or _PAIR.sub("", cell):
        return {}
    return {key.strip(): value.strip() for key, value in _PAIR.findall(cell)}


def _spread(table: Table, column: int, keys: list[str]) -> Table | None:
    names, codes = levels(table, column)
    settings = list(map(_settings, names))
    if any(list(each) != keys for each in settings):
        return None
    check_size(table.source, len(table) * (len(table.header) + len(keys)))
    cells = [[settings[code][key] for code in codes.tolist()] for key in keys]
    table.notes.append(f"The settings in {table.column_name(column)} count as columns.")
    return attrs.evolve(
        table,
        header=[*table.header[:column], *keys, *table.header[column + 1 :]],
        columns=[*table.columns[:column], *cells, *table.columns[column + 1 :]],
        places=[*table.places[:column], *[0] * len(keys), *table.places[column + 1 :]],
    )
