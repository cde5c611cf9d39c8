"""Runs that have many rows: one for each time step, agent or customer."""

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import factors, headings
from simopt_rs.reading.errors import AmbiguousInput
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
from simopt_rs.reading.readings import Reading, Within
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table

#: With fewer levels that do not count from 0 or 1, "time" or "step" is more likely a factor.
_FEW_STEPS = 5
#: Hardly a factor counts 1, 2, 3 … this far, but steps and customers do.
_MANY_LEVELS = 30
#: With more levels than this, "agent" or "job" names individuals and not kinds.
_MANY_KINDS = 10


def evident(roles: Roles, ids: list[int]) -> tuple[list[int], Within] | None:
    """The runs' ids and what tells their rows apart, if that leaves no doubt."""
    table = roles.table
    key = roles.key(ids, apart=True)
    if ids and count(key) == len(table):
        # Each row has an id of its own. That is a run's, unless it only numbers the rows.
        if not headings.is_row_number(table.header[ids[0]]):
            return None
        ids, key = [], table.parts
    within = columns_within(roles, key)
    if within.regular and within.columns and (ids or within.entity is None):
        return ids, within
    return None


def possible(roles: Roles, ids: list[int]) -> Within | None:
    """What may tell the rows of a run apart, where no factor does."""
    table, steps = roles.table, roles.hints.steps
    for column in roles.ids:
        if column not in ids and counts_rows(table, column):
            # As entities, they make the user choose between the last and the mean.
            is_time = steps and headings.is_progress(table.header[column])
            if is_time:
                return Within(step=column)
            return Within(entity=column)
    key = roles.key(ids, apart=True)
    if not ids or count(key) == len(table):
        return None
    within = columns_within(roles, key)
    # Under "time" there may be an output, which falls about as often as it rises.
    if within.step is not None and 4 * count(_stretches(key, _times(table, within.step))) > len(
        key
    ):
        within = Within()
    if within.columns or steps:
        return within
    return None


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column of ids, beside another, may count the rows within a run."""
    heading = table.header[column]
    return headings.is_row_number(heading) or headings.is_progress(heading)


def columns_within(roles: Roles, ids: Ints) -> Within:
    """Look among the free columns for time steps and entities."""
    table, known, steps = roles.table, roles.known, roles.hints.steps
    entity = next((k for k in roles.free if _holds_entities(table, k)), None)
    if known.entity:
        entity = table.position(known.entity)
    if known.run or known.step:
        step = table.position(known.step)
        return Within(step, entity, regular=step is None or bool(known.run))
    clocks = [k for k in roles.free if headings.is_step(table.header[k])]
    if steps:
        clocks += [k for k in roles.free if could_be_steps(table, k)]
        clocks += _counters_under(roles, ids)
    for column in clocks:
        if _is_grid(table, column, ids) and (steps or _is_long(table, column)):
            return Within(column, entity)
    events = [k for k in clocks if len(levels(table, k).names) >= max(_FEW_STEPS, count(ids))]
    if events and entity is None:
        return Within(step=events[0], regular=False)
    return Within(entity=entity)


def _counters_under(roles: Roles, ids: Ints) -> list[int]:
    """Where the ids tell the designs apart already, what counts up under them is no factor."""
    table = roles.table
    settings = (levels(table, k).codes for k in (*roles.named(), *roles.possible_factors))
    if not any(codes.any() and is_fixed(codes, ids) for codes in settings):
        return []
    counters = [k for k in roles.free if counts_up(table, k) > 2]
    return [k for k in counters if count(ids, levels(table, k).codes) == len(table)]


def may_count_steps(reading: Reading, column: int) -> bool:
    """Whether one of the reading's factors may as well count the steps of its runs."""
    roles, table = reading.roles, reading.roles.table
    ids = roles.key(reading.ids)
    others = [k for k in reading.factors if k != column]
    # An id that belongs to one setting of the other factors is that of a run.
    settings = others or reading.doubtful
    nested = bool(settings) and count(ids, roles.key(settings)) == count(ids) < len(table)
    if nested and counts_up(table, column) > 2:
        return True
    if others or table.keyed:
        return could_be_steps(table, column)
    # A sole factor such as "day" is one, unless a setting of the runs could take its place.
    replicated = (k for k in roles.possible_factors if 2 * count(roles.key([k])) <= count(ids))
    has_setting = any(is_fixed(levels(table, k).codes, ids) for k in replicated if k != column)
    return headings.is_step(table.header[column]) or (could_be_steps(table, column) and has_setting)


def find_runs(roles: Roles, ids: list[int], within: Within) -> Ints:
    """The run of each row, before the designs are known."""
    table, key = roles.table, roles.key(ids, apart=True)
    if not (ids and within.regular and within.columns):
        return _consecutive_runs(roles, key, within.step)
    cells = grouped(key, *(levels(table, k).codes for k in within.columns))
    if count(cells) == len(table):
        if within.step is not None:
            return key
        return _consecutive_runs(roles, key, None)
    # Each design has each step of each replication once, so the pair serves as an id.
    columns = roles.factor_columns(np.arange(len(table)), skipped=[*ids, *within.columns])
    found = factors.find(columns, roles.design_keys(roles.named(ids)), cells)
    if not found.distinct:
        runs = _consecutive_runs(roles, key, within.step)
        if 2 * count(runs) <= len(table):
            return runs
    return grouped(found.designs, key)


def _consecutive_runs(roles: Roles, key: Ints, step: int | None) -> Ints:
    """A run ends where its id changes, and where time goes back or else a factor moves on."""
    key = grouped(key, *roles.design_keys(roles.named()))
    if step is not None:
        return _stretches(key, _times(roles.table, step))
    runs = _stretches(key, None)
    for column in roles.factor_columns(np.arange(len(runs))).values():
        split = grouped(runs, column.codes)
        in_stretches = count(_stretches(split, None)) == count(split)
        odds = column.prior + factors.regularity(runs, column.codes)
        if column.placed and in_stretches and odds >= factors.PLAIN:
            runs = split
    return runs


def could_be_steps(table: Table, column: int) -> bool:
    """Whether a column that has the structure of a factor may as well count steps or entities."""
    heading = table.header[column]
    if headings.is_step(heading):
        return True
    if headings.is_period(heading):
        return counts_up(table, column) >= 3
    return counts_up(table, column) >= _MANY_LEVELS


def _holds_entities(table: Table, column: int) -> bool:
    heading = table.header[column]
    if headings.is_surely_entity(heading):
        least = 1
    else:
        least = _MANY_KINDS
    return headings.is_entity(heading) and len(levels(table, column).names) > least


def _is_long(table: Table, column: int) -> bool:
    values = sizes(table, column)
    return len(values) >= _FEW_STEPS or values.min() in (0, 1)


def _is_grid(table: Table, column: int, ids: Ints) -> bool:
    """Whether the runs begin at one time, and go on through times that they share."""
    names, codes = levels(table, column)
    if not 1 < len(names) <= len(table) / 2:
        return False
    values = sizes(table, column)
    if np.isnan(values).any():
        return False
    tally = np.bincount(codes)[np.argsort(values)]
    return count(ids[codes == values.argmin()]) == count(ids) and tally[0] >= tally.max() / 2


def _times(table: Table, column: int | None) -> Floats:
    if column is None:
        return np.zeros(len(table))
    names, codes = levels(table, column)
    values = sizes(table, column)
    for level in np.flatnonzero(np.isnan(values)).tolist():
        if names[level] or not table.known:
            row = int((codes == level).argmax())
            raise InputError(f"{table.where(row, column)}: {names[level]!r} is not a time step.")
        values[level] = np.inf  # A run that failed before it reported its step.
    return values[codes]


def _stretches(keys: Ints, clock: Floats | None) -> Ints:
    """Codes for the stretches of rows that have one key, and in which time does not go back."""
    if clock is None:
        order = np.arange(len(keys))
    else:
        order = np.argsort(keys, kind="stable")
    starts = np.diff(keys[order]) != 0
    if clock is not None:
        starts |= clock[order[1:]] < clock[order[:-1]]
    codes = np.empty_like(keys)
    codes[order] = np.concatenate([[0], np.cumsum(starts)])
    return codes


def restarts(table: Table, numbers: Ints, within: Within) -> Ints:
    """The runs, where experiments that each number them from the start may follow one another."""
    inner = [levels(table, k).codes for k in within.columns]

    def repeated(runs: Ints) -> bool:
        return count(runs, *inner) <= 0.75 * len(table)

    runs = numbers
    if repeated(runs):
        runs = _stretches(runs, _times(table, within.step))
    if repeated(runs) and within.entity is not None:
        return grouped(runs, _stretches(numbers, None))
    if repeated(runs):
        return grouped(runs, occurrence(grouped(runs, *inner)))
    return runs


def means(values: Floats, groups: Ints) -> Floats:
    """Each group's mean over its filled cells; exact if they are all the same."""
    filled, size = ~np.isnan(values), int(groups.max()) + 1
    base = np.full(size, np.nan)
    base[groups[filled]] = values[filled]
    tally = np.bincount(groups[filled], minlength=size)
    sums = np.bincount(groups[filled], (values - base[groups])[filled], minlength=size)
    return np.asarray(base + sums / np.maximum(tally, 1))


def pools(reading: Reading) -> bool:
    """Whether a run's rows make a list. Asked for a statistic of customers, they plainly do."""
    hints, within = reading.roles.hints, reading.within
    of_entities = within.entity is not None and within.step is None
    return hints.steps == "pool" or (hints.steps is None and hints.statistics and of_entities)


def lists(values: Floats, runs: Ints) -> list[float]:
    """Each run's filled cells as a list; or as a number, if no run's cells differ."""
    averages = means(values, runs)
    if np.array_equal(averages[runs], values, equal_nan=True):
        return list(averages.tolist())  # A figure of the run, repeated in each of its rows.
    order = np.argsort(runs, kind="stable")
    by_run = np.split(values[order], np.flatnonzero(np.diff(runs[order])) + 1)
    filled = [own[~np.isnan(own)] for own in by_run]
    return [ValueList.of(own) if len(own) else np.nan for own in filled]  # NaN: the run failed.


def reduced(
    reading: Reading, runs: Ints, values: dict[int, Floats]
) -> tuple[Ints, dict[int, Floats]]:
    """A row to stand for each run, and its values. Adds to the table's notes how."""
    roles, table, hints = reading.roles, reading.roles.table, reading.roles.hints
    within = reading.within
    clock = _times(table, within.step)
    moments = grouped(runs, np.unique(clock, return_inverse=True)[1])
    rows = first_rows(moments)
    # The moments are sorted by run and then by time.
    last = np.flatnonzero(np.diff(runs[rows], append=-1))
    asked = list(filter(roles.is_needed, values))
    asked = asked or [k for k in values if not is_fixed(np.nan_to_num(values[k]), reading.designs)]
    at_moment = {k: means(column, moments) for k, column in values.items()}
    differ = any(not np.array_equal(at_moment[k][moments], values[k], True) for k in asked)
    what = _rows_are(table, within)
    has_objective = hints.needed or len(asked) == 1
    if pools(reading):
        table.notes.append(
            f"The {len(table):,} rows are {len(last):,} runs, with {what}. The rows of all of a "
            "design's runs are pooled, and its runs give the uncertainty."
        )
        _warn_of_means(table, within, {k: values[k] for k in asked})
        return rows[last], {k: means(column, runs) for k, column in values.items()}
    if hints.steps is None and hints.statistics and not within.regular:
        raise AmbiguousInput(
            f"{table.source} has {what}. Give --steps pool for a statistic of all these rows, or "
            "--steps mean or --steps last for a statistic of one number from each run.",
            {"steps": "pool"},
            {"steps": "mean"},
            {"steps": "last"},
        )
    if hints.steps is None and has_objective and (differ or not within.regular):
        raise AmbiguousInput(
            f"{table.source} has {what}, and the rows of one run are not replications. Give "
            "--steps mean to average them over each run, or --steps last for the run's end.",
            {"steps": "mean"},
            {"steps": "last"},
        )
    how = f"The {len(table):,} rows are {len(last):,} runs, with {what}."
    if hints.steps == "last" and not within.columns:
        final = len(runs) - 1 - first_rows(runs[::-1])
        table.notes.append(f"{how} Each run counts with its last row.")
        return final, {k: column[final] for k, column in values.items()}
    if hints.steps == "mean" or within.step is None:
        table.notes.append(f"{how} Each run counts with the mean of its rows.")
        _warn_of_means(table, within, {k: values[k] for k in asked})
        return rows[last], {k: means(each, runs[rows]) for k, each in at_moment.items()}
    ends = clock[rows[last]]
    _warn_of_early_ends(table, ends)
    span = " to ".join(f"{x:g}" for x in sorted({ends.min(), ends.max()}))
    if differ:
        averaged = ", averaged over the rows of that step"
    else:
        averaged = ""
    table.notes.append(
        f"{how} Each run counts with its last step ({span}){averaged}; --steps mean takes the mean "
        "of all steps."
    )
    return rows[last], {k: each[last] for k, each in at_moment.items()}


def _warn_of_early_ends(table: Table, ends: Floats) -> None:
    early = int((ends < ends.max()).sum())
    if 0 < early <= len(ends) / 5:
        table.warnings.append(
            f"{early:,} of the runs ended before step {ends.max():g}, where the others did. If "
            "they were cut short and did not stop by themselves, remove them."
        )


def _rows_are(table: Table, within: Within) -> str:
    kinds = (("time step", within.step), ("entity", within.entity))
    names = [f"{kind} in {table.column_name(k)}" for kind, k in kinds if k is not None]
    if not names:
        return "several rows each"
    return f"a row for each {' and each '.join(names)}"


def _warn_of_means(table: Table, within: Within, values: dict[int, Floats]) -> None:
    if not within.regular:
        table.warnings.append(
            "The rows of a run come at irregular times, and each counts alike in the run's mean. "
            "That is right for customers' waits, but not for a level such as a queue's length."
        )
    for column, cells in values.items():
        empty = int(np.isnan(cells).sum())
        if empty:
            table.warnings.append(
                f"The runs' means leave out {empty:,} empty cells of {table.header[column]!r}. "
                "If these are customers who were never served, that may bias the answer."
            )
