"""Whether the columns of a wide table are measurements, and all of the same quantity."""

import re
from collections import Counter, defaultdict

import attrs
import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.reading import factors, headings
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.levels import coded, is_whole
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table

#: The rows that are looked at.
_HEAD = 2000
#: Alternatives' results hardly differ by the first factor; with the second, a heading must hint.
_FAR_APART, _APART = 15, 3
#: Values whose regularity is less than this have the thin tails of an output.
_LOPSIDED = -1.0
_PROPERTY = "a property of the instances"


def mismatch(reading: Reading) -> str | None:
    """Why the columns do not look like the results of alternatives, if they do not."""
    table = reading.roles.table
    for column, kind in _misfits(reading).items():
        return f"{table.column_name(column)} looks like {kind}"
    if not table.exported:
        return None
    columns = _heads(table, reading.outputs)
    plain = {k: x for k, x in columns.items() if not headings.is_derived(table.header[k])}
    if len(plain) < 2 and any(headings.is_spread(table.header[k]) for k in columns):
        return "its columns hold means and their spreads"
    # The other columns may be the rows' means and totals, beside the alternatives.
    others = [table.header[k] for k in columns if k not in plain]
    if len(plain) > 1 and not any(map(headings.measures, others)):
        columns = plain
    if columns and _are_unlike([table.header[k] for k in columns], list(columns.values())):
        return "its columns seem to hold different quantities"
    return None


def like_columns(reading: Reading) -> list[list[int]]:
    """Sets of columns that may be the alternatives, where the others hold something else."""
    roles = reading.roles
    unmeasured = _misfits(reading)
    rest = [k for k in reading.outputs if k not in unmeasured]
    found = _by_quantity(roles, rest)
    if _is_by_instance(reading):
        if len(rest) > 1 and not mismatch(attrs.evolve(reading, outputs=rest)):
            found.append(rest)
        if set(unmeasured.values()) == {_PROPERTY}:
            found.append(reading.outputs)  # "LB" may be a load balancer after all.
    return found


def _by_quantity(roles: Roles, columns: list[int]) -> list[list[int]]:
    """The columns of each quantity, under headings such as wait_A, wait_B, cost_A and cost_B."""
    found = []
    for design_at in (-1, 0):
        designs: dict[str, dict[str, int]] = defaultdict(dict)
        for column in columns:
            words = headings.words(roles.table.header[column]).split() or [""]
            design = words.pop(design_at)
            if words and not (headings.measures(design) or headings.mentions_statistic(design)):
                designs[" ".join(words)][design] = column
        times_seen = Counter(frozenset(own) for own in designs.values())
        for quantity, own in designs.items():
            is_likely = times_seen[frozenset(own)] > 1 and not roles.hints.needed
            if len(own) > 1 and (is_likely or roles.hints.needs(quantity)):
                found.append(list(own.values()))
    return found


def _is_by_instance(reading: Reading) -> bool:
    return any(k in reading.roles.instances or k in reading.roles.wordy for k in reading.ids)


def _misfits(reading: Reading) -> dict[int, str]:
    """The columns that do not look measured, and what they look like."""
    roles, table = reading.roles, reading.roles.table
    columns = _heads(table, reading.outputs)
    variety = {k: len(np.unique(values)) for k, values in columns.items()}
    noisiest = max((n for k, n in variety.items() if n > len(columns[k]) / 2), default=0)
    fractional = {k for k, values in columns.items() if (values % 1).any()}
    properties = _properties(reading, columns)
    found = {}
    for column, values in columns.items():
        heading = table.header[column]
        beside_fractions = table.exported and len(fractional) > int(column in fractional)
        if headings.is_step(heading) and _advances(values):
            found[column] = "a time step"
        elif headings.is_surely_replication(heading) and column not in fractional:
            found[column] = "a number of replications"
        elif column in properties:
            found[column] = _PROPERTY
        elif variety[column] < noisiest:
            if _is_set(roles, column, values, beside_fractions):
                found[column] = "a factor"
        elif table.exported and _is_swept(values, beside_fractions, first=column == 0):
            found[column] = "a factor or a counter"
    return found


def _properties(reading: Reading, columns: dict[int, Floats]) -> list[int]:
    """The columns that are headed as an instance's size or optimum, and whose values fit that."""
    table = reading.roles.table
    lettered = all(re.fullmatch("[A-Z]", table.header[k]) for k in columns)
    if not table.exported or lettered:
        return []
    by_instance = _is_by_instance(reading)
    found = []
    for column, values in columns.items():
        heading = table.header[column]
        # Beside replication numbers, "customers" is an output like any other.
        may_be_size = by_instance or (column == 0 and not reading.ids)
        is_size = may_be_size and headings.is_size(heading) and not (values % 1).any()
        if is_size or (by_instance and headings.is_bound(heading)):
            found.append(column)
    return found


def _heads(table: Table, columns: list[int]) -> dict[int, Floats]:
    """The first numbers of each column that has several."""
    heads = {}
    for column in columns:
        cells = (numbers.parse(cell, table.decimal) for cell in table.columns[column][:_HEAD])
        values = np.array([x for x in cells if x is not None])
        if np.isfinite(values).sum() > 1:
            heads[column] = values[np.isfinite(values)]
    return heads


def _advances(values: Floats) -> bool:
    """Time advances in equal steps, but for a shorter last one and the next run's start."""
    rises = np.diff(values)
    if len(values) <= 2:
        return False
    rising = float((rises >= 0).mean())
    return rising > 0.6 and len(np.unique(rises.round(9))) <= 3


def _is_swept(values: Floats, beside_fractions: bool, first: bool) -> bool:
    rises = np.diff(values)
    if (values % 1).any() or not (rises > 0).all():
        return False
    is_long = len(values) >= 5 or (first and len(values) >= 3)
    counts = values[0] <= 1 and (rises == 1).all() and is_long
    return bool(counts) or (beside_fractions and len(values) >= 4)


def _is_set(roles: Roles, column: int, values: Floats, beside_fractions: bool) -> bool:
    codes = coded(values.tolist()).codes
    weight = factors.regularity(np.zeros_like(codes), codes)
    if beside_fractions:
        return weight > _LOPSIDED and roles.prior(column) + weight >= factors.POSSIBLE / 2
    # Among counts, a few that are tidy are an accident.
    return weight >= factors.PLAIN


def _are_unlike(names: list[str], columns: list[Floats]) -> bool:
    stems = {re.sub(r"[\d\W_]+", "", name).casefold() for name in names}
    measured = list(map(headings.measures, names))
    if len(stems) < 2 or max(map(len, stems)) <= 1 or set.intersection(*measured):
        return False
    share_measured = sum(map(bool, measured)) / len(measured)
    overlap = max(x.min() for x in columns) <= min(x.max() for x in columns)
    if share_measured == 1 or (share_measured > 1 / 2 and not overlap):
        return True
    kinds = {is_whole(x.tolist()) for x in columns if share_measured or np.ptp(x)}
    if share_measured >= 1 / 3:
        return len(kinds) > 1 or (not overlap and _gap(columns) > _APART)
    mixed = len(kinds) > 1 and min(map(len, columns)) > 3
    return not overlap and (mixed or _gap(columns) > _FAR_APART)


def are_far_apart(samples: list[Floats]) -> bool:
    return _gap(samples) > _FAR_APART


def _gap(samples: list[Floats]) -> float:
    """The ratio between the largest and the smallest, which a few extreme runs do not widen."""
    ranges = [np.percentile(np.abs(x), [10, 90]) for x in samples if x.any()]
    largest = max((low for low, _ in ranges), default=0)
    smallest = min((high for _, high in ranges if high), default=1)
    return float(largest / smallest)
