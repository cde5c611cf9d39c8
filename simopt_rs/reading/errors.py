"""Refusals that say what would settle them."""

from collections.abc import Mapping
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.shortening import shortened
from simopt_rs.reading.table import Table, text
from simopt_rs.reporting.tables import aligned

MEANS_ONLY = (
    "{} holds only means, or a single run of each design. A confidence needs the result of each "
    "replication: export those, with a row for each."
)
_COLUMNS, _EXAMPLES, _WIDTH = 40, 3, 14


class AmbiguousInput(InputError):
    """Data that can be read once the user has said more.

    Attributes
    ----------
    problem : str
        What is unclear.
    fix : dict
        The arguments of `analyze` that most likely settle it.
    """

    def __init__(self, problem: str, fix: Mapping[str, Any]) -> None:
        super().__init__(problem, fix)
        self.problem, self.fix = problem, dict(fix)

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.fix.items())
        advice = f"\n\nIf it fits your data, add this to the call of analyze:\n\n  {arguments}"
        return self.problem + advice * bool(self.fix)


def described(table: Table, kinds: Mapping[int, str]) -> str:
    """A table of what each column seems to be, to end a message with."""
    rows = []
    for column, heading in enumerate(table.header[:_COLUMNS]):
        values = list(filter(None, dict.fromkeys(map(text, table.columns[column][:1000]))))
        shown = [shortened(each, _WIDTH) for each in values[:_EXAMPLES]]
        examples = ", ".join(shown + ["…"] * (len(values) > _EXAMPLES))
        rows.append([heading or "(no heading)", kinds.get(column, "not used"), examples])
    lines = aligned(["column", "seems to be", "values"], rows, left=3).splitlines()
    if len(table.header) > _COLUMNS:
        lines.append(f"… and {len(table.header) - _COLUMNS:,} more columns.")
    return "\n" + "".join(f"\n  {line}" for line in lines)
