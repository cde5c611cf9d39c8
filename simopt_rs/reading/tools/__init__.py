"""The formats of particular tools. Each reader returns None for what is not its own."""

from typing import Any

from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table
from simopt_rs.reading.tools import arena, by_design, jaamsim, mesa, netlogo, omnet, simmer


def report(source: str, rows: list[list[Any]], hints: Hints) -> Table | None:
    """The table in a file that is more than a header and rows below it."""
    if hints.header_row is not None:
        return None
    return (
        netlogo.report(source, rows, hints)
        or arena.report(source, rows)
        or jaamsim.report(source, rows)
    )


def recognised(table: Table, hints: Hints) -> Table:
    """The table with what its format tells, rearranged if it has no row per run or step."""
    readers = (netlogo, mesa, omnet, jaamsim, simmer, by_design)
    found = (each.recognised(table, hints) for each in readers if table.known is None)
    return next((each for each in found if each is not None), table)
