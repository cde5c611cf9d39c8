"""JaamSim's .dat file: the replications of each scenario, and then a row of their means."""

import re
from collections.abc import Sequence
from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import counted
from simopt_rs.reading.formats.header import to_table
from simopt_rs.reading.formats.numbers import is_number
from simopt_rs.reading.headings import is_unnamed
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, ToolFormat, folded, text

_EXPRESSION = re.compile(r"\[[^\]]+\]\.\w")
_TITLE_ROWS = 30
_WITH_UNIT = re.compile(r"(.*\d)\s*(\[[^\]]+\]|\s[^\d\s]\S*)")


def from_rows(source: str, rows: list[list[Any]], hints: Hints) -> Table | None:
    """The header has gaps above the half-widths, so it would not be found as other headers are."""
    for number, row in enumerate(rows[:_TITLE_ROWS], 1):
        cells = [text(cell) for cell in row if text(cell)]
        if _is_header(source, cells):
            return to_table(source, rows, number)
    return None


def _is_header(source: str, cells: list[str]) -> bool:
    names = list(map(folded, cells[:2]))
    typical = source.lower().endswith(".dat") and names[1:] == ["replication"]
    return names[:1] == ["scenario"] and (typical or any(map(_EXPRESSION.search, cells)))


def from_table(table: Table, hints: Hints) -> Table | None:
    if not _is_header(table.source, table.header):
        return None
    if table.position("replication") is None:
        raise InputError(
            f"{table.source} holds only means: JaamSim wrote a row for each scenario. A confidence "
            "needs the result of each replication, so set PrintReplications to TRUE."
        )
    # The unnamed columns hold the half-widths that go with the means.
    table = table.only(k for k, name in enumerate(table.header) if not is_unnamed(name))
    scenarios, numbers = table.columns[0], table.columns[table.find("replication")]
    means = {
        row
        for row, number in enumerate(numbers)
        if not text(number) and scenarios[row] not in scenarios[row + 1 : row + 2]
    }
    table.drop_rows(means)
    table.notes.append("It is JaamSim's output.")
    if means:
        table.left_out.append(
            f"Left out of {table.source} as JaamSim's means: {counted(len(means), 'row')}."
        )
    known = ToolFormat(factors=(table.header[0],), replication="replication")
    return attrs.evolve(table, columns=list(map(_bare, table.columns)), known=known)


def _bare(cells: Sequence[Any]) -> Sequence[Any]:
    """A column without its unit, if that is the same throughout."""
    if not cells or is_number(cells[0]):
        return cells
    found = [_WITH_UNIT.fullmatch(text(cell)) for cell in cells]
    matches = [each for each in found if each and is_number(each[1])]
    if len({each[2] for each in matches}) != 1 or any(map(is_number, cells)):
        return cells
    return [
        each[1] if each and is_number(each[1]) else cell
        for each, cell in zip(found, cells, strict=True)
    ]
