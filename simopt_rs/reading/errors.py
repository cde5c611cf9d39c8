"""Refusals that say what would settle them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.shortening import shortened
from simopt_rs.reading.table import Table, text
from simopt_rs.reporting.tables import aligned

#: Keyword arguments of `analyze`.
Arguments = Mapping[str, Any]

MEANS_ONLY = (
    "{} holds only means, or a single run of each design. A confidence needs the result of each "
    "replication: export those, with a row for each."
)
_COLUMNS, _EXAMPLES, _WIDTH = 40, 3, 14


class Offer(NamedTuple):
    """A way to read the data that has been tried, and has passed."""

    #: The designs, replications and objective that it gives.
    summary: str
    arguments: Arguments


class AmbiguousInput(InputError):
    """Data that can be read once the user has said more.

    Attributes
    ----------
    problem : str
        What is unclear.
    fixes : list of dict
        Arguments that might settle it, the likeliest first. Users never see these untried.
    offers : list of Offer
        What came of trying them.
    """

    def __init__(self, problem: str, *fixes: Arguments, offers: Sequence[Offer] = ()) -> None:
        super().__init__(problem)
        self.problem = problem
        self.fixes = [fix for fix in fixes if fix]
        self.offers = list(offers)

    def __str__(self) -> str:
        return self.message("add the arguments below it to the call of analyze", _as_keywords)

    def message(self, action: str, spelled: Callable[[Arguments], str]) -> str:
        """The problem, and then each offer with its arguments as the user would type them."""
        if not self.offers:
            return self.problem
        if len(self.offers) == 1:
            lead = f"If this reading fits your data, {action}:"
        else:
            lead = f"If one of these readings fits your data, {action}. The likeliest is first:"
        offers = [f"  {each.summary}\n    {spelled(each.arguments)}" for each in self.offers]
        return "\n\n".join([self.problem, lead, *offers])


def _as_keywords(arguments: Arguments) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in arguments.items())


def described(table: Table, kinds: Mapping[int, str]) -> str:
    """A table of what each column seems to be, to end a message with."""
    rows = []
    for column, heading in enumerate(table.header[:_COLUMNS]):
        values = list(filter(None, dict.fromkeys(map(text, table.columns[column][:1000]))))
        examples = [shortened(each, _WIDTH) for each in values[:_EXAMPLES]]
        if len(values) > _EXAMPLES:
            examples.append("…")
        rows.append([heading or "(no heading)", kinds.get(column, "not used"), ", ".join(examples)])
    lines = aligned(["column", "seems to be", "values"], rows, left=3).splitlines()
    if len(table.header) > _COLUMNS:
        lines.append(f"… and {len(table.header) - _COLUMNS:,} more columns.")
    return "\n" + "".join(f"\n  {line}" for line in lines)
