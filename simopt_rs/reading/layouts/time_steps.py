"""Runs that have many rows: one for each time step, agent or customer."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import headings
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import (
    count,
    counts_up,
    first_rows,
    grouped,
    is_fixed,
    levels,
    occurrence,
    sizes,
)
from simopt_rs.reading.table import Table

#: With fewer levels that do not count from 0 or 1, "time" or "step" is more likely a factor.
_FEW_STEPS = 5
#: Hardly a factor counts 1, 2, 3 … this far, but steps and customers do.
_MANY_LEVELS = 30
#: With more levels than this, "agent" or "job" names individuals and not kinds.
_MANY_KINDS = 10


class Detail(NamedTuple):
    """The columns that tell the rows of one run apart."""

    step: int | None = None
    entity: int | None = None
    #: Whether the runs were observed at the same times, and not whenever something happened.
    regular: bool = True

    @property
    def columns(self) -> list[int]:
        return [k for k in (self.step, self.entity) if k is not None]


def detail(table: Table, free: list[int], ids: Ints, hints: Hints, nested: bool = False) -> Detail:
    """Look among the `free` columns for time steps and entities.

    `nested` says that some factor is fixed for each id.
    """
    known = table.known
    entity = next((k for k in free if _holds_entities(table, k)), None)
    if known and known.entity:
        entity = table.position(known.entity)
    if known and (known.run or known.step):
        step = table.position(known.step)
        return Detail(step, entity, step is None or bool(known.run))
    clocks = [k for k in free if headings.is_step(table.header[k])]
    if hints.steps:
        clocks += [k for k in free if could_be_steps(table, k)]
        # Where the ids tell the designs apart already, what counts up under them is no factor.
        counters = (k for k in free if counts_up(table, k) > 2 and nested)
        clocks += [k for k in counters if count(ids, levels(table, k).codes) == len(table)]
    for column in clocks:
        if _is_grid(table, column, ids) and (hints.steps or _is_long(table, column)):
            return Detail(column, entity)
    events = (k for k in clocks if len(levels(table, k).names) >= max(_FEW_STEPS, count(ids)))
    step = next(events, None) if entity is None else None
    return Detail(step, entity, regular=step is None)


def could_be_steps(table: Table, column: int) -> bool:
    """Whether a column that has the structure of a factor may as well count steps or entities."""
    heading = table.header[column]
    if headings.is_step(heading):
        return True
    return counts_up(table, column) >= (3 if headings.is_period(heading) else _MANY_LEVELS)


def _holds_entities(table: Table, column: int) -> bool:
    heading = table.header[column]
    least = 1 if headings.is_surely_entity(heading) else _MANY_KINDS
    return headings.is_entity(heading) and len(levels(table, column).names) > least


def _is_long(table: Table, column: int) -> bool:
    values = sizes(table, column)
    return len(values) >= _FEW_STEPS or values.min() in (0, 1)


def _is_grid(table: Table, column: int, ids: Ints) -> bool:
    """Whether the runs begin at one time, and go on through times that they share."""
    names, codes = levels(table, column)
    if not 1 < len(names) <= len(table) / 2 or np.isnan(values := sizes(table, column)).any():
        return False
    tally = np.bincount(codes)[np.argsort(values)]
    return count(ids[codes == values.argmin()]) == count(ids) and tally[0] >= tally.max() / 2


def times(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.zeros(len(table))
    names, codes = levels(table, column)
    if (unknown := np.isnan(values := sizes(table, column))).any():
        if names[level := int(unknown.argmax())] or not table.known:
            row = int((codes == level).argmax())
            raise AmbiguousInput(
                f"{table.where(row, column)}: {names[level]!r} is not a time step.", {}
            )
        values[unknown] = np.inf  # A run that failed before it reported its step.
    return values[codes]


def stretches(keys: Ints, clock: Floats | None) -> Ints:
    """Codes for the stretches of rows that have one key, and in which time does not go back."""
    order = np.arange(len(keys)) if clock is None else np.argsort(keys, kind="stable")
    starts = np.diff(keys[order]) != 0
    if clock is not None:
        starts |= clock[order[1:]] < clock[order[:-1]]
    codes = np.empty_like(keys)
    codes[order] = np.concatenate([[0], np.cumsum(starts)])
    return codes


def restarts(table: Table, numbers: Ints, inner: Detail) -> Ints:
    """The runs, where experiments that each number them from the start may follow one another."""
    within = [levels(table, k).codes for k in inner.columns]

    def repeated(runs: Ints) -> bool:
        return count(runs, *within) <= 0.75 * len(table)

    runs = numbers
    if repeated(runs):
        runs = stretches(runs, times(table, inner.step))
    if repeated(runs) and inner.entity is not None:
        return grouped(runs, stretches(numbers, None))
    return grouped(runs, occurrence(grouped(runs, *within))) if repeated(runs) else runs


def means(values: Floats, groups: Ints) -> Floats:
    """Each group's mean over its filled cells; exact if they are all the same."""
    filled, size = ~np.isnan(values), int(groups.max()) + 1
    base = np.full(size, np.nan)
    base[groups[filled]] = values[filled]
    tally = np.bincount(groups[filled], minlength=size)
    sums = np.bincount(groups[filled], (values - base[groups])[filled], minlength=size)
    return np.asarray(base + sums / np.maximum(tally, 1))


def reduced(
    table: Table, inner: Detail, runs: Ints, designs: Ints, values: dict[int, Floats], hints: Hints
) -> tuple[Ints, dict[int, Floats]]:
    """A row to stand for each run, and its values. Adds to the table's notes how."""
    clock = times(table, inner.step)
    moments = grouped(runs, np.unique(clock, return_inverse=True)[1])
    rows = first_rows(moments)
    # The moments are sorted by run and then by time.
    last = np.flatnonzero(np.diff(runs[rows], append=-1))
    asked = [k for k in values if hints.needs(table.header[k])]
    asked = asked or [k for k in values if not is_fixed(np.nan_to_num(values[k]), designs)]
    at_moment = {k: means(column, moments) for k, column in values.items()}
    differ = [k for k in asked if not np.array_equal(at_moment[k][moments], values[k], True)]
    what = _rows_are(table, inner)
    if (
        hints.steps is None
        and not (inner.regular and not differ)
        and (hints.needed or len(asked) == 1)
    ):
        raise AmbiguousInput(
            f"{table.source} has {what}, and the rows of one run are not replications. Give "
            "--steps mean to average them over each run, or --steps last for the run's end.",
            {"steps": "mean"},
        )
    how = f"The {len(table):,} rows are {len(last):,} runs, with {what}."
    if hints.steps == "last" and inner.step is None and inner.entity is None:
        final = len(runs) - 1 - first_rows(runs[::-1])
        table.notes.append(f"{how} Each run counts with its last row.")
        return final, {k: column[final] for k, column in values.items()}
    if hints.steps == "mean" or inner.step is None:
        table.notes.append(f"{how} Each run counts with the mean of its rows.")
        _warn_of_means(table, inner, {k: values[k] for k in asked})
        return rows[last], {k: means(each, runs[rows]) for k, each in at_moment.items()}
    end = clock[rows[last]]
    ends = sorted({end.min(), end.max()})
    if 0 < (early := int((end < end.max()).sum())) <= len(end) / 5:
        table.warnings.append(
            f"{early:,} of the runs ended before step {end.max():g}, where the others did. If they "
            "were cut short and did not stop by themselves, remove them."
        )
    table.notes.append(
        f"{how} Each run counts with its last step ({' to '.join(f'{x:g}' for x in ends)})"
        f"{', averaged over the rows of that step' * bool(differ)}; --steps mean takes the mean "
        "of all steps."
    )
    return rows[last], {k: each[last] for k, each in at_moment.items()}


def _rows_are(table: Table, inner: Detail) -> str:
    kinds = (("time step", inner.step), ("entity", inner.entity))
    names = [f"{kind} in {table.column_name(k)}" for kind, k in kinds if k is not None]
    return f"a row for each {' and each '.join(names)}" if names else "several rows each"


def _warn_of_means(table: Table, inner: Detail, values: dict[int, Floats]) -> None:
    if not inner.regular:
        table.warnings.append(
            "The rows of a run come at irregular times, and each counts alike in the run's mean. "
            "That is right for customers' waits, but not for a level such as a queue's length."
        )
    for column, cells in values.items():
        if empty := int(np.isnan(cells).sum()):
            table.warnings.append(
                f"The runs' means leave out {empty:,} empty cells of {table.header[column]!r}. "
                "If these are customers who were never served, that may bias the answer."
            )
