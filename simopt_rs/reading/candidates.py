"""The readings of a table that are worth testing."""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from simopt_rs.core.types import Ints
from simopt_rs.reading import factors, headings, validation
from simopt_rs.reading.errors import Arguments
from simopt_rs.reading.layouts import long, time_steps, wide
from simopt_rs.reading.levels import (
    count,
    counts_up,
    first_rows,
    grouped,
    is_fixed,
    is_numbered,
    levels,
    recurs,
    sizes,
    varies,
)
from simopt_rs.reading.readings import Reading, Within
from simopt_rs.reading.roles import FEW_INSTANCES, Roles

_MOST_RIVALS = 5


def as_wide(roles: Roles) -> Reading | None:
    """A column for each alternative, unless something says that the rows hold the designs."""
    table, hints = roles.table, roles.hints
    if hints.layout == "wide" and len(hints.alternative) != 1:
        return wide.reading(roles)
    stated = hints.layout == "long" or hints.alternative or table.known or table.keyed
    if stated or any(map(hints.needs, table.header)):
        return None
    if table.stacked_from and headings.is_value(table.stacked_from):
        return None  # What stood under a mere "value" are outputs.
    reading = wide.reading(roles)
    has_row_per_instance = bool(roles.instance) and count(roles.key(roles.instance)) == len(table)
    if wide.label_columns(reading) and not (has_row_per_instance and len(reading.outputs) > 1):
        return None
    if len(reading.outputs) == 1 and roles.instance and not has_row_per_instance:
        return None  # Nothing is compared on these instances, so they may be the designs.
    return reading


def as_long(roles: Roles) -> Iterator[list[Reading]]:
    """Groups of rival readings. A later group matters only if none of an earlier one passes."""
    if roles.known.run:
        yield _with_doubtful_factors(_numbered_by_tool(roles))
        return
    first = roles.stated_ids or roles.ids[:1] or roles.instance
    evident = time_steps.evident(roles, first)
    if evident:
        yield _rivals(roles, *evident)
        return
    yield _rivals(roles, first)
    if not roles.stated_ids:
        for column in roles.ids[1:]:
            yield _rivals(roles, [column])
    within = time_steps.possible(roles, first)
    if within is not None:
        yield _rivals(roles, first, within)


def by_other_ids(roles: Roles) -> Iterator[Reading]:
    """Readings that pair by a column whose heading leaves that open, where the rest is plain."""
    if roles.stated_ids or roles.known.run:
        return
    for column in _unheaded_ids(roles):
        if roles.stated_factors or column in roles.possible_ids:
            reading = _reading(roles, [column])
            if _has_plain_designs(reading, column):
                yield reading


def _has_plain_designs(reading: Reading, column: int) -> bool:
    """Whether it would be odd to swap the roles of the factors and of this column of ids."""
    roles, table = reading.roles, reading.roles.table
    if roles.stated_factors:
        return reading.factors == sorted(roles.stated_factors)
    if not recurs(table, column):
        return bool(reading.factors)
    names = roles.names(reading.factors)
    if names and all(map(headings.names_designs, names)):
        return True
    if not is_numbered(table.columns[column]):
        return False
    more_ids = len(levels(table, column).names) > count(reading.designs)
    return more_ids and not any(counts_up(table, k) for k in reading.factors)


def _unheaded_ids(roles: Roles) -> list[int]:
    """Columns that could name the replication, the likeliest first."""
    table = roles.table

    def may_pair(column: int) -> bool:
        heading = table.header[column]
        if roles.is_needed(column) or headings.is_method(heading) or headings.is_outcome(heading):
            return False
        if not recurs(table, column):
            return False
        tally = np.bincount(levels(table, column).codes)
        is_counter = counts_up(table, column) > 1 and tally[0] == tally.max()
        return column in roles.wordy or is_counter

    others = [k for k in roles.free if varies(table, k) and may_pair(k)]
    headed = [k for k in roles.possible_ids if not headings.is_method(table.header[k])]

    def rank(column: int) -> tuple[bool, bool, int, int]:
        names_designs = headings.is_alternative(table.header[column])
        is_counted = column not in roles.wordy or is_numbered(table.columns[column])
        return not is_counted, names_designs, -len(levels(table, column).names), column

    return sorted({*others, *headed}, key=rank)[:_MOST_RIVALS]


def guesses(likeliest: Reading) -> Iterator[Arguments]:
    """Readings that nothing but the values speaks for. They are offered, and never taken."""
    roles, table = likeliest.roles, likeliest.roles.table
    if table.known and (roles.known.run or roles.known.factors is not None):
        return
    if not roles.stated_ids:
        if len(roles.ids) > 1:
            yield {"replication": roles.names(sorted(roles.ids[:2]))}
            yield {"replication": table.header[roles.ids[0]]}
        if not roles.ids or not recurs(table, roles.ids[0]) or roles.possible_ids:
            # Only in a grid of single runs can the factors and the replication change places.
            is_grid = validation.crossing(likeliest) or 2 * count(likeliest.designs) > len(table)
            columns = [k for k in _unheaded_ids(roles) if is_grid or k not in likeliest.factors]
            yield from ({"replication": name} for name in roles.names(columns))
    if not likeliest.factors:
        settings = [k for k in roles.possible_factors if roles.is_placed(k)]
        # Such as 100, 200 and 500 under "episode".
        settings += [k for k in roles.ids[1:] if recurs(table, k) and not counts_up(table, k)]
        yield from ({"alternative": [name]} for name in roles.names(settings[:2]))


def _rivals(roles: Roles, ids: list[int], within: Within | None = None) -> list[Reading]:
    """The readings with these ids, and with the instance in their place if there is one."""
    if within is None:
        runs = None
    else:
        runs = time_steps.find_runs(roles, ids, within)
    plain = _reading(roles, ids, runs, within)
    readings = _with_doubtful_factors(plain)
    instance = roles.instance
    if roles.hints.replication or not instance:
        return readings
    if ids == instance:
        if roles.hints.independent and plain.averaged:
            readings.append(_reading(roles, []))
        return readings
    key = roles.key(ids)
    is_paired = count(plain.designs, key) == len(key) > count(key)
    if is_paired and set(roles.instances).isdisjoint(plain.factors):
        return readings  # The ids pair the runs already, and the instance only goes with them.
    by_instance = _with_doubtful_factors(_reading(roles, instance, plain.runs, within))
    if count(roles.key(instance)) < FEW_INSTANCES and roles.stated_factors:
        return readings + by_instance
    return by_instance + readings


def _with_doubtful_factors(reading: Reading) -> list[Reading]:
    """The reading, and those that take a doubtful column for a factor; the likeliest first."""
    roles = reading.roles
    names = roles.names([k for k in reading.factors if k in roles.named(reading.ids)])
    if roles.stated_factors or (names and not any(map(headings.is_method, names))):
        return [reading]  # A column such as "design" names the whole of it.
    readings = [reading]
    for coarse in readings:  # The list grows on the way.
        for column in coarse.doubtful[: _MOST_RIVALS - len(readings)]:
            given = [*coarse.factors, column]
            finer = _reading(roles, coarse.ids, coarse.runs, coarse.within, given)
            # One stray cell makes no factor.
            if count(finer.designs) > count(coarse.designs) + 1 or _fewest_rows(finer) > 1:
                readings.append(finer)
    return sorted(readings, key=lambda each: (_is_lopsided(each), -len(each.factors)))


def _fewest_rows(reading: Reading) -> int:
    return int(np.bincount(reading.designs).min())


def _is_lopsided(reading: Reading) -> bool:
    most_rows = int(np.bincount(reading.designs).max())
    return _fewest_rows(reading) < factors.NEARLY_EVEN * most_rows


def _numbered_by_tool(roles: Roles) -> Reading:
    """The tool has numbered the runs. They are independent, unless seeds pair them."""
    table = roles.table
    number = table.find(roles.known.run or "")
    numbers = grouped(roles.key([number], apart=True), *roles.design_keys(roles.named()))
    within = time_steps.columns_within(roles, numbers)
    runs = time_steps.restarts(table, numbers, within)
    seeds = [
        k
        for k in _shared_ids(roles, runs)
        # An iteration says which pass over the designs a run was in, not which numbers it drew.
        if headings.words(table.header[k]) != "iteration"
    ]
    return _reading(roles, roles.stated_ids or seeds[:1] or [number], runs, within)


def _shared_ids(roles: Roles, runs: Ints) -> list[int]:
    """The columns of ids that several of a tool's runs have in common."""
    number = roles.table.position(roles.known.run)
    columns = [k for k in roles.ids if k != number and count(roles.key([k])) < count(runs)]
    columns = roles.stated_ids or columns
    return [k for k in columns if k != number and is_fixed(levels(roles.table, k).codes, runs)]


def _reading(
    roles: Roles,
    ids: list[int],
    runs: Ints | None = None,
    within: Within | None = None,
    given: Sequence[int] = (),
) -> Reading:
    """The designs that go with these ids, if the `given` columns are among their factors."""
    table, within = roles.table, within or Within()
    if runs is None:
        owners = np.arange(len(table))
    else:
        owners = runs
    rows, key = _runs_in_order(roles, ids, runs)
    columns = roles.factor_columns(rows, runs, skipped=[*ids, *within.columns])

    def search(named: Sequence[int]) -> factors.Found:
        return factors.find(columns, [codes[rows] for codes in roles.design_keys(named)], key)

    found = search([*roles.named(ids), *given])
    if not found.designs.any() and not found.doubtful:
        spare = _last_resort(roles, ids)
        if spare and is_fixed(levels(table, spare[0]).codes, owners):
            found = search(spare)
    of_run = np.empty(len(rows), dtype=np.intp)
    of_run[owners[rows]] = found.designs
    reading = Reading(
        roles=roles,
        ids=ids,
        outputs=[],
        designs=of_run[owners],
        doubtful=[k for k in found.doubtful if not roles.is_needed(k)],
        within=within,
    )
    if runs is not None and len(rows) < len(table):
        reading = attrs.evolve(reading, runs=runs)
    if not found.distinct:
        reading = _with_repeats_combined(reading)
    return long.with_columns(reading)


def _runs_in_order(roles: Roles, ids: list[int], runs: Ints | None) -> tuple[Ints, Ints | None]:
    """A row for each run, in the order in which they were made; and the ids that they share."""
    table = roles.table
    if runs is None:
        rows = np.arange(len(table))
    else:
        rows = np.sort(first_rows(runs))
    if roles.known.run and runs is not None:
        number = table.find(roles.known.run)
        order = sizes(table, number)[levels(table, number).codes[rows]]
        rows = rows[np.lexsort((order, table.parts[rows]))]
        ids = _shared_ids(roles, runs)
    if not ids:
        return rows, None
    key = roles.key(ids)[rows]
    if runs is None and count(key) == len(key):
        # Run numbers restore the order of a file that was sorted, or written in parallel.
        numbers = sizes(table, ids[0])[levels(table, ids[0]).codes]
        if np.ptp(numbers) < 2 * len(numbers):
            return np.argsort(numbers, kind="stable"), None
    return rows, key


def _last_resort(roles: Roles, ids: list[int]) -> list[int]:
    """A column to name the designs if structure finds none: the only label, or a second id."""
    table = roles.table
    if roles.stated_factors:
        return []
    labels = [k for k in roles.labels if varies(table, k) and k not in ids]
    if len(labels) == 1 and roles.known.factors is None:
        return labels
    if not ids or count(roles.key(ids)) == len(table) or ids[0] in roles.instances:
        return []
    # AnyLogic counts the designs as iterations, and other tools as trials or runs.
    for column in roles.ids:
        name = headings.words(table.header[column])
        counts_designs = name.startswith(("iter", "trial", "run")) or (
            headings.is_row_number(name) and not time_steps.could_be_steps(table, column)
        )
        if column not in ids and counts_designs and recurs(table, column):
            return [column]
    return []


def _with_repeats_combined(reading: Reading) -> Reading:
    """What to make of a design's runs that have the same id, if there is a plain answer."""
    roles, ids = reading.roles, reading.ids
    inner = [k for k in roles.ids if k not in ids]
    if any(headings.is_instance(name) for name in roles.names(ids)) and not roles.hints.pool:
        return attrs.evolve(reading, averaged=True, inner_ids=inner)
    inner = list(itertools.filterfalse(lambda k: time_steps.counts_rows(roles.table, k), inner))
    if inner and roles.hints.replication and not roles.hints.pool:
        return attrs.evolve(reading, averaged=True, inner_ids=inner)
    if reading.runs is not None and ids and not roles.known.run:
        # The rows of one run need not follow one another.
        return attrs.evolve(reading, runs=grouped(reading.designs, roles.key(ids, apart=True)))
    return reading
