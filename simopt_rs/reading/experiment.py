"""Working out the experiment behind a long table: its factors, ids, steps and outputs."""

import attrs
import numpy as np

from simopt_rs.core.types import Ints
from simopt_rs.reading import factors, headings
from simopt_rs.reading.columns import Columns
from simopt_rs.reading.layouts import time_steps
from simopt_rs.reading.layouts.time_steps import Detail
from simopt_rs.reading.levels import count, first_rows, grouped, is_fixed, levels, sizes


@attrs.frozen(kw_only=True)
class Experiment:
    """Column positions, and a code for each row."""

    designs: Ints
    #: The column of ids that suits the designs.
    replication: int | None
    #: If runs have several rows: the run of each, and what tells them apart.
    runs: Ints | None = None
    detail: Detail = attrs.Factory(Detail)
    #: Columns that could well be further factors.
    doubtful: list[int] = attrs.Factory(list)


def work_out(columns: Columns) -> Experiment:
    table, hints = columns.table, columns.hints
    if table.known and table.known.run:
        return _numbered(columns, table.find(table.known.run))
    ids = columns.ids[0] if columns.ids else None
    key = columns.key(ids, apart=True)
    settings = (levels(table, k).codes for k in (*columns.named, *columns.possible))
    nested = bool(hints.steps) and any(each.any() and is_fixed(each, key) for each in settings)
    inner = time_steps.detail(table, columns.free, key, hints, nested)
    if ids is not None and count(key) == len(table):
        # Each row has an id of its own. That is a run's, unless it only numbers the rows.
        if not headings.is_row_number(table.header[ids]):
            return _row_per_run(columns)[0]
        ids, inner = None, time_steps.detail(table, columns.free, table.parts, hints)
    if inner.regular and inner.columns and (ids is not None or inner.entity is None):
        return _rows_per_run(columns, ids, inner)
    plain, distinct = _row_per_run(columns)
    if distinct:
        return plain
    return _with_repeated_ids(columns, ids, inner) or plain


def _with_repeated_ids(columns: Columns, ids: int | None, inner: Detail) -> Experiment | None:
    """No factors make the ids distinct, so look again for signs of rows within the runs."""
    table, hints = columns.table, columns.hints
    for column in columns.ids[1:]:  # A further id may count within the runs.
        if headings.is_row_number(table.header[column]):
            return _rows_per_run(columns, ids, Detail(entity=column))
        if hints.steps and headings.words(table.header[column]).startswith("iter"):
            return _rows_per_run(columns, ids, Detail(step=column))
    if inner.step is not None:
        runs = time_steps.stretches(
            columns.key(ids, apart=True), time_steps.times(table, inner.step)
        )
        # Under "time" there may be an output, which falls about as often as it rises.
        inner = inner if 4 * count(runs) <= len(table) else Detail()
    return _rows_per_run(columns, ids, inner) if inner.columns or hints.steps else None


def _row_per_run(columns: Columns) -> tuple[Experiment, bool]:
    """The first reading in which no design has an id twice, and True; or the likeliest."""
    rows, tried = np.arange(len(columns.table)), list[Experiment]()
    options: list[int | None] = [*columns.ids]
    for ids in options or [None]:
        key = None if ids is None else columns.key(ids)
        if tried and key is not None and count(key) == len(key):
            # Unique ids would hide that runs are repeated, unless the first were no ids at all.
            seeds = columns.key(columns.ids[0])
            if not is_fixed(seeds, tried[0].designs):
                continue
        found = _search(columns, rows, ids)
        tried.append(Experiment(designs=found.designs, replication=ids, doubtful=found.doubtful))
        if found.distinct:
            return tried[-1], True
    return tried[0], False


def _numbered(columns: Columns, number: int) -> Experiment:
    """The tool has numbered the runs. They are independent, unless seeds pair them."""
    table = columns.table
    numbers = grouped(columns.key(number, apart=True), *columns.given)
    inner = time_steps.detail(table, columns.free, numbers, columns.hints)
    runs = time_steps.restarts(table, numbers, inner)
    rows = first_rows(runs)
    order = sizes(table, number)[levels(table, number).codes[rows]]
    rows = rows[np.lexsort((order, table.parts[rows]))]
    shared = [
        k
        for k in columns.ids
        if k != number
        and is_fixed(levels(table, k).codes, runs)
        and (columns.hints.replication or count(columns.key(k)) < len(rows))
    ]
    found = _search(columns, rows, *shared, runs=runs, skipped=inner.columns)
    # An iteration says which pass over the designs a run was in, not which numbers it drew.
    seeds = [k for k in shared if headings.words(table.header[k]) != "iteration"]
    return Experiment(
        designs=found.designs,
        replication=columns.ids[0] if columns.hints.replication else next(iter(seeds), number),
        runs=runs if len(rows) < len(table) else None,
        detail=inner,
        doubtful=found.doubtful,
    )


def _rows_per_run(columns: Columns, ids: int | None, inner: Detail) -> Experiment:
    table, key = columns.table, columns.key(ids, apart=True)
    cells = grouped(key, *(levels(table, k).codes for k in inner.columns))
    on_grid = ids is not None and inner.regular and bool(inner.columns)
    recurring = count(cells) < len(table)
    found = None
    if on_grid and recurring:
        # Each design has each step of each replication once, so the pair serves as an id.
        candidates = columns.candidates(np.arange(len(table)), skipped=inner.columns)
        found = factors.find(candidates, columns.given, cells)
    runs = key
    if found is None or not found.distinct:
        numbered_through = on_grid and inner.step is not None and not recurring
        runs = key if numbered_through else _consecutive_runs(columns, key, inner.step)
        if found is None or 2 * count(runs) <= len(table):
            rows = np.sort(first_rows(runs))
            found = _search(columns, rows, ids, runs=runs, skipped=inner.columns)
    return Experiment(
        designs=found.designs,
        replication=ids,
        runs=runs if ids is None else grouped(found.designs, key),
        detail=inner,
        doubtful=found.doubtful,
    )


def _consecutive_runs(columns: Columns, key: Ints, step: int | None) -> Ints:
    """A run ends where its id changes, and where time goes back or else a factor moves on."""
    key = grouped(key, *columns.given)
    if step is not None:
        return time_steps.stretches(key, time_steps.times(columns.table, step))
    runs = time_steps.stretches(key, None)
    for candidate in columns.candidates(np.arange(len(runs))).values():
        found = factors.pattern(runs, candidate.codes)
        if candidate.placed and found.sorted and found.comparable and found.sure:
            runs = grouped(runs, candidate.codes)
    return runs


def _search(
    columns: Columns,
    rows: Ints,
    *ids: int | None,
    runs: Ints | None = None,
    skipped: list[int] | None = None,
) -> factors.Found:
    """Find the designs among these rows: all of them, or one for each of the `runs`."""
    table, keys = columns.table, [columns.key(k)[rows] for k in ids if k is not None]
    key = grouped(*keys) if keys else None
    if runs is None and key is not None and ids[0] is not None and count(key) == len(key):
        # Run numbers restore the order of a file that was sorted, or written in parallel.
        numbers = sizes(table, ids[0])
        if np.ptp(numbers) < 2 * len(numbers):
            rows, key = np.argsort(numbers[levels(table, ids[0]).codes], kind="stable"), None
    candidates = columns.candidates(rows, runs=runs, skipped=skipped or [])
    found = factors.find(candidates, [each[rows] for each in columns.given], key)
    spare = columns.last_resort(ids) if not found.designs.any() else []
    if spare and (runs is None or is_fixed(levels(table, spare[0]).codes, runs)):
        given = [levels(table, k).codes[rows] for k in spare]
        found = factors.find(candidates, given, key)
    owners = np.arange(len(table)) if runs is None else runs
    designs = np.empty(len(rows), dtype=np.intp)
    designs[owners[rows]] = found.designs
    return found._replace(designs=designs[owners])
