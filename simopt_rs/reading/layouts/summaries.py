"""Rows that are not replications, and columns that are not alternatives: means, totals, notes.

A name never makes a row a summary, since a design may well be called "max". Its values must be
one. Only a caption that stands where a replication number or nothing belongs speaks for itself.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Bools, Floats
from simopt_rs.reading import headings
from simopt_rs.reading.formats.numbers import is_number, parse
from simopt_rs.reading.levels import is_numbered, is_text, is_whole, levels, sample, sizes
from simopt_rs.reading.table import Table, text

_CHECKED_ROWS = 200
_LONGEST_CAPTION = 60
_NUMERALS = b"0123456789.,+-eE "

#: For each column, the rows of each cell that mentions a statistic.
_Captions = dict[int, dict[str, list[int]]]


def drop_rows(table: Table) -> None:
    """Remove summaries, repeated headings and closing notes from the table, and say so."""
    columns = [k for k in range(len(table.header)) if _may_hold_captions(table, k)]
    captions = {k: _captions(table.columns[k]) for k in columns}
    captions = {k: found for k, found in captions.items() if found}
    dropped = _headings_again(table) | _out_of_place(table, captions)
    named = _named_as_statistics(table, captions, dropped)
    suspects = dropped.union(*named)
    for rows in sorted(named, key=len, reverse=True):
        if all(_holds_statistics(table, row, suspects) for row in rows):
            dropped.update(rows)
        else:
            suspects -= set(rows) - dropped
    lone = {rows[0] for rows in named if len(rows) == 1}
    dropped |= _footer(table, dropped, lone)
    last = len(table) - 1
    if (
        last in lone
        and last not in dropped
        and any(map(headings.is_mean_or_total, _row(table, last)))
    ):
        table.warnings.append(
            f"Row {table.rows[last]} of {table.source} is named like a summary, but its values "
            "are none of the rows above, so it counts. Remove it if it is no run."
        )
    if dropped:
        numbers = series(table.rows[row] for row in sorted(dropped))
        if len(dropped) == 1:
            noun = "row"
        else:
            noun = "rows"
        table.left_out.append(
            f"Left out of {table.source} as summaries or notes: {noun} {numbers}."
        )
    table.drop_rows(dropped)


def _may_hold_captions(table: Table, column: int) -> bool:
    """Elsewhere, a word stands among the results, and is reported as no number."""
    cells = table.columns[column]
    if column == 0 or headings.is_replication(table.header[column]):
        return True
    if is_text(cells) or not text(cells[0]):
        return True
    return is_whole(cells) and not any(map(headings.is_replication, table.header))


def _captions(cells: Sequence[Any]) -> dict[str, list[int]]:
    with suppress(TypeError):
        # This spares a long column of numbers a look at each cell.
        if not "".join(cells).encode(errors="replace").translate(None, _NUMERALS):
            return {}
    if not any(issubclass(kind, str) for kind in set(map(type, cells))):
        return {}
    texts = (cell for cell in set(cells) if isinstance(cell, str) and not cell[-1:].isdigit())
    found: dict[str, list[int]] = {
        cell: []
        for cell in texts
        if len(cell) <= _LONGEST_CAPTION and headings.mentions_statistic(cell)
    }
    if not found:
        return {}
    for row, cell in enumerate(cells):
        if cell in found:
            found[cell].append(row)
    return found


def _out_of_place(table: Table, captions: _Captions) -> set[int]:
    """The rows with a caption in place of a replication number, or in an empty margin."""
    dropped = set()
    for column, found in captions.items():
        heading = table.header[column]
        others = [cell for cell in sample(table.columns[column]) if cell not in found]
        numbers_runs = headings.is_replication(heading) and not headings.is_amount(heading)
        for caption, rows in found.items():
            if not others:
                misplaced = headings.is_unnamed(heading) and not text(table.columns[column][0])
            elif is_text(others):
                lists_runs = numbers_runs or (headings.is_instance(heading) and len(rows) == 1)
                misplaced = lists_runs and is_numbered(others) and headings.is_statistic(caption)
            else:
                misplaced = numbers_runs
            if misplaced:
                dropped.update(rows)
    return dropped


def _named_as_statistics(table: Table, captions: _Captions, dropped: set[int]) -> list[list[int]]:
    """The rows of each name such as "Mean", or "North total" below the rows of "North"."""
    named = []
    for column, found in captions.items():
        for caption, rows in found.items():
            above = text(table.columns[column][rows[0] - 1])
            rest = text(caption).removeprefix(f"{above} ").removesuffix(f" {above}")
            left = [row for row in rows if row not in dropped]
            if left and headings.is_statistic(rest):
                named.append(left)
    return named


def _holds_statistics(table: Table, row: int, suspects: set[int]) -> bool:
    """Whether the row's numbers are all the same statistic, each of its own column."""
    cells = {k: cells[row] for k, cells in enumerate(table.columns) if is_number(cells[row])}
    columns = {k: sizes(table, k)[levels(table, k).codes] for k in cells}
    for group in _groups(table, row, suspects):
        verdicts = []
        for column, values in columns.items():
            own = values[group & np.isfinite(values)]
            # A factor is only repeated in the summary of its design.
            if len(own) > 1 and not (own == values[row]).all():
                verdicts.append(_statistics_that_fit(own, values[row], cells[column]))
        if verdicts:
            fitting = set.intersection(*verdicts)
        else:
            fitting = set()
        # One number can be the largest, or a count, by chance.
        if fitting and (len(verdicts) > 1 or fitting - {"min", "max", "median", "count"}):
            return True
    return False


def _groups(table: Table, row: int, suspects: set[int]) -> Iterator[Bools]:
    """What a row may summarise: all rows, those since the last summary, or those of its design."""
    data = np.ones(len(table), dtype=bool)
    data[list(suspects)] = False
    yield data
    above = np.flatnonzero(data[:row])
    breaks = above[1:][np.diff(above) > 1]
    positions = np.arange(len(table))
    yield data & (positions < row) & (positions >= breaks.max(initial=0))
    for column, cells in enumerate(table.columns):
        if text(cells[row]):
            codes = levels(table, column).codes
            yield data & (codes == codes[row])


def _statistics_that_fit(values: Floats, value: float, cell: Any) -> set[str]:
    size, mean, deviation = len(values), values.mean(), values.std(ddof=1)
    error = deviation / np.sqrt(size)
    statistics = {
        "mean": mean,
        "total": values.sum(),
        "median": np.median(values),
        "min": values.min(),
        "max": values.max(),
        "count": size,
        "deviation": deviation,
        "variance": deviation**2,
        "population deviation": values.std(),
        "population variance": values.var(),
        "standard error": error,
    }
    for name, quantile in (("normal", 1.96), ("t", special.stdtrit(size - 1, 0.975))):
        width = quantile * error
        statistics |= {name: width, f"{name} low": mean - width, f"{name} high": mean + width}
    # The row is rounded, and may have been worked out before the other rows were.
    slack = _rounding(np.array([value])) + _rounding(values) + 1e-6 * abs(value)
    if not (values % 1).any():
        slack = _rounding(np.array([value]))
    if parse(cell, ".") == 0:
        slack = min(slack, deviation / 10)
    return {name for name, exact in statistics.items() if abs(exact - value) <= slack}


def _rounding(values: Floats) -> float:
    """Half a unit of the last decimal that the values have."""
    decimals = next((k for k in range(9) if (values.round(k) == values).all()), 9)
    return 0.51 * 10.0**-decimals


def _row(table: Table, row: int) -> list[str]:
    return [text(column[row]) for column in table.columns]


def _headings_again(table: Table) -> set[int]:
    first = table.header[0]
    if first not in table.columns[0] or all(map(is_number, table.header)):
        return set()
    rows = (row for row, cell in enumerate(table.columns[0]) if cell == first)
    return {row for row in rows if _row(table, row) == table.header}


def _footer(table: Table, dropped: set[int], lone: set[int]) -> set[int]:
    """What closes the table: lines of prose, and all statistics that follow a first summary."""
    closing = []
    for row in reversed(range(len(table))):
        if not (row in dropped or row in lone or _is_prose(table, row)):
            break
        closing.append(row)
    footer: set[int] = set()
    for row in reversed(closing):
        if footer or row in dropped or row not in lone:
            footer.add(row)
    # Under a bare caption such as "Mean", the figures follow in the next rows.
    if not is_text(table.columns[0][:-2]):
        titles = [row for row in lone if row and not any(_row(table, row)[1:])]
        footer.update(range(min(titles, default=len(table)), len(table)))
    return footer


def _is_prose(table: Table, row: int) -> bool:
    """A single word could be a failed replication, and a known name is a design's."""
    first, *others = _row(table, row)
    if any(others) or " " not in first or is_number(first):
        return False
    return Counter(table.columns[0])[table.columns[0][row]] == 1


def check_last_row(table: Table, columns: list[int], values: list[Floats], named: bool) -> None:
    """Refuse a last row that has no caption but is the mean or the sum of those above it."""
    if len(table) < 5 or np.isnan([column[-1] for column in values]).any():
        return
    # A row that is set apart, or has a caption in a language that we lack, may be rounded.
    marked = named or table.rows[-1] > table.rows[-2] + 1
    tolerance = 1e-9
    if marked:
        tolerance = 0.02
    for name, statistic in (("mean", np.nanmean), ("total", np.nansum)):
        matches = []
        for column in values:
            above, last = column[:-1], column[-1]
            if np.isnan(above).all():
                return
            slack = np.nanstd(above) * tolerance
            by_chance = name == "mean" and not marked and not (column % 1).any()
            matches.append(abs(statistic(above) - last) < slack and not by_chance)
        if all(matches):
            raise InputError(
                f"{table.where(len(table) - 1, columns[0])}: this row is the {name} of the rows "
                "above it. Remove it; or, if it is a replication, number the replications."
            )


def derived_columns(table: Table, columns: list[int], values: list[Floats]) -> set[int]:
    """The columns that are headed as a summary of the others, and are one."""
    suspect = np.array([headings.is_derived(table.header[column]) for column in columns])
    if not suspect.any() or (~suspect).sum() < 2:
        return set()
    head = np.array([column[:_CHECKED_ROWS] for column in values])
    head = head[:, ~np.isnan(head).any(axis=0)]
    if not head.size:
        return set()
    others = head[~suspect]
    statistics = [f(others, axis=0) for f in (np.mean, np.sum, np.median, np.min, np.max, np.ptp)]
    statistics += [f(others, axis=0, ddof=k) for f in (np.std, np.var) for k in (0, 1)]
    statistics += [others[1] - others[0], others[0] - others[1]]
    derived = set()
    for position in np.flatnonzero(suspect).tolist():
        own = head[position]
        slack = _rounding(own) + 1e-6 * np.abs(own)
        if any((np.abs(own - each) <= slack).all() for each in statistics):
            derived.add(columns[position])
    if derived:
        names = series(map(table.column_name, sorted(derived)))
        table.left_out.append(f"Left out as a summary of the other columns: {names}.")
    return derived
