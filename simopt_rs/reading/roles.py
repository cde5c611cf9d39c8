"""What the columns are, as far as their headings and a glance at their cells tell."""

from typing import NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.reading import headings
from simopt_rs.reading.formats.numbers import is_number, parse
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import counts_up, is_text, is_whole, levels
from simopt_rs.reading.table import Known, Table, text

_SAMPLE = 200


class Roles(NamedTuple):
    """Column positions."""

    #: Columns of replication numbers or seeds, the best to pair by first.
    ids: list[int]
    #: Columns that name the alternative by the look of them. They make the layout long.
    labels: list[int]
    values: list[int]
    #: Columns that hold no values, but may mark a row as a summary.
    margins: list[int]

    @property
    def replication(self) -> int | None:
        return next(iter(self.ids), None)


def assign(table: Table, hints: Hints) -> Roles:
    everything = range(len(table.header))
    wordy = {k for k in everything if is_text(table.columns[k])}
    ids = [k for k in everything if _holds_ids(table, k) and not hints.needs(table.header[k])]
    ids.sort(key=lambda k: _priority(table.header[k]))
    if name := hints.replication or (table.known and table.known.replication):
        ids = list(dict.fromkeys([table.find(name), *ids]))
    labels = list(dict.fromkeys(map(table.find, hints.alternative)))
    if not labels and hints.layout != "wide":
        labels = _label_columns(table, ids, wordy, hints)
    ids = [k for k in ids if k not in labels]
    taken = {*ids, *labels}
    rest = [k for k in everything if k not in taken]
    margins = {k for k in rest if _is_margin(table, k, k in wordy, bool(labels))}
    return Roles(ids, labels, [k for k in rest if k not in margins], sorted(margins))


def _holds_ids(table: Table, column: int) -> bool:
    """Whether both the heading and the cells are those of replication ids."""
    heading = table.header[column]
    if not headings.is_replication(heading):
        return False
    if headings.is_amount(heading) and len(table) > 1 and len(levels(table, column).names) == 1:
        return False
    if table.known:
        return not headings.is_amount(heading) and heading not in table.known.outputs
    readings = [(parse(cell, "."), parse(cell, ",")) for cell in table.columns[column][:_SAMPLE]]
    numbers = [[x for x in pair if x is not None and x == x] for pair in readings]
    wholes = [[x for x in options if x.is_integer()] for options in numbers if options]
    if 2 * sum(map(bool, wholes)) < len(wholes):
        return False
    if column == 0 or not wholes or headings.is_surely_replication(heading):
        return True
    distinct = {options[0] for options in wholes if options}
    counting = max(distinct) - min(distinct) + 1
    return (
        counting == len(wholes) or counting == len(distinct) <= len(wholes) / 2 or repeats(table, 0)
    )


def _priority(heading: str) -> tuple[bool, int]:
    """Which of several id columns to pair by: the lowest."""
    words = ("rep", "seed", "rng", "random", "run", "iter", "trial", "scenario")
    rank = next((k for k, word in enumerate(words) if word in heading.lower()), len(words))
    return headings.is_amount(heading), rank


def _label_columns(table: Table, counters: list[int], wordy: set[int], hints: Hints) -> list[int]:
    known = table.known or Known()
    taken = {"", known.entity, *known.outputs, *table.stacked}
    free = [k for k, name in enumerate(table.header) if name not in taken and not hints.needs(name)]
    named = [k for k in free if headings.is_alternative(table.header[k])]
    told = counters[0] if hints.replication else None
    ids = next((k for k in counters if k not in named or k == told), None)
    if ids is None and counters and (len(named) > 1 or not repeats(table, counters[0])):
        ids = counters[0]  # A column called "Scenario", and it does not hold the labels.
    named = sorted((k for k in named if k != ids), key=lambda k: k in counters)
    long = hints.layout == "long" or bool(table.known) or (ids is not None and repeats(table, ids))
    # Numbers under "Alternative" could also be the results of a wide table's alternative.
    return [k for k in named if long or k in wordy or (k == 0 and repeats(table, k))] or [
        k
        for k in free
        if k in wordy
        and k not in counters
        and not (headings.is_remark(table.header[k]) or headings.is_output(table.header[k]))
        and (long or repeats(table, k))
    ]


def _is_margin(table: Table, column: int, wordy: bool, long: bool) -> bool:
    heading, cells = table.header[column], table.columns[column]
    if headings.is_unnamed(heading):
        # A nameless first column is the row index of pandas or R, and each saving adds one.
        leading = all(map(headings.is_unnamed, table.header[:column]))
        numbers = list(filter(is_number, cells[:_SAMPLE]))
        index = is_whole(numbers) and (leading or counts_up(table, column) == len(table))
        return index or not any(map(is_number, cells))
    return (wordy if long else headings.is_remark(heading)) and not any(map(is_number, set(cells)))


def check_values(table: Table, values: list[int]) -> None:
    """Each column of values needs a heading of its own."""
    if not values:
        raise InputError(f"{table.source} has no column of values, only {table.header[:30]}.")
    seen: dict[str, int] = {}
    for column in values:
        heading = table.header[column]
        if headings.is_unnamed(heading):
            row = next((k for k, cell in enumerate(table.columns[column]) if text(cell)), 0)
            raise InputError(
                f"{table.where(row, column)} has a value but no heading. Name the column; or, if "
                "decimal commas were taken for delimiters, give --delimiter."
            )
        if (earlier := seen.setdefault(heading, column)) != column:
            raise InputError(
                f"{table.source}: the heading {heading!r} is repeated, in the header row's columns "
                f"{table.places[earlier]} and {table.places[column]}. Rename one."
            )


def repeats(table: Table, column: int) -> bool:
    """Whether a good part of the column's cells occur twice, as one stray repeat would not."""
    names, codes = levels(table, column)
    blank = names.index("") if "" in names else -1
    filled = int((codes != blank).sum())
    return len(names) - (blank >= 0) <= min(0.8 * filled, filled - 1 - (filled > 3))
