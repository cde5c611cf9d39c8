"""Naming the designs of a long table by their factors."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.reading import factors, headings
from simopt_rs.reading.formats.numbers import parse
from simopt_rs.reading.levels import (
    count,
    first_rows,
    grouped,
    in_order,
    is_fixed,
    levels,
    sizes,
    varies,
)
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.table import Table
from simopt_rs.reporting.tables import unguarded

#: Stands among the columns for the keys of a dict with a frame for each design.
_SOURCE = -1


class Naming(NamedTuple):
    #: Each row's position among the labels.
    codes: Ints
    labels: list[str]
    #: For each label, the values of the factors.
    values: list[dict[str, float | str]]
    #: The columns in the labels, and the factors that the user has left out of them.
    factors: list[int]
    pooled: list[int]
    #: Whether the names of the files, or the keys of a dict, are part of the labels.
    by_source: bool


def naming(reading: Reading) -> Naming:
    table, hints = reading.roles.table, reading.roles.hints
    chosen = reading.label_columns or _constant_label(reading)
    pooled = [k for k in reading.factors if k not in chosen]
    by_source = table.keyed or not chosen
    sources = table.parts
    if not table.keyed and (chosen or hints.pool):
        sources = np.zeros_like(sources)
    codes = in_order(grouped(sources, *(levels(table, k).codes for k in chosen)))
    rows = first_rows(codes)
    cells = {table.header[k]: _cells(table, k, rows) for k in chosen}
    if by_source:
        pieces = table.pieces or [table]
        cells = {"source": [pieces[k].design for k in sources[rows].tolist()], **cells}
    _check_filled(table, chosen, codes, rows)
    settings = [dict(zip(cells, each, strict=True)) for each in zip(*cells.values(), strict=True)]
    labels = [_label(each, by_source) for each in settings]
    if len(cells) == 1 and (by_source or headings.is_alternative(next(iter(cells)))):
        return Naming(codes, labels, [], chosen, pooled, by_source)
    numeric = {heading for heading, own in cells.items() if _are_numbers(own, table.decimal)}
    values = [
        {k: _number(x, table.decimal) if k in numeric else x for k, x in each.items() if x}
        for each in settings
    ]
    return Naming(codes, labels, values, chosen, pooled, by_source)


def _constant_label(reading: Reading) -> list[int]:
    """A single design keeps its name, by which further files can add to it."""
    roles, table = reading.roles, reading.roles.table
    if table.keyed or (table.pieces and not roles.hints.pool and _files_collide(reading)):
        return []
    return [k for k in roles.labels if not varies(table, k)][:1]


def fewest_factors(reading: Reading) -> list[int]:
    """The fewest columns that tell the designs apart, and preferably those that a person would."""
    roles, table, designs = reading.roles, reading.roles.table, reading.designs
    named = roles.named(reading.ids)
    columns = {*roles.possible_factors, *named, *roles.labels, *roles.ids}
    columns -= {*reading.ids, *reading.within.columns}
    keys = {k: levels(table, k).codes for k in sorted(columns) if varies(table, k)}
    keys = {k: codes for k, codes in keys.items() if is_fixed(codes, designs)}

    def dispensable(k: int) -> tuple[object, ...]:
        return (
            k in roles.ids,
            k in roles.wordy and headings.is_remark(table.header[k]),
            roles.is_needed(k),
            k not in roles.instances,
            k not in roles.wordy,
            len(levels(table, k).names),
            bool(headings.measures(table.header[k])),
            k,
        )

    ordered = {k: keys[k] for k in sorted(keys, key=dispensable, reverse=True)}
    kept = roles.stated_factors
    if not (kept or table.keyed):
        kept = named
    source = {_SOURCE: roles.design_keys([])[0]}
    chosen = factors.fewest(source | ordered, [_SOURCE, *kept], designs)[1:]
    if len(chosen) == 1 and not kept:
        rows = first_rows(designs)
        sampled = [k for k in keys if k not in roles.ids and not roles.is_needed(k)]
        chosen += [k for k in sampled if _are_unrelated(table, chosen[0], k, rows)]
    return sorted(chosen)


def _are_unrelated(table: Table, factor: int, other: int, rows: Ints) -> bool:
    """In a sampled design each factor alone tells the points apart. A cost would rise with it."""
    x, y = (sizes(table, k)[levels(table, k).codes[rows]] for k in (factor, other))
    rises = np.diff(y[np.argsort(x)])
    distinct = not np.isnan(x + y).any() and len(np.unique(y)) == len(y)
    return distinct and bool((rises > 0).any() and (rises < 0).any())


def _files_collide(reading: Reading) -> bool:
    """Whether files use the same ids again, and no column names their one design.

    A mere number is no name: each of JaamSim's models has a scenario 1.
    """
    roles = reading.roles
    worded = roles.names([k for k in roles.labels if k in roles.wordy and k not in reading.ids])
    if not reading.ids or any(map(headings.is_alternative, worded)):
        return False
    return count(roles.key(reading.ids)) < count(roles.key(reading.ids, apart=True))


def _cells(table: Table, column: int, rows: Ints) -> list[str]:
    names, codes = levels(table, column)
    return [unguarded(names[code]) for code in codes[rows].tolist()]


def _check_filled(table: Table, chosen: list[int], codes: Ints, rows: Ints) -> None:
    """A factor may not apply to some designs, but then these are replicated like any other."""
    lone = len(chosen) == 1 or (not table.known and np.bincount(codes).min() == 1)
    if not lone:
        return
    for column in chosen:
        names, own = levels(table, column)
        if "" in names:
            row = int((own == names.index("")).argmax())
            raise InputError(
                f"{table.where(row, column)} is empty. Fill it in, or remove the row if it is not "
                "a replication."
            )


def _label(setting: dict[str, str], by_source: bool) -> str:
    if len(setting) == 1:
        return next(iter(setting.values()))
    words = [f"{heading}={value}" for heading, value in setting.items() if value]
    if by_source:
        words[:1] = [setting["source"]]
    return ", ".join(words)


def _are_numbers(cells: list[str], decimal: str) -> bool:
    """Codes such as 007 and versions such as 1.1 and 1.10 are names."""
    filled = set(filter(None, cells))
    numbers = {parse(cell, decimal) for cell in filled}
    padded = any(cell[0] == "0" and cell[1:2].isdigit() for cell in filled)
    return None not in numbers and len(numbers) == len(filled) and not padded


def _number(cell: str, decimal: str) -> float:
    value = parse(cell, decimal) or 0.0
    if value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def notes(reading: Reading, naming: Naming) -> list[str]:
    roles, table = reading.roles, reading.roles.table
    places = [table.column_name(k) for k in naming.factors]
    if table.keyed:
        places.insert(0, "the dict's keys")
    elif naming.by_source:
        places.insert(0, "the name of its file")
    said = [f"The layout is long, with the alternative in {series(places)}."]
    used = {*naming.factors, *naming.pooled, *reading.ids, *reading.outputs, *roles.numberings}
    used |= {*reading.within.columns}
    constant = [k for k in roles.named() if k not in used and not varies(table, k)]
    if constant:
        said.append(f"The same in all runs: {series(map(repr, roles.names(constant)))}.")
    unused = [k for k in range(len(table.header)) if k not in used and k not in constant]
    if table.known:
        unused = [k for k in unused if k in roles.wordy or k in roles.indexes]
    if unused:
        said.append(f"Not used: {series(map(table.column_name, unused))}.")
    return said


def pooling_warning(reading: Reading, naming: Naming) -> str:
    left_out = series(map(repr, reading.roles.names(naming.pooled)))
    return (
        f"{count(reading.designs):,} designs are being pooled into {len(naming.labels):,}, as the "
        f"runs also differ in {left_out}. The answer is about mixtures of designs. Leave out "
        "--alternative to compare the designs themselves."
    )
