"""From tables of any layout to their runs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.reading import long, tools
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import stacked, summaries, wide
from simopt_rs.reading.roles import Roles, assign
from simopt_rs.reading.runs import Runs
from simopt_rs.reading.table import Table, folded, joined


class _Prepared(NamedTuple):
    table: Table
    #: The roles if the table is wide.
    wide: Roles | None = None
    #: Why it is not, if there is no other sign of its being long.
    objection: str | None = None


def read(tables: Iterable[Table], hints: Hints) -> Iterator[tuple[Table, Runs]]:
    """Long tables with the same headings are read as one, as a factor may vary between them."""
    groups: dict[object, list[_Prepared]] = {}
    for table in tables:
        each = _prepared(table, hints)
        alike = tuple(sorted(map(folded, each.table.header)))
        groups.setdefault(len(groups) if each.wide else alike, []).append(each)
    for group in groups.values():
        _check_different([each.table for each in group])
        table, roles, objection = joined([each.table for each in group]), *group[0][1:]
        if roles:
            yield table, wide.read(table, roles, hints)
        else:
            yield table, _long(table, hints, objection, alone=len(groups) == 1)


def _long(table: Table, hints: Hints, objection: str | None, alone: bool) -> Runs:
    if objection is None:
        return long.read(table, hints, alone)
    why = (
        f"{table.source} was not read as a column per alternative, because {objection} "
        "(--layout wide overrides that)."
    )
    table.notes.append(why)
    try:
        runs = long.read(table, hints, alone)
    except AmbiguousInput as doubt:
        raise AmbiguousInput(f"{why} {doubt.problem}", doubt.fix) from None
    return attrs.evolve(runs, description=lambda: f" {why}{runs.description()}")


def _check_different(tables: list[Table]) -> None:
    seen: dict[object, Table] = {}
    for table in tables if len(tables) > 1 and not tables[0].keyed else ():
        key = len(table), *(tuple(cells[:100]) for cells in table.columns)
        twin = seen.setdefault(key, table)
        if twin is not table and twin.columns == table.columns:
            raise InputError(f"{table.source} is a copy of {twin.source}. Give only one of them.")


def _prepared(table: Table, hints: Hints) -> _Prepared:
    if hints.layout != "wide":
        table = tools.recognised(table, hints)
    roles = assign(table, hints)
    is_long = bool(roles.labels or table.known or table.keyed or hints.layout == "long")
    is_long |= hints.layout != "wide" and any(map(hints.needs, table.header))
    if table.known is None or table.places[0]:
        summaries.drop_summaries(table, roles if is_long else wide.with_counter(table, roles, 3))
    if not len(table):
        raise InputError(f"{table.source} has a header but no replications.")
    table.decimal = hints.decimal or numbers.decimal_mark(table, roles.values)
    if table.delimiter is not None or table.decimal == ",":
        table.notes.append(f"The decimal mark is a {'comma' if table.decimal == ',' else 'point'}.")
    if hints.layout != "wide" and (spread := stacked.unstacked(table, roles, hints)):
        table = spread
        roles = assign(table, hints)
        is_long = is_long or any(map(hints.needs, table.header))
    if (is_long and hints.layout != "wide") or hints.alternative:
        return _Prepared(table)
    if hints.layout != "wide" and (objection := wide.objection(table, roles)):
        return _Prepared(table, objection=objection)
    return _Prepared(table, wide.settled(table, roles, hints))
