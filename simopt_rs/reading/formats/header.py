"""Finding the table among a sheet's title rows and empty rows and columns."""

import bisect
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import counted
from simopt_rs.core.samples.samples import MAX_MAGNITUDE
from simopt_rs.reading import headings
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats.numbers import is_number, parse
from simopt_rs.reading.table import Table, check_size, text
from simopt_rs.reporting.tables import unguarded

_SAMPLE = 80


def to_table(source: str, rows: Sequence[Sequence[Any]], header_row: int | None) -> Table:
    """Cut a sheet at its header. `header_row` counts from 1, and 0 says that there is none."""
    filled = _filled(rows)
    if len(filled) < 2:
        raise InputError(f"{source} has no table: it needs a header and rows of replications.")
    if header_row is None:
        header_row = _find_header(source, {k: list(map(text, rows[k])) for k in filled[:_SAMPLE]})
    elif header_row and header_row - 1 not in filled[:-1]:
        raise InputError(f"Row {header_row} of {source} is empty, or has nothing below it.")
    body = filled[bisect.bisect_left(filled, header_row) :]
    check_size(source, len(body) * max(map(len, rows)))
    columns = _transposed([rows[k] for k in body])
    if header_row:
        names = [unguarded(text(cell)) for cell in rows[header_row - 1]]
    else:
        names = []
    columns += [[""] * len(body)] * (len(names) - len(columns))
    names += [""] * (len(columns) - len(names))
    used = [k for k, column in enumerate(columns) if names[k] or any(map(text, column))]
    if not header_row:
        names = [str(k + 1) for k in range(len(columns))]
    table = Table(
        source,
        [names[k] for k in used],
        [columns[k] for k in used],
        [k + 1 for k in body],
        [k + 1 for k in used],
    )
    if header_row:
        titles = filled.index(header_row - 1)
        if titles:
            skipped = f", after {counted(titles, 'title row')}"
        else:
            skipped = ""
        table.notes.append(f"The header is row {header_row}{skipped}.")
    return table


def _filled(rows: Sequence[Sequence[Any]]) -> list[int]:
    """The positions of the rows that are not empty. Nearly all show it by their first cell."""
    return [
        k
        for k, row in enumerate(rows)
        if (row and isinstance(row[0], str) and row[0][:1].isalnum()) or any(map(text, row))
    ]


def _transposed(rows: list[Sequence[Any]]) -> list[Sequence[Any]]:
    widths = set(map(len, rows))
    if len(widths) > 1:
        return list(map(list, itertools.zip_longest(*rows, fillvalue="")))
    width = widths.pop()
    cells = list(itertools.chain.from_iterable(rows))
    return [cells[k::width] for k in range(width)]


def _find_header(source: str, rows: dict[int, list[str]]) -> int:
    """The first row that has a name for each column of the rows below it."""
    numbers = list(rows)
    spans = [{k for k, cell in enumerate(row) if cell} for row in rows.values()]
    for position, number in enumerate(numbers[:-1]):
        row, below = rows[number], spans[position + 1 : position + 20]
        # A note beside the table fills few rows, and a ragged end fills fewer columns.
        width = {
            k for k in set().union(*below) if sum(k in s for s in below) > min(2, len(below) / 2)
        }
        unnamed = width - spans[position]
        # A first column of row numbers often has no name, but a lone title is no header for that.
        if unnamed:
            at_edge = unnamed == {min(width)} or (unnamed == {max(width)} and _names_a_role(row))
            if not at_edge or len(width) <= 2:
                continue
        following = rows[numbers[position + 1]]
        apart = numbers[position + 1] > number + 1 and not any(map(is_number, following))
        if not _names_a_role(row) and (apart or _names_a_role(following)):
            continue
        if all(map(is_number, filter(None, row))) and not unnamed:
            _check_numeric_header(source, number + 1, row, list(rows.values())[position + 1 :])
        return number + 1
    return numbers[0] + 1


def _names_a_role(row: list[str]) -> bool:
    """Whether the row has a heading such as "Replication", and is no "Seed: 42" above the table."""
    cells = list(filter(None, row))
    role = any(headings.is_replication(x) or headings.words(x) == "scenario" for x in cells)
    return role and len(cells) > 1 and not (len(cells) == 2 and is_number(cells[1]))


def _check_numeric_header(source: str, number: int, row: list[str], below: list[list[str]]) -> None:
    """Accept a row of numbers as labels only if it is plainly unlike the rows below it."""
    unlike = []
    for k, cell in enumerate(row):
        column = [r[k] for r in below if k < len(r) and is_number(r[k])]
        if cell and len(column) >= 3:
            values = np.array([_size(each) for each in column])
            far = abs(_size(cell) - values.mean()) > 6 * values.std()
            rounder = _decimals(cell) < np.percentile([_decimals(each) for each in column], 25)
            unlike.append(far or rounder)
    if not unlike or np.mean(unlike) < 0.6:
        raise AmbiguousInput(
            f"{source}, row {number} holds only numbers, which could be labels or a replication. "
            f"Give --header-row {number} if they are labels, or --header-row 0 if there are none.",
            {"header_row": 0},
            {"header_row": number},
        )


def _size(cell: str) -> float:
    value = parse(cell, ".") or parse(cell, ",") or 0.0
    return max(-MAX_MAGNITUDE, min(value, MAX_MAGNITUDE))


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2].rstrip("0"))
