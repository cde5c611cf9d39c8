"""Mesa's `batch_run`: a row for each run, collected step and agent."""

import attrs

from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, ToolFormat


def from_table(table: Table, hints: Hints) -> Table | None:
    """Parameters and reporters follow the ids with nothing between them, so both are worked out."""
    if any(table.position(name) is None for name in ("RunId", "Step")):
        return None
    table.notes.append("It is the result of Mesa's batch_run.")
    return attrs.evolve(table, known=ToolFormat(run="RunId", step="Step", entity="AgentID"))
