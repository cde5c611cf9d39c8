"""What every layout is turned into: a list of runs, each of one design."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.reading import headings
from simopt_rs.reading.formats.numbers import is_number
from simopt_rs.reading.levels import first_rows, grouped, in_order, levels
from simopt_rs.reading.table import Table, folded, has_only_digits, text

_MOST_DIGITS = 100
_GROUPED_ID = re.compile(r"\d{1,3}(?:[,. '\xa0]\d{3})+")
_WHOLE_ID = re.compile(r"(-?\d{1,100})(?:[.,]0*)?")


class Ids(NamedTuple):
    """The distinct replication ids, and each run's position among them."""

    names: Sequence[int | str]
    codes: Ints


@attrs.frozen(kw_only=True, eq=False)
class Runs:
    """The runs of one table. Each array has an entry per run."""

    labels: Sequence[str]
    #: For each label, the factors' values; empty if a label is all there is.
    factors: Sequence[Mapping[str, float | str]] = ()
    design: Ints
    ids: Ids
    #: By output. An empty cell is NaN.
    values: Mapping[str, Floats]
    #: For the outputs that have a list in each run, those lists. `values` has their averages.
    lists: Mapping[str, Sequence[float]] = attrs.field(factory=dict)
    #: The files, and which of them each run is from.
    sources: Sequence[str]
    part: Ints
    #: The place of a run's value of an output, for a message.
    where: Callable[[int, str], str]
    #: What pairs the runs, in words.
    key: str
    #: Whether the ids come from a column, and not from the order of the rows.
    identified: bool = True
    #: Whether the table lists scenarios, so that a design may simply end before the others.
    wide: bool = False
    #: Whether the source says that the designs shared no random numbers.
    independent: bool = False
    #: What each column seems to be, to end a message with.
    description: Callable[[], str] = str

    def factors_of(self, designs: Iterable[int]) -> list[Mapping[str, float | str]]:
        if not self.factors:
            return []
        return [self.factors[k] for k in designs]


def counted(positions: Ints) -> Ids:
    """The ids 1, 2, 3 … for runs that have only an order."""
    return Ids(range(1, int(positions.max()) + 2), positions)


def check_headings(table: Table, columns: list[int]) -> None:
    """Each column of values needs a heading of its own."""
    if not columns:
        raise InputError(f"{table.source} has no column of values, only {table.header[:30]}.")
    seen: dict[str, int] = {}
    for column in columns:
        heading = table.header[column]
        if headings.is_unnamed(heading):
            row = next((k for k, cell in enumerate(table.columns[column]) if text(cell)), 0)
            raise InputError(
                f"{table.where(row, column)} has a value but no heading. Name the column; or, if "
                "decimal commas were taken for delimiters, give --delimiter."
            )
        earlier = seen.setdefault(heading, column)
        if earlier != column:
            raise InputError(
                f"{table.source}: the heading {heading!r} is repeated, in the header row's columns "
                f"{table.places[earlier]} and {table.places[column]}. Rename one."
            )


def ids_in(table: Table, columns: list[int]) -> Ids:
    """The ids that these columns give together, such as "2/5" for a repeat and a fold."""
    parts = [_ids_of_column(table, k) for k in columns]
    if len(parts) == 1:
        return parts[0]
    codes = in_order(grouped(*(each.codes for each in parts)))
    names = [
        "/".join(str(each.names[each.codes[row]]) for each in parts)
        for row in first_rows(codes).tolist()
    ]
    return Ids(names, codes)


def _ids_of_column(table: Table, column: int) -> Ids:
    names, codes = levels(table, column)
    head = table.columns[column][:100]
    numbered = 2 * sum(map(is_number, head)) > len(head)
    if has_only_digits(names) and all(names) and max(map(len, names)) < _MOST_DIGITS:
        numbers = list(map(int, names))
        if len(set(numbers)) == len(numbers):
            return Ids(numbers, codes)
    identities = list(map(_identity, names))
    for level in (k for k, each in enumerate(identities) if isinstance(each, str)):
        name = names[level]
        if not name:
            problem = (
                "the replication id is missing. Fill it in, or remove the row if it is not a "
                "replication."
            )
        elif numbered and not is_number(name):
            problem = (
                f"{name[:60]!r} stands among replication numbers. Remove the row if it is a "
                "summary, or else number it."
            )
        else:
            continue
        raise InputError(f"{table.where(int((codes == level).argmax()), column)}: {problem}")
    return united([Ids(identities, codes)])


def united(several: Sequence[Ids]) -> Ids:
    """The runs end to end, with equal ids under one code."""
    registry: dict[int | str, int] = {}
    codes = [
        np.array([registry.setdefault(name, len(registry)) for name in names], np.intp)[own]
        for names, own in several
    ]
    return Ids(list(registry), np.concatenate(codes))


def _identity(name: str) -> int | str:
    """The same value for 7, 07 and 7.0, and for "Run A" and "run a"."""
    if name.isdecimal() and len(name) < _MOST_DIGITS:
        return int(name)
    if _GROUPED_ID.fullmatch(name):
        return int(re.sub(r"\D", "", name))
    whole = _WHOLE_ID.fullmatch(name)
    if whole:
        return int(whole[1])
    return folded(name)
