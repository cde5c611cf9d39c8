"""The test of what an experiment looks like, which every reading has to pass.

1. The results are measurements, and all designs have the same quantity measured.
2. There are designs to compare, and they have several replications.
3. A design and a replication identify a row.
4. A design is a setting, and not a moment of a run or one of its replications.
5. Designs that are paired share their ids.

What the user has stated is not called into question, but rows must still be identified.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.reading import headings, quantities
from simopt_rs.reading.errors import MEANS_ONLY, Arguments
from simopt_rs.reading.layouts import time_steps, wide
from simopt_rs.reading.levels import (
    count,
    counts_up,
    first_rows,
    grouped,
    is_fixed,
    levels,
    sizes,
)
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.table import text


class ValidationFailure(NamedTuple):
    problem: str
    #: Arguments that might lead to a reading that passes.
    fixes: Sequence[Arguments] = ()
    #: Whether the reading is right and the data are faulty, so that no other may take its place.
    final: bool = False


def validate(reading: Reading) -> ValidationFailure | None:
    """The first part of the test that the reading fails; None if it passes."""
    parts: list[Callable[[Reading], ValidationFailure | None]]
    if reading.wide:
        parts = [_columns_are_measurements, _rows_are_identified, _rows_are_replications]
    else:
        parts = [
            _has_designs,
            _is_replicated,
            _rows_are_identified,
            _has_measurement,
            _designs_are_not_steps,
            _designs_are_not_repeats,
            _designs_hide_no_grid,
            _ids_are_shared,
        ]
    return next(filter(None, (part(reading) for part in parts)), None)


# 1. Measurements


def _has_measurement(reading: Reading) -> ValidationFailure | None:
    roles, table = reading.roles, reading.roles.table
    if not reading.outputs and not roles.hints.needed:
        return ValidationFailure(f"{table.source} has no column of measured values.")
    for column in filter(roles.is_needed, reading.outputs):
        heading = table.header[column]
        numbers_runs = headings.is_replication(heading) and not headings.is_amount(heading)
        if numbers_runs and counts_up(table, column) > 2 and _occurs_once(reading, column):
            others = [name for name in roles.names(reading.outputs) if name != heading]
            return ValidationFailure(
                f"{table.source}: {table.column_name(column)} only counts the runs, so it cannot "
                "be optimised. Name a measured output with --objective.",
                [{"objective": name} for name in others],
                final=True,
            )
    return None


def _columns_are_measurements(reading: Reading) -> ValidationFailure | None:
    roles, table = reading.roles, reading.roles.table
    if roles.hints.layout == "wide":
        return None
    reason = quantities.mismatch(reading)
    if reason is None:
        return None
    fixes = [
        {"layout": "wide", "alternative": roles.names(columns)}
        for columns in quantities.like_columns(reading)
    ]
    return ValidationFailure(_not_wide(table.source, reason), fixes)


def _not_wide(source: str, reason: str) -> str:
    return (
        f"{source} was not read as a column per alternative, because {reason} (--layout wide "
        "overrides that)."
    )


# 2. Designs with several replications


def _has_designs(reading: Reading) -> ValidationFailure | None:
    roles, table = reading.roles, reading.roles.table
    if reading.designs.any() or table.keyed or table.pieces or not roles.alone:
        return None
    named = roles.stated_factors or roles.known.factors is not None
    headed = any(map(headings.is_alternative, roles.names(roles.labels)))
    by_instance = any(k in roles.instances for k in reading.ids)
    if named or (headed and reading.ids and not reading.doubtful and not by_instance):
        return None
    if any(map(headings.is_spread, table.header)) and not roles.ids:
        return ValidationFailure(MEANS_ONLY.format(table.source))
    return ValidationFailure(
        f"Which column of {table.source} names the alternative? None has the look of a factor "
        "with replicated levels. If each row is a design, the file holds only means or single "
        "runs, and a confidence needs replications. If the file holds one design, give the "
        "others' files too. Otherwise name the factors with --alternative, or give --layout wide "
        "if each column is an alternative."
    )


def _is_replicated(reading: Reading) -> ValidationFailure | None:
    roles, table = reading.roles, reading.roles.table
    rows = _row_of_each_run(reading)
    if reading.averaged:
        rows = first_rows(grouped(reading.designs, roles.key(reading.ids)))
    labels = grouped(*roles.design_keys(reading.label_columns))
    if not reading.label_columns and not roles.hints.pool:
        labels = table.parts
    lone_runs = np.count_nonzero(np.bincount(labels[rows]) == 1)
    if 2 * lone_runs <= len(rows):
        return None
    # A row for each design, under a replication number, can be a first or a further round of runs.
    numbered = any(k in roles.ids or k in roles.stated_ids for k in reading.ids)
    is_round = numbered and not table.known and not any(map(headings.is_spread, table.header))
    has_more = count(labels) < len(rows)
    if (is_round or has_more) and (roles.stated_factors or table.keyed or not roles.alone):
        return None
    problem = MEANS_ONLY.format(table.source)
    if has_more:
        problem = f"Most designs of {table.source} have a single run, and a confidence needs more."
    if is_round or has_more:
        problem += " To be told what to run next all the same, name the factors with --alternative."
    return ValidationFailure(problem)


def _rows_are_replications(reading: Reading) -> ValidationFailure | None:
    """In a wide table, they could as well be designs, each with its means or its runs."""
    roles, table = reading.roles, reading.roles.table
    if roles.hints.layout == "wide" or roles.stated_ids or not table.exported:
        return None
    if len(table) == 1 and roles.alone:
        return ValidationFailure(MEANS_ONLY.format(table.source), final=True)
    labels = roles.names(wide.label_columns(reading))
    if labels:
        return ValidationFailure(
            f"Give --layout wide if each column of numbers in {table.source} is an alternative, or "
            f"--alternative if {series(map(repr, labels))} names it.",
            [{"layout": "wide"}, {"alternative": labels}],
            final=True,
        )
    if not reading.ids or wide.has_sure_ids(reading):
        return None
    column = reading.ids[0]
    if column not in roles.wordy:
        return ValidationFailure(
            f"{table.where(0, column)}: the column counts the rows. If these are replication "
            "numbers, name it with --replication; if not, give --layout wide.",
            [{"replication": table.header[column]}],
            final=True,
        )
    heading = table.header[column]
    # Means come with a few outputs, which their headings often give away.
    names = roles.names(reading.outputs)
    could_be_runs = len(names) > 2 and not any(map(headings.measures, names))
    if could_be_runs:
        layouts = ["wide", "rows"]
    else:
        layouts = ["wide"]
    if headings.names_designs(heading) and not headings.may_be_replication(heading):
        problem = _not_wide(table.source, f"{table.column_name(column)} names designs")
        return ValidationFailure(problem, [{"layout": layout} for layout in layouts[1:]])
    if len(table) < len(names):
        layouts.reverse()
    return ValidationFailure(
        f"What does {table.column_name(column)} of {table.source} name? Give --layout wide if its "
        "rows are instances and each other column is an alternative. Give --layout rows if they "
        "are designs and each other column is a replication. If they are designs with several "
        "outputs, the file holds only means, and a confidence needs replications.",
        [{"layout": layout} for layout in layouts],
        final=True,
    )


# 3. Identified rows


def _rows_are_identified(reading: Reading) -> ValidationFailure | None:
    """Ids that are repeated from one file to the next are left to `combine`."""
    roles, hints = reading.roles, reading.roles.hints
    if hints.pool and (not reading.wide or hints.layout == "wide"):
        return None
    if not reading.ids or (reading.averaged and not reading.inner_ids):
        return None
    rows = _row_of_each_run(reading)
    for ids in ([*reading.ids, *reading.inner_ids], *_overruled_ids(reading)):
        cells = grouped(reading.designs, roles.key(ids, apart=True))
        if count(cells[rows]) < len(rows) and not reading.wide:
            # A run that failed may have been made again.
            rows = rows[roles.has_result[rows]]
        if len(rows) and count(cells[rows]) < len(rows):
            return _repeated(reading, ids, rows, grouped(cells[rows]))
    return None


def _overruled_ids(reading: Reading) -> list[list[int]]:
    """Ids of its own for each row must not hide that the replications are repeated."""
    roles, table = reading.roles, reading.roles.table
    if reading.wide or roles.stated_ids or roles.known.run or not roles.ids:
        return []
    if reading.ids == roles.ids[:1] or count(roles.key(reading.ids)) < len(table):
        return []
    best = roles.ids[0]
    if is_fixed(levels(table, best).codes, reading.designs):
        return []
    return [[best]]


def _repeated(reading: Reading, ids: list[int], rows: Ints, cells: Ints) -> ValidationFailure:
    roles, table = reading.roles, reading.roles.table
    earlier = rows[first_rows(cells)][cells]
    again = np.flatnonzero(earlier != rows)
    row, first = int(rows[again[0]]), int(earlier[again[0]])
    column = next(iter([*filter(roles.is_needed, reading.outputs), *reading.outputs]), ids[0])
    name = ", ".join(text(table.columns[k][row]) for k in ids)
    problem = (
        f"{table.where(row, column)}: replication {name!r} is repeated from "
        f"{table.where(first, column)}."
    )
    if 4 * len(again) < len(rows):
        # With --steps, the repeats may be the few runs that have more than one row.
        return ValidationFailure(f"{problem} Remove one.", final=not roles.hints.steps)
    if reading.wide and roles.hints.layout != "wide":
        reason = f"{table.column_name(ids[0])} has its ids more than once"
        return ValidationFailure(_not_wide(table.source, reason))
    # Experiments are appended a few times, but a run has many customers.
    many = len(again) > 0.75 * len(rows)
    fixes: list[Arguments] = [{"steps": "mean"}, {"pool": True}]
    remedy = "--steps mean or --steps last"
    if roles.hints.statistics:
        fixes, remedy = [{"steps": "pool"}, *fixes], f"--steps pool, {remedy}"
    if not many:
        fixes.reverse()
    return ValidationFailure(
        f"{problem} If the rows differ in a factor, name all the factors with --alternative. If "
        f"they are the steps or customers of one run, give {remedy}. If they were run with "
        "different seeds, give --pool.",
        fixes,
    )


# 4. Designs are settings


def _designs_are_not_steps(reading: Reading) -> ValidationFailure | None:
    roles, table = reading.roles, reading.roles.table
    if reading.runs is not None:
        return None
    named = roles.named(reading.ids)
    for column in reading.factors:
        if column not in named and time_steps.may_count_steps(reading, column):
            as_factor = {"alternative": roles.names(reading.factors)}
            return ValidationFailure(
                f"{table.source}: {table.column_name(column)} could count time steps or be a "
                "factor. Give --steps last or --steps mean if it counts steps, or else name "
                "it and the other factors with --alternative.",
                [{"steps": "last"}, {"steps": "mean"}, as_factor],
                final=True,
            )
    return None


def _designs_are_not_repeats(reading: Reading) -> ValidationFailure | None:
    """Where only instances pair the runs, a factor that counts 1, 2, 3 … may number the repeats."""
    roles, table = reading.roles, reading.roles.table
    if roles.stated_factors or not reading.ids or reading.ids != roles.instance or roles.ids:
        return None
    for column in reading.factors:
        heading = table.header[column]
        if counts_up(table, column) > 2 and not headings.names_designs(heading):
            others = [name for name in roles.names(reading.factors) if name != heading]
            fixes: list[Arguments] = [reading.arguments, {"replication": heading}]
            if counts_up(table, column) > count(roles.key(reading.ids)):
                fixes.reverse()
            if others:
                fixes.insert(0, {"alternative": others})
            return ValidationFailure(
                f"{table.source}: {table.column_name(column)} could number the replications or be "
                "a factor. To name the factors, give --alternative once for each.",
                fixes,
                final=True,
            )
    return None


def _designs_hide_no_grid(reading: Reading) -> ValidationFailure | None:
    """A column that has each of its values once in each design is not measured: it was set."""
    roles, table = reading.roles, reading.roles.table
    columns = crossing(reading)
    if not columns:
        return None
    unpaired = bool(reading.ids) or roles.hints.independent
    plainly_named = all(k in roles.labels or k in roles.named() for k in reading.factors)
    counter = all(counts_up(table, k) for k in columns)
    if unpaired and (roles.stated_factors or table.keyed):
        return None
    if plainly_named and (roles.hints.independent or (unpaired and counter)):
        return None
    names = series(map(repr, roles.names([*reading.factors, columns[0]])))
    return ValidationFailure(
        f"{table.source} has each combination of {names} once. If one of these columns names the "
        "replication, say so with --replication. If not, the file holds only means or single "
        "runs, and a confidence needs replications."
    )


def crossing(reading: Reading) -> list[int]:
    """The columns that complete a grid with the designs, where no shared ids do."""
    roles, table = reading.roles, reading.roles.table
    paired = reading.ids and count(roles.key(reading.ids)) < len(table)
    if paired or reading.runs is not None or not reading.designs.any():
        return []
    size = len(table) / count(reading.designs)

    def looks_set(column: int) -> bool:
        # An input that the designs share, such as the arrivals, comes in no particular order.
        rises = np.diff(sizes(table, column))
        ordered = (rises > 0).all() or (rises < 0).all()
        return bool(column in roles.wordy or ordered or counts_up(table, column))

    return [
        k
        for k in roles.possible_factors
        if len(levels(table, k).names) == size > 1
        and roles.is_placed(k)
        and not roles.is_needed(k)
        and _occurs_once(reading, k)
        and looks_set(k)
    ]


# 5. Shared ids


def _ids_are_shared(reading: Reading) -> ValidationFailure | None:
    """Designs share most of their ids, or none. A few gaps are left to `combine`."""
    roles, table, hints = reading.roles, reading.roles.table, reading.roles.hints
    if hints.independent or roles.known.independent or not reading.label_columns:
        return None  # With a table for each design, the rows pair by position.
    if not reading.ids:
        return ValidationFailure(
            f"{table.source} has no replication column, so its rows cannot be paired. Name the "
            "column with --replication, or give --independent.",
            [{"independent": True}],
        )
    if hints.skip_missing or hints.pool or roles.known.run:
        return None
    ids = roles.key(reading.ids)
    cells = first_rows(grouped(reading.designs, ids))
    designs, ids = reading.designs[cells], ids[cells]
    # Runs with ids of their own are independent, but instances are there to be shared.
    plainly_named = all(map(headings.names_designs, roles.names(reading.factors)))
    by_instance = reading.averaged or (reading.ids == roles.instance and not plainly_named)
    if count(ids) == len(ids) and not by_instance:
        return None
    others = designs != np.bincount(designs).argmax()
    if (np.bincount(ids)[ids[others]] > 1).mean() >= 0.5:
        return None
    return ValidationFailure(
        f"The designs of {table.source} have few of the ids in "
        f"{series(map(table.column_name, reading.ids))} in common. Give --independent if they did "
        "not share their random numbers, or --skip-missing if the other runs failed.",
        [{"independent": True}, {"skip_missing": True}],
    )


def _row_of_each_run(reading: Reading) -> Ints:
    if reading.runs is None:
        return np.arange(len(reading.designs))
    return np.sort(first_rows(reading.runs))


def _occurs_once(reading: Reading, column: int) -> bool:
    """Whether no design has a value of this column twice."""
    codes = levels(reading.roles.table, column).codes
    return count(reading.designs, codes) == len(codes)
