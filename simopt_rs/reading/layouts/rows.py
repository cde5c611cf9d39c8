"""Tables with a row for each design and a column for each replication."""

import re
from collections import defaultdict
from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.reading import headings
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import summaries
from simopt_rs.reading.levels import is_text, levels, sizes
from simopt_rs.reading.table import Table, ToolFormat, text

_NUMBERED = re.compile(
    r"(?:(.*?)[ _.-]+)??(?:split|fold|rep|repl|replication|replicate|repetition|run|seed|trial|r"
    r"|instance|inst|problem|dataset|question)[ _.#-]*(\d+)(?:[ _.-]+(.+))?",
    re.IGNORECASE,
)
#: For each output, the column of each replication.
Outputs = dict[str, dict[int, int]]


def melted(table: Table, hints: Hints) -> Table | None:
    """The table with a row for each run; None if its rows are not designs."""
    if not table.exported:
        return None
    outputs = numbered_columns(table) or _other_columns(table, hints)
    values = {k for columns in outputs.values() for k in columns.values()}
    others = [k for k in range(len(table.header)) if k not in values]
    if not outputs or any(_pairs_rows(table.header[k]) for k in others):
        return None
    stated = set(map(table.find, hints.alternative))
    keys = [k for k in others if k in stated or _may_name(table, k)]
    if not keys and hints.layout == "rows":
        raise InputError(f"{table.source} has no column that names the design of each row.")
    if not keys:
        return None
    if list(outputs) == [UNNAMED]:
        stack = [k for k in keys if k not in stated and _names_outputs(table, k, hints)]
        if stack:
            header = list(table.header)
            header[stack[0]] = "output"
            table = attrs.evolve(table, header=header)
        elif hints.needed:
            outputs = {hints.needed[0]: outputs[UNNAMED]}
    table.notes.append("It has a row for each design and a column for each replication.")
    unused = [table.column_name(k) for k in others if k not in keys]
    if unused:
        table.notes.append(f"Not used: {series(unused)}.")
    return melt(table, keys, outputs, ToolFormat(replication="replication", outputs=tuple(outputs)))


def numbered_columns(table: Table) -> Outputs:
    """The columns under headings such as "Run 1" or "split0_test_score"."""
    found: Outputs = defaultdict(dict)
    for column, heading in enumerate(table.header):
        match = _NUMBERED.fullmatch(heading)
        if match:
            name = " ".join(filter(None, [match[1], match[3]])) or UNNAMED
            found[name].setdefault(int(match[2]), column)
    return {name: columns for name, columns in found.items() if len(columns) > 1}


def _other_columns(table: Table, hints: Hints) -> Outputs:
    if hints.layout == "rows":
        names = set(map(table.find, hints.alternative)) or {0}
        rest = [k for k, cells in enumerate(table.columns) if k not in names and not is_text(cells)]
        rest = [k for k in rest if not headings.is_statistic(table.header[k])]
        values = [sizes(table, k)[levels(table, k).codes] for k in rest]
        derived = summaries.derived_columns(table, rest, values)
        return {UNNAMED: dict(enumerate((k for k in rest if k not in derived), 1))}
    # Bare numbers may be alternatives too, so the rows must have the look of designs.
    bare = {int(name): k for k, name in enumerate(table.header) if name.isdecimal()}
    counting = len(bare) > 2 and list(bare) == list(range(min(bare), min(bare) + len(bare)))
    first = table.header[0]
    if not counting or min(bare) > 1 or not is_text(table.columns[0]):
        return {}
    if headings.is_instance(first) or _pairs_rows(first):
        return {}
    named = headings.is_alternative(first) and not headings.may_be_replication(first)
    if named or headings.is_method(first) or len(bare) > len(table):
        return {UNNAMED: bare}
    return {}


def _pairs_rows(heading: str) -> bool:
    vague = headings.is_row_number(heading) or headings.is_amount(heading)
    return headings.is_replication(heading) and not vague


def _is_anonymous(heading: str) -> bool:
    return headings.is_unnamed(heading) or headings.is_row_number(heading)


def _may_name(table: Table, column: int) -> bool:
    heading, cells = table.header[column], table.columns[column]
    if _is_anonymous(heading):
        return is_text(cells) and len({re.sub(r"\d", "", text(cell)) for cell in cells}) > 1
    if headings.is_remark(heading):
        return False
    name = headings.words(heading)
    if is_text(cells) or not headings.mentions_statistic(name):
        return True
    # A mean follows its replications or is plainly one; "max stock" before them is a factor.
    return " " in name and not any(map(_NUMBERED.fullmatch, table.header[:column]))


def _names_outputs(table: Table, column: int, hints: Hints) -> bool:
    """Whether the column makes a row one of a design's outputs, and not a design."""
    names = levels(table, column).names
    if headings.names_outputs(table.header[column]) or any(map(hints.needs, names)):
        return True
    return not headings.names_designs(table.header[column]) and headings.are_unlike_measures(names)


def melt(table: Table, keys: list[int], outputs: Outputs, known: ToolFormat) -> Table:
    """A row for each design and replication, with the `keys` that name the design."""
    rows = range(len(table))
    numbers = sorted({number for columns in outputs.values() for number in columns})
    columns: dict[str, list[Any]] = {}
    for k in keys:
        if _is_anonymous(table.header[k]):
            name = "design"
        else:
            name = table.header[k]
        columns[name] = [table.columns[k][row] for row in rows for _ in numbers]
    columns["replication"] = numbers * len(rows)
    blank = [None] * len(rows)
    for name, places in outputs.items():
        own = {number: table.columns[column] for number, column in places.items()}
        columns[name] = [own.get(number, blank)[row] for row in rows for number in numbers]
    return table.rebuilt(columns, [table.rows[row] for row in rows for _ in numbers], known=known)
