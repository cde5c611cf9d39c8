"""The runs of a wide table, which has a column for each alternative; and telling that it is one."""

import re

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.outputs import UNNAMED
from simopt_rs.core.prose import series
from simopt_rs.core.types import Floats
from simopt_rs.reading import factors, headings
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import summaries
from simopt_rs.reading.levels import coded, is_text, is_whole
from simopt_rs.reading.roles import Roles, check_values, repeats
from simopt_rs.reading.runs import Ids, Runs, counted, ids_in
from simopt_rs.reading.table import Table, text

#: A first column that counts this many rows is beyond doubt not an alternative.
_SURE_COUNTER = 8
#: The rows that are looked at.
_HEAD = 2000
#: Alternatives' results hardly differ by the first factor; with the second, a heading must hint.
_FAR_APART, _APART = 15, 3


def with_counter(table: Table, roles: Roles, least: int = _SURE_COUNTER) -> Roles:
    """The roles with the first column as the ids, if it is an index or counts `least` rows."""
    cells = [text(cell) for cell in table.columns[0][:_HEAD] if numbers.is_number(cell)]
    if roles.ids or not table.exported or not cells or not all(map(str.isdecimal, cells)):
        return roles
    first = int(cells[0])
    counts = first <= 1 and list(map(int, cells)) == list(range(first, first + len(cells)))
    if not headings.is_unnamed(table.header[0]) and not (counts and len(cells) >= least):
        return roles
    return Roles([0], [], [k for k in roles.values if k], [k for k in roles.margins if k])


def settled(table: Table, roles: Roles, hints: Hints) -> Roles:
    """The roles of a wide table. A short first column that counts could be ids or results."""
    if hints.layout == "wide":
        return with_counter(table, roles, least=len(table) + 1)
    sure = with_counter(table, roles)
    if sure != with_counter(table, roles, least=2 if headings.is_period(table.header[0]) else 3):
        raise AmbiguousInput(
            f"{table.where(0, 0)}: the column counts the rows. If these are replication numbers, "
            "name it with --replication; if not, give --layout wide.",
            {"replication": table.header[0]},
        )
    return sure


def objection(table: Table, roles: Roles) -> str | None:
    """Why the columns do not look like alternatives, if they do not."""
    counted_rows = with_counter(table, roles, least=3)
    if counted_rows.ids != roles.ids and not headings.is_step(table.header[0]):
        if (
            len(counted_rows.values) == 1
            and table.header[0]
            and not headings.is_period(table.header[0])
        ):
            return f"{table.column_name(0)} looks like a factor"
        roles = counted_rows
    if roles.replication is not None and repeats(table, roles.replication):
        return f"{table.column_name(roles.replication)} has its ids more than once"
    head = {k: _head(table, k) for k in roles.values if not is_text(table.columns[k][:_HEAD])}
    head = {k: values for k, values in head.items() if len(values) > 1}
    noisy = max((n for x in head.values() if (n := len(np.unique(x))) > len(x) / 2), default=0)
    fractional = {k for k, values in head.items() if (values % 1).any()}
    for column, values in head.items():
        beside_fractions = len(fractional) > (column in fractional)
        if reason := _is_no_output(table, column, values, noisy, beside_fractions):
            return f"{table.column_name(column)} looks like {reason}"
    if not table.exported:
        return None
    plain = {k: x for k, x in head.items() if not headings.is_derived(table.header[k])}
    if len(plain) < 2 and any(headings.is_spread(table.header[k]) for k in head):
        return "its columns hold means and their spreads"
    if _are_unlike(table, plain if _are_summaries(table, head, plain) else head):
        return "its columns seem to hold different quantities"
    return None


def _head(table: Table, column: int) -> Floats:
    readings = (numbers.parse(cell, table.decimal) for cell in table.columns[column][:_HEAD])
    values = np.array([x for x in readings if x is not None])
    return np.asarray(values[np.isfinite(values)])


def _is_no_output(
    table: Table, column: int, values: Floats, noisy: int, fractional: bool
) -> str | None:
    """`noisy` is the most distinct values of a column in which they seldom recur."""
    heading, rises = table.header[column], np.diff(values)
    # Time advances in equal steps, but for a shorter last one and the next run's start.
    steady = len(values) > 2 and (rises >= 0).mean() > 0.6 and len(np.unique(rises.round(9))) <= 3
    if steady and headings.is_step(heading):
        return "a time step"
    if headings.is_surely_replication(heading) and not (values % 1).any():
        return "a number of replications"
    if len(np.unique(values)) >= noisy:
        # The levels of a sweep rise from row to row.
        swept = len(values) >= 4 and (rises > 0).all() and (values % 1 == 0).all() and fractional
        return "a factor" if swept and table.exported else None
    found = factors.pattern(np.zeros(len(values), np.intp), coded(values.tolist()).codes)
    # Among counts, a few that are tidy are an accident. Beside fractions they are not.
    tidy = found.crossed and fractional and (found.sorted or values.max() > 1)
    return "a factor" if found.sure or (tidy and table.exported) else None


def _are_summaries(table: Table, head: dict[int, Floats], plain: dict[int, Floats]) -> bool:
    """Whether the other columns may be the rows' means and totals, beside the alternatives."""
    others = (table.header[k] for k in head if k not in plain)
    return len(plain) > 1 and not any(map(headings.measures, others))


def _are_unlike(table: Table, head: dict[int, Floats]) -> bool:
    titles = [table.header[k] for k in head]
    stems = {re.sub(r"[\d\W_]+", "", each).casefold() for each in titles}
    measured = list(map(headings.measures, titles))
    if len(stems) < 2 or max(map(len, stems)) <= 1 or set.intersection(*measured):
        return False
    overlap = max(x.min() for x in head.values()) <= min(x.max() for x in head.values())
    if all(measured) or (2 * sum(map(bool, measured)) > len(measured) and not overlap):
        return True
    # The gap between the columns, which a few extreme runs do not widen.
    ranges = [np.percentile(np.abs(x), [10, 90]) for x in head.values() if x.any()]
    ratio = max((low for low, _ in ranges), default=0) / min(
        (high for _, high in ranges if high), default=1
    )
    whole = {is_whole(table.columns[k]) for k, x in head.items() if any(measured) or np.ptp(x)}
    if 3 * sum(map(bool, measured)) >= len(measured):
        return len(whole) > 1 or (ratio > _APART and not overlap)
    long = min(map(len, head.values())) > 3
    return not overlap and (ratio > _FAR_APART or (len(whole) > 1 and long))


def read(table: Table, roles: Roles, hints: Hints) -> Runs:
    """Interpret a table, and add to its notes how."""
    check_values(table, roles.values)
    if ignored := [table.column_name(k) for k in roles.margins + roles.ids[1:]]:
        table.notes.append(f"Not used: {series(ignored)}.")
    columns = [numbers.numbers(table, k, hints.skip_missing) for k in roles.values]
    if roles.replication is None:
        summaries.check_last_row(table, roles.values, columns)
        ids = counted(np.arange(len(table)))
    else:
        ids = ids_in(table, roles.replication)
    table.notes.append("The layout is wide: a column per alternative.")
    derived = summaries.derived_columns(table, roles.values, columns)
    kept = {k: cells for k, cells in zip(roles.values, columns, strict=True) if k not in derived}
    for column, cells in kept.items():
        if np.isnan(cells).all() and is_text(table.columns[column]):
            raise InputError(f"{table.where(0, column)}: the column holds no numbers. Remove it.")
    places, height = list(kept), len(table)
    design = np.repeat(np.arange(len(kept)), height)
    return Runs(
        labels=[table.header[k] for k in kept],
        design=design,
        ids=Ids(ids.names, np.tile(ids.codes, len(kept))),
        values={next(iter(hints.needed), UNNAMED): np.concatenate(list(kept.values()))},
        sources=[table.source],
        part=np.zeros_like(design),
        where=lambda run, _: table.where(run % height, places[run // height]),
        key="row" if roles.replication is None else table.column_name(roles.replication),
        identified=roles.replication is not None,
        wide=True,
    )
