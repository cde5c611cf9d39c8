"""Wide tables, which have a column for each alternative."""

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.reading import headings
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.layouts import summaries
from simopt_rs.reading.levels import counts_up, is_numbered, recurs, sample, varies
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.runs import Ids, Runs, check_headings, counted, ids_in

#: A first column that counts this many rows is beyond doubt not an alternative.
_SURE_COUNTER = 8


def reading(roles: Roles) -> Reading:
    """The table as a wide one. Whether that makes sense is for `validation` to say."""
    table = roles.table
    ids = roles.stated_ids or _id_columns(roles)
    taken = {*ids, *roles.numberings, *roles.indexes, *roles.remarks}
    rest = [k for k in range(len(table.header)) if k not in taken]
    outputs: list[int] = []
    for column in rest:
        # One word throughout, among the results, is an alternative that failed in every run.
        always_failed = bool(outputs) and not varies(table, column)
        if always_failed or not _holds_only_words(roles, column):
            outputs.append(column)
    designs = np.zeros(len(table), dtype=np.intp)
    return Reading(
        roles=roles, wide=True, ids=ids, outputs=roles.stated_factors or outputs, designs=designs
    )


def _holds_only_words(roles: Roles, column: int) -> bool:
    if column not in roles.wordy:
        return False
    # "12 min" is a result in a form that we cannot read, and must not be passed over.
    return not any(map(numbers.starts_with_number, sample(roles.table.columns[column])))


def label_columns(reading: Reading) -> list[int]:
    """The columns that would name the designs if the table were long."""
    roles, table = reading.roles, reading.roles.table
    columns = roles.wordy - {*roles.remarks, *roles.numberings, *roles.indexes, *roles.instances}
    constant = [k for k in reading.outputs[1:] if not varies(table, k)]
    columns -= {k for k in constant if not headings.names_designs(table.header[k])}
    # Numbers under "Alternative" could also be the results of a wide table's alternative.
    columns |= {0}.intersection(roles.labels)
    return sorted(k for k in columns if recurs(table, k))


def _id_columns(roles: Roles) -> list[int]:
    table = roles.table
    headed = [*roles.numberings, *roles.instances]
    headed += [k for k in roles.possible_ids if k == 0 or counts_up(table, k)]
    if headed:
        unique = [k for k in headed if not recurs(table, k)]
        return unique[:1] or roles.instance or headed[:1]
    if not table.exported or 0 in roles.remarks:
        return []
    if 0 in roles.indexes or 0 in roles.wordy:
        if all(table.columns[0]) or 0 not in roles.wordy:
            return [0]
        return []
    if not _counts_replications(roles):
        return []
    return [0]


def _counts_replications(roles: Roles) -> bool:
    """Whether the first column counts the rows, and is not more likely a factor or a clock."""
    table, heading = roles.table, roles.table.header[0]
    if counts_up(table, 0) < len(table):
        return False
    if headings.is_period(heading):
        return len(table) >= 2
    if roles.hints.layout == "wide":
        return len(table) >= _SURE_COUNTER
    if headings.is_step(heading):
        return False
    return len(table) >= 3 and len(table.header) > 2


def has_sure_ids(reading: Reading) -> bool:
    """Whether the column of ids can hardly be anything else."""
    roles, table, column = reading.roles, reading.roles.table, reading.ids[0]
    if column in roles.instances:
        return True
    if column not in roles.wordy:
        headed = column in (*roles.numberings, *roles.possible_ids, *roles.indexes)
        return headed or len(table) >= _SURE_COUNTER
    if column in roles.numberings:
        return True
    # Nameless rows are instances if they are numbered, or if there are more of them than columns.
    many = len(table) >= len(reading.outputs)
    return column in roles.indexes and (many or is_numbered(table.columns[column]))


def runs(reading: Reading) -> Runs:
    """The runs under this reading. Adds to the table's notes how it was read."""
    roles, table, hints = reading.roles, reading.roles.table, reading.roles.hints
    check_headings(table, reading.outputs)
    _note_unused(reading)
    columns = [numbers.numbers(table, k, hints.skip_missing) for k in reading.outputs]
    named_rows = any(k in roles.wordy for k in reading.ids)
    if named_rows or not reading.ids:
        summaries.check_last_row(table, reading.outputs, columns, named_rows)
    if reading.ids:
        ids = ids_in(table, reading.ids)
    else:
        ids = counted(np.arange(len(table)))
    table.notes.append("The layout is wide: a column per alternative.")
    derived = summaries.derived_columns(table, reading.outputs, columns)
    kept = {k: cells for k, cells in zip(reading.outputs, columns, strict=True) if k not in derived}
    if not kept:
        raise InputError(f"{table.source} has no column of results.")
    places, height = list(kept), len(table)
    design = np.repeat(np.arange(len(kept)), height)
    return Runs(
        labels=roles.names(places),
        design=design,
        ids=Ids(ids.names, np.tile(ids.codes, len(kept))),
        values={next(iter(hints.needed), UNNAMED): np.concatenate(list(kept.values()))},
        sources=[table.source],
        part=np.zeros_like(design),
        where=lambda run, _: table.where(run % height, places[run // height]),
        key=series(map(table.column_name, reading.ids)) or "row",
        identified=bool(reading.ids),
        wide=True,
    )


def _note_unused(reading: Reading) -> None:
    roles, table = reading.roles, reading.roles.table
    unused = [k for k in range(len(table.header)) if k not in (*reading.ids, *reading.outputs)]
    bookkeeping = {*roles.numberings, *roles.indexes, *roles.remarks}
    wordy = [k for k in unused if k not in bookkeeping and not roles.stated_factors]
    if wordy:
        names = series(map(table.column_name, wordy))
        table.left_out.append(f"Left out, for lack of numbers: {names}.")
    others = [k for k in unused if k not in wordy]
    if others:
        table.notes.append(f"Not used: {series(map(table.column_name, others))}.")
