"""The monitors of simmer, which have a row for each arrival or each change of a resource."""

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import levels
from simopt_rs.reading.table import Table, ToolFormat

_ARRIVALS = ("start_time", "end_time", "activity_time", "finished")
_RESOURCES = ("server", "queue", "system")


def from_table(table: Table, hints: Hints) -> Table | None:
    header = set(table.header)
    if header >= {"name", *_ARRIVALS[:3], "replication"}:
        known = ToolFormat(replication="replication", entity="name", outputs=_ARRIVALS)
    elif header >= {"resource", "time", *_RESOURCES, "replication"}:
        known = ToolFormat(replication="replication", step="time", outputs=_RESOURCES)
    else:
        return None
    column = table.position("resource")
    if column is None:
        resources = []
    else:
        resources = levels(table, column).names
    if len(resources) > 1 and column not in set(map(table.find, hints.alternative)):
        raise InputError(
            f"{table.source} is a simmer monitor of the resources {series(resources)}. Keep "
            "the rows of one, or summarise each replication in one row."
        )
    table.notes.append("It is a monitor of simmer.")
    return attrs.evolve(table, known=known)
