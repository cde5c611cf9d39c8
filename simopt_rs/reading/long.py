"""The runs of a long table, which has columns for the design and for each output."""

import difflib
from collections.abc import Callable
from functools import partial

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.luck import is_luck
from simopt_rs.core.prose import series
from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import designs, validation
from simopt_rs.reading.columns import Columns
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.experiment import Experiment, work_out
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import time_steps
from simopt_rs.reading.levels import count, first_rows, grouped, is_text, occurrence
from simopt_rs.reading.roles import assign, check_values
from simopt_rs.reading.runs import Ids, Runs, counted, ids_in
from simopt_rs.reading.table import Known, Table


def read(table: Table, hints: Hints, alone: bool) -> Runs:
    """Interpret a table, and add to its notes how."""
    columns = Columns(table, assign(table, hints), hints, alone)
    found = work_out(columns)
    naming = designs.name(columns, found)
    outputs = _output_columns(columns, found, naming)
    description = partial(validation.description, columns, found, naming, outputs)
    validation.check(columns, found, naming, description)
    table.notes += designs.notes(columns, naming)
    _check_needed(table, outputs, hints, description)
    values = _values(table, outputs, hints)

    rows = np.arange(len(table))
    if found.runs is not None:
        rows, values = time_steps.reduced(
            table, found.detail, found.runs, found.designs, values, hints
        )
    elif hints.steps == "mean" and table.unit == "row":
        table.warnings.append(f"--steps mean changes nothing: {table.source} has a row per run.")
    design, part, column = naming.codes[rows], table.parts[rows], found.replication
    if column is None:
        ids = counted(occurrence(design))
    else:
        ids = ids_in(table, column)
        ids = Ids(ids.names, ids.codes[rows])
    if naming.pooled:
        table.warnings.append(designs.pooling(table, naming, count(found.designs)))
        if count(design, ids.codes, part) < len(rows):
            kept, ids, values = _merged(table, design, ids, part, values, hints.independent)
            rows, design, part = rows[kept], design[kept], part[kept]
    serial = column is not None and column == table.position((table.known or Known()).run)
    places = {table.header[k]: k for k in values}
    return Runs(
        labels=naming.labels,
        factors=naming.values,
        design=design,
        ids=ids,
        values={table.header[k]: cells for k, cells in values.items()},
        sources=[each.source for each in table.pieces or [table]],
        part=part,
        where=lambda run, name: table.where(int(rows[run]), places.get(name, outputs[0])),
        key="row" if column is None else table.column_name(column),
        identified=column is not None,
        independent=serial and not hints.replication,
        description=description,
    )


def _output_columns(columns: Columns, found: Experiment, naming: designs.Naming) -> list[int]:
    table, hints, known = columns.table, columns.hints, columns.table.known
    taken = {*naming.factors, *naming.pooled, *found.detail.columns, *columns.named}
    if known and known.step:
        taken.add(table.find(known.step))
    outputs = []
    for column, heading in enumerate(table.header):
        if hints.needs(heading):
            outputs.append(column)
        elif column in columns.roles.values and column not in taken:
            # A tool lists every setting, and those that stay the same are of no interest.
            setting = known and known.factors is None and not columns.varies(column)
            if not setting and not is_text(table.columns[column]):
                outputs.append(column)
    if not outputs and not hints.needed:
        outputs = [k for k in columns.roles.values if k not in taken]
    if outputs or not hints.needed:
        check_values(table, outputs)
    return outputs


def _check_needed(
    table: Table, outputs: list[int], hints: Hints, description: Callable[[], str]
) -> None:
    """A table may hold only some of the outputs, as others may hold the rest."""
    if not outputs:
        alike = difflib.get_close_matches(hints.needed[0], table.header, 1)
        raise AmbiguousInput(
            f"{table.source} has no column {hints.needed[0]!r}.{description()}",
            {"objective": alike[0]} if alike else {},
        )


def _values(table: Table, outputs: list[int], hints: Hints) -> dict[int, Floats]:
    """The columns of values. A fault in one that the question is not about only costs that one."""
    values, faulty, luck = {}, [], sum(is_luck(table.header[k]) for k in outputs)
    for column in outputs:
        vital = hints.needs(table.header[column]) or len(outputs) == 1 + luck
        try:
            values[column] = numbers.numbers(table, column, hints.skip_missing or not vital)
        except InputError:
            if vital:
                raise
            faulty.append(table.column_name(column))
    if faulty and not hints.needed:
        # The faulty column may be the one that the user has in mind.
        values |= {k: np.full(len(table), np.nan) for k in outputs if k not in values}
    elif faulty:
        table.notes.append(f"Not used, as not all cells are numbers: {series(faulty)}.")
    return values


def _merged(
    table: Table, design: Ints, ids: Ids, part: Ints, values: dict[int, Floats], independent: bool
) -> tuple[Ints, Ids, dict[int, Floats]]:
    """Pooled designs that shared a scenario give one observation of it, not several."""
    if independent:
        return np.arange(len(design)), counted(occurrence(design)), values
    groups = grouped(design, part, ids.codes)
    kept = first_rows(groups)
    table.notes.append("The pooled runs that share a replication id count as one, with their mean.")
    merged = {k: time_steps.means(cells, groups) for k, cells in values.items()}
    return kept, Ids(ids.names, ids.codes[kept]), merged
