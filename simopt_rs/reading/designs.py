"""Naming the designs of a long table by their factors."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.reading import factors, headings
from simopt_rs.reading.columns import Columns
from simopt_rs.reading.experiment import Experiment
from simopt_rs.reading.formats.numbers import parse
from simopt_rs.reading.levels import (
    count,
    first_rows,
    grouped,
    in_order,
    is_fixed,
    is_text,
    levels,
    sizes,
)
from simopt_rs.reading.table import Table
from simopt_rs.reporting.tables import unguarded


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


def name(columns: Columns, found: Experiment) -> Naming:
    table, hints = columns.table, columns.hints
    chosen = _factors(columns, found)
    pooled = []
    if hints.alternative:
        chosen, pooled = columns.roles.labels, [k for k in chosen if k not in columns.roles.labels]
    elif not chosen and not table.keyed:
        # A single design keeps its name, by which further files can add to it.
        headed = [k for k in columns.roles.labels if headings.is_alternative(table.header[k])]
        if not (table.pieces and not hints.pool and _files_collide(columns, found)):
            chosen = (headed or columns.roles.labels)[:1]
    by_source = table.keyed or not chosen
    sources = table.parts * (table.keyed or (not chosen and not hints.pool))
    codes = in_order(grouped(sources, *(levels(table, k).codes for k in chosen)))
    rows = first_rows(codes)
    cells = {table.header[k]: _cells(table, k, rows) for k in chosen}
    if by_source:
        pieces = table.pieces or [table]
        cells = {"source": [pieces[k].design for k in sources[rows].tolist()], **cells}
    _check_filled(table, chosen, codes, rows)
    settings = [dict(zip(cells, each, strict=True)) for each in zip(*cells.values(), strict=True)]
    labels = [_label(each, by_source) for each in settings]
    numeric = {heading for heading, own in cells.items() if _are_numbers(own, table.decimal)}
    values = [
        {k: _number(x, table.decimal) if k in numeric else x for k, x in each.items() if x}
        for each in settings
    ]
    plain = len(cells) == 1 and (by_source or headings.is_alternative(next(iter(cells))))
    return Naming(codes, labels, [] if plain else values, chosen, pooled, by_source)


def _factors(columns: Columns, found: Experiment) -> list[int]:
    """The fewest columns that tell the designs apart, and preferably those that a person would."""
    table, hints, designs = columns.table, columns.hints, found.designs
    others = {*columns.possible, *columns.named, *columns.roles.labels, *columns.ids}
    others -= {found.replication, *found.detail.columns}
    keys = {k: levels(table, k).codes for k in sorted(others) if columns.varies(k)}
    keys = {k: codes for k, codes in keys.items() if is_fixed(codes, designs)}

    def dispensable(k: int) -> tuple[bool, bool, bool, int, bool, int]:
        heading, names = table.header[k], levels(table, k).names
        measured = bool(headings.measures(heading))
        return k in columns.ids, hints.needs(heading), not is_text(names), len(names), measured, k

    order = sorted(keys, key=dispensable, reverse=True)
    ordered = {-1: columns.given[0], **{k: keys[k] for k in order}}
    kept = columns.roles.labels if hints.alternative else columns.named * (not table.keyed)
    chosen = factors.fewest(ordered, [-1, *kept], designs)[1:]
    if len(chosen) == 1 and not kept:
        rows = first_rows(designs)
        sampled = (k for k in keys if k not in columns.ids and not hints.needs(table.header[k]))
        chosen += [k for k in sampled if _are_unrelated(table, chosen[0], k, rows)]
    return sorted(chosen)


def _are_unrelated(table: Table, factor: int, other: int, rows: Ints) -> bool:
    """In a sampled design each factor alone tells the points apart. A cost would rise with it."""
    x, y = (sizes(table, k)[levels(table, k).codes[rows]] for k in (factor, other))
    rises = np.diff(y[np.argsort(x)])
    distinct = not np.isnan(x + y).any() and len(np.unique(y)) == len(y)
    return distinct and bool((rises > 0).any() and (rises < 0).any())


def _files_collide(columns: Columns, found: Experiment) -> bool:
    """Whether files use the same ids again, and no column names their one design.

    A mere number is no name: each of JaamSim's models has a scenario 1.
    """
    table = columns.table
    if found.replication is None or any(
        headings.is_alternative(table.header[k]) and is_text(table.columns[k])
        for k in columns.roles.labels
    ):
        return False
    return count(columns.key(found.replication)) < count(columns.key(found.replication, True))


def _cells(table: Table, column: int, rows: Ints) -> list[str]:
    names, codes = levels(table, column)
    return [unguarded(names[code]) for code in codes[rows].tolist()]


def _check_filled(table: Table, chosen: list[int], codes: Ints, rows: Ints) -> None:
    """A factor may not apply to some designs, but then these are replicated like any other."""
    lone = len(chosen) == 1 or (not table.known and np.bincount(codes).min() == 1)
    for column in chosen if lone else ():
        names, own = levels(table, column)
        if "" in names:
            row = int((own == names.index("")).argmax())
            raise InputError(f"{table.where(row, column)} is empty. Fill it in.")


def _label(setting: dict[str, str], by_source: bool) -> str:
    if len(setting) == 1:
        return next(iter(setting.values()))
    words = [f"{heading}={value}" for heading, value in setting.items() if value]
    return ", ".join([setting["source"], *words[1:]] if by_source else words)


def _are_numbers(cells: list[str], decimal: str) -> bool:
    """Codes such as 007 and versions such as 1.1 and 1.10 are names."""
    filled = set(filter(None, cells))
    numbers = {parse(cell, decimal) for cell in filled}
    padded = any(cell[0] == "0" and cell[1:2].isdigit() for cell in filled)
    return None not in numbers and len(numbers) == len(filled) and not padded


def _number(cell: str, decimal: str) -> float:
    value = parse(cell, decimal) or 0.0
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def notes(columns: Columns, naming: Naming) -> list[str]:
    table = columns.table
    places = [table.column_name(k) for k in naming.factors]
    if naming.by_source:
        places.insert(0, "the dict's keys" if table.keyed else "the name of its file")
    said = [f"The layout is long, with the alternative in {series(places)}."]
    used = {*naming.factors, *naming.pooled, *columns.roles.ids}
    if same := [k for k in columns.named if k not in used and not columns.varies(k)]:
        said.append(f"The same in all runs: {series(repr(table.header[k]) for k in same)}.")
    if spare := [
        k for k in columns.roles.margins + columns.roles.labels if k not in {*used, *same}
    ]:
        unused = [k for k in spare if not columns.hints.needs(table.header[k])]
        said += [f"Not used: {series(map(table.column_name, unused))}."] * bool(unused)
    return said


def pooling(table: Table, naming: Naming, designs: int) -> str:
    left_out = series(repr(table.header[k]) for k in naming.pooled)
    return (
        f"{designs:,} designs are being pooled into {len(naming.labels):,}, as the runs also "
        f"differ in {left_out}. The answer is about mixtures of designs. Leave out --alternative "
        "to compare the designs themselves."
    )
