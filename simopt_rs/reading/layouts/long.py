"""Long tables, which have columns for the factors, the replication and each output."""

import difflib

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import headings
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.layouts import labels, time_steps
from simopt_rs.reading.levels import (
    count,
    first_rows,
    grouped,
    is_whole,
    levels,
    occurrence,
    sizes,
    varies,
)
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.runs import Ids, Runs, check_headings, counted, ids_in

#: Results hardly ever are this many consecutive numbers: in each design, or in the whole table.
_COUNTER, _SERIAL_COUNTER = 5, 10


def with_columns(reading: Reading) -> Reading:
    """The reading with its factors and its outputs, which follow from its designs."""
    reading = attrs.evolve(reading, factors=labels.fewest_factors(reading))
    roles, table = reading.roles, reading.roles.table
    taken = {*reading.factors, *reading.ids, *reading.within.columns, *roles.named(reading.ids)}
    taken |= {*roles.numberings, *roles.instances, *roles.possible_ids, *roles.labels}
    taken |= {*roles.indexes, *roles.remarks, table.position(roles.known.step) or -1}
    rest = [k for k in range(len(table.header)) if k not in taken]
    if table.known and roles.known.factors is None:
        # A tool lists every setting, and those that stay the same are of no interest.
        rest = [k for k in rest if varies(table, k)] or rest
    rest = [k for k in rest if not _is_counter(reading, k)]
    measured = [k for k in rest if k not in roles.wordy]
    if not measured and not roles.hints.needed:
        measured = rest  # Reading them will say which cell is not a number.
    outputs = [k for k in range(len(table.header)) if k in measured or roles.is_needed(k)]
    return attrs.evolve(reading, outputs=outputs)


def _is_counter(reading: Reading, column: int) -> bool:
    """Whether it holds consecutive numbers, none of them twice in a design."""
    table, heading = reading.roles.table, reading.roles.table.header[column]
    if headings.is_value(heading) or headings.measures(heading):
        return False
    if not is_whole(table.columns[column]):
        return False
    names, codes = levels(table, column)
    if 2 * len(names) > len(table):
        least = _SERIAL_COUNTER
    else:
        least = _COUNTER
    if len(names) < least or np.ptp(sizes(table, column)) != len(names) - 1:
        return False
    return count(reading.designs, codes) == len(table)


def runs(reading: Reading) -> Runs:
    """The runs under this reading. Adds to the table's notes how it was read."""
    roles, table, hints = reading.roles, reading.roles.table, reading.roles.hints
    naming = labels.naming(reading)
    table.notes += labels.notes(reading, naming)
    values = _values(reading)
    rows = np.arange(len(table))
    lists = _lists(reading, values)
    if reading.runs is not None:
        rows, values = time_steps.reduced(reading, reading.runs, values)
    elif hints.steps == "mean" and table.unit == "row":
        table.warnings.append(f"--steps mean changes nothing: {table.source} has a row per run.")
    design, part = naming.codes[rows], table.parts[rows]
    ids = counted(occurrence(design))
    if reading.ids:
        names, codes = ids_in(table, reading.ids)
        ids = Ids(names, codes[rows])
    if naming.pooled:
        table.warnings.append(labels.pooling_warning(reading, naming))
    if (naming.pooled or reading.averaged) and count(design, ids.codes, part) < len(rows):
        if lists:
            raise InputError(
                f"{table.source} has several runs of one alternative with the same id, whose rows "
                "cannot be pooled. Name all the factors with --alternative."
            )
        kept, ids, values = _merged(reading, design, ids, part, values)
        rows, design, part = rows[kept], design[kept], part[kept]
    serial = reading.ids == [table.position(roles.known.run)] and not hints.replication
    places = {table.header[k]: k for k in values}
    return Runs(
        labels=naming.labels,
        factors=naming.values,
        design=design,
        ids=ids,
        values={table.header[k]: cells for k, cells in values.items()},
        lists=lists,
        sources=[each.source for each in table.pieces or [table]],
        part=part,
        where=lambda run, name: table.where(int(rows[run]), places.get(name, reading.outputs[0])),
        key=series(map(table.column_name, reading.ids)) or "row",
        identified=bool(reading.ids),
        independent=serial or roles.known.independent,
        description=reading.description,
    )


def _lists(reading: Reading, values: dict[int, Floats]) -> dict[str, list[float]]:
    """For each output of the question, the list of each run, if the rows are to be pooled."""
    if reading.runs is None or not time_steps.pools(reading):
        return {}
    roles = reading.roles
    asked = [column for column in values if roles.is_needed(column) or len(values) == 1]
    return {roles.table.header[k]: time_steps.lists(values[k], reading.runs) for k in asked}


def _values(reading: Reading) -> dict[int, Floats]:
    """The outputs' numbers. A fault in one that the question is not about only costs that one."""
    roles, table, hints = reading.roles, reading.roles.table, reading.roles.hints
    outputs = reading.outputs
    if not outputs:
        alike = difflib.get_close_matches(hints.needed[0], table.header, 1)
        raise AmbiguousInput(
            f"{table.source} has no column {hints.needed[0]!r}.{reading.description()}",
            *({"objective": name} for name in alike),
        )
    check_headings(table, outputs)
    only_one = sum(not is_luck(name) for name in roles.names(outputs)) == 1
    values, faulty = {}, []
    for column in outputs:
        vital = roles.is_needed(column) or only_one
        try:
            values[column] = numbers.numbers(table, column, hints.skip_missing or not vital)
        except InputError:
            if vital:
                raise
            faulty.append(column)
    if faulty and not hints.needed:
        # The faulty column may be the one that the user has in mind.
        values |= {k: np.full(len(table), np.nan) for k in faulty}
    elif faulty:
        names = series(map(table.column_name, faulty))
        table.notes.append(f"Not used, as not all cells are numbers: {names}.")
    return values


def _merged(
    reading: Reading, design: Ints, ids: Ids, part: Ints, values: dict[int, Floats]
) -> tuple[Ints, Ids, dict[int, Floats]]:
    """Runs of an alternative that shared a scenario give one observation of it, not several."""
    roles, table = reading.roles, reading.roles.table
    if roles.hints.independent and not reading.averaged:
        return np.arange(len(design)), counted(occurrence(design)), values
    groups = grouped(design, part, ids.codes)
    kept = first_rows(groups)
    table.notes.append(
        f"An alternative's runs with the same {series(map(repr, roles.names(reading.ids)))} count "
        f"as one, with their mean: {len(design):,} runs give {len(kept):,} replications."
    )
    merged = {}
    for column, cells in values.items():
        merged[column] = time_steps.means(cells, groups)
        lost = np.isnan(cells) & ~np.isnan(merged[column][groups])
        if lost.any() and (roles.is_needed(column) or len(values) == 1):
            table.left_out.append(
                f"These means leave out {lost.sum():,} runs with no {table.header[column]!r}. "
                "That may bias the answer, if runs fail more often where they would have done "
                "badly."
            )
    return kept, Ids(ids.names, ids.codes[kept]), merged
