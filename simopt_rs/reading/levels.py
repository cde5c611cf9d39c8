"""Columns as codes, so that rows can be grouped quickly."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.reading.formats.numbers import TRUTHS, is_number, parse, plain_numbers
from simopt_rs.reading.table import Table, canonical, has_only_digits, is_missing, text

_SAMPLE = 200
#: In a longer column, a sample of this size shows whether its values recur at all.
_GLANCE = 20_000


class Levels(NamedTuple):
    """A column's distinct values in the order of their first appearance, and each row's."""

    names: list[str]
    codes: Ints


def levels(table: Table, column: int) -> Levels:
    if column not in table.cache:
        table.cache[column] = coded(table.columns[column])
    found: Levels = table.cache[column]
    return found


def coded(cells: Sequence[Any]) -> Levels:
    places: dict[Any, int] = dict.fromkeys(cells, 0)
    if len(places) == len(cells) and has_only_digits(cells):
        return Levels(list(cells), np.arange(len(cells)))
    keys: dict[str, int] = {}
    names: list[str] = []
    for cell in places:
        name = text(cell)
        places[cell] = keys.setdefault(canonical(name), len(keys))
        if len(keys) > len(names):
            names.append(name)
    return Levels(names, np.fromiter(map(places.__getitem__, cells), np.intp, len(cells)))


def varies(table: Table, column: int) -> bool:
    return len(set(table.columns[column][:100])) > 10 or len(levels(table, column).names) > 1


def recurs(table: Table, column: int) -> bool:
    """Whether its values occur several times, as those of a factor do."""
    cells = table.columns[column]
    if len(cells) > 2 * _GLANCE and column not in table.cache:
        starts = np.random.default_rng(0).choice(len(cells) // 10, _GLANCE // 10, replace=False)
        glance = {cell for row in (10 * starts).tolist() for cell in cells[row : row + 10]}
        if len(glance) > 0.97 * _GLANCE:
            return False
    return len(levels(table, column).names) <= 0.8 * len(cells)


def filled(table: Table, column: int) -> Bools:
    names, codes = levels(table, column)
    return np.array([not is_missing(name) for name in names])[codes]


def sizes(table: Table, column: int) -> Floats:
    """The number that each of a column's levels is; NaN for text."""
    plain = plain_numbers(levels(table, column).names, table.decimal)
    if plain is not None:
        return plain
    return np.array([_size(name, table.decimal) for name in levels(table, column).names])


def _size(name: str, decimal: str) -> float:
    readings = (parse(name, mark) for mark in (decimal, ".", ","))
    return next((x for x in readings if x is not None), TRUTHS.get(name.lower(), np.nan))


def counts_up(table: Table, column: int) -> int:
    """How many levels a column has if they are 0, 1, 2 … or 1, 2, 3 …; otherwise 0."""
    if not is_whole(table.columns[column]):
        return 0
    values = np.sort(sizes(table, column))
    if values[0] in (0, 1) and (np.diff(values) == 1).all():
        return len(values)
    return 0


def grouped(*keys: Ints) -> Ints:
    """Codes 0, 1, 2 … for the distinct combinations of the keys, which are not negative."""
    codes = np.zeros_like(keys[0])
    for key in filter(np.any, keys):
        both = codes * (int(key.max()) + 1) + key
        if both.max() < 4 * len(both):  # Counting is quicker than sorting.
            codes = (np.cumsum(np.bincount(both) > 0) - 1)[both]
        else:
            codes = np.unique(both, return_inverse=True)[1]
    return codes


def count(*keys: Ints) -> int:
    """The number of distinct combinations."""
    return int(grouped(*keys).max()) + 1


def first_rows(groups: Ints) -> Ints:
    """The first row of each group."""
    first = np.full(int(groups.max()) + 1, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def in_order(groups: Ints) -> Ints:
    """The groups renumbered in the order of their first appearance."""
    return np.argsort(np.argsort(first_rows(groups)))[groups]


def occurrence(groups: Ints) -> Ints:
    """For each row, how many earlier rows its group has."""
    order, size = np.argsort(groups, kind="stable"), np.bincount(groups)
    earlier = np.empty_like(groups)
    earlier[order] = np.arange(len(groups)) - np.repeat(np.cumsum(size) - size, size)
    return earlier


def is_fixed(codes: Ints | Floats, groups: Ints) -> bool:
    """Whether each group has a single code."""
    one = np.zeros(int(groups.max()) + 1, dtype=codes.dtype)
    one[groups] = codes
    return bool((one[groups] == codes).all())


def sample(cells: Sequence[Any]) -> list[Any]:
    """Filled cells from all over a column, as it may begin with many of one kind."""
    spread = [*cells[:_SAMPLE], *cells[_SAMPLE :: len(cells) // _SAMPLE + 1]]
    return [cell for cell in spread if not is_missing(cell)]


def is_text(cells: Sequence[Any]) -> bool:
    texts = [text(cell).rstrip(" %") for cell in sample(cells)]
    return 2 * sum(map(is_number, texts)) < len(texts)


def is_truth(cells: Sequence[Any]) -> bool:
    return {text(cell).lower() for cell in sample(cells)} <= TRUTHS.keys()


def is_whole(cells: Sequence[Any]) -> bool:
    some = sample(cells)
    readings = ([parse(cell, mark) for mark in ".,"] for cell in some)
    wholes = (next((x for x in pair if x is not None), 0.5).is_integer() for pair in readings)
    return bool(some) and all(wholes)


def is_numbered(cells: Sequence[Any]) -> bool:
    """Whether most cells differ in their digits alone, as "day 1" and "day 2" do."""
    names = set(map(text, sample(cells)))
    stems = {re.sub(r"\d+", "", name) for name in names}
    return 2 * len(stems) <= len(names)
