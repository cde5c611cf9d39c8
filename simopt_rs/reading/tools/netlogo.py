"""NetLogo's BehaviorSpace: the table and the spreadsheet."""

from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.reading.formats.header import to_table
from simopt_rs.reading.headings import words
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, ToolFormat, folded, text

_RUN, _STEP = "[run number]", "[step]"
#: The rows above the results, with room for those that people add.
_PREAMBLE = 30
#: The heading of the last block, as it has changed with the versions.
_DATA = ("[initial & final values]", "[final value]", "[all run data]")


def from_rows(source: str, rows: list[list[Any]], hints: Hints) -> Table | None:
    head = [[folded(text(cell)) for cell in row[:20] if text(cell)] for row in rows[:_PREAMBLE]]
    start = next((k for k, row in enumerate(head) if _RUN in row), None)
    if start is None:
        title = bool(head) and "".join(head[0]).startswith("behaviorspace results")
        if title and any(_STEP in row or "(mean)" in "".join(row) for row in head):
            raise InputError(
                f"{source} holds only means over runs: it is BehaviorSpace's statistics output. A "
                "confidence needs the result of each run, so export the table or the spreadsheet."
            )
        return None
    if head[start][0] == "[reporter]":
        raise InputError(f"{source} is BehaviorSpace's lists output. Export the table instead.")
    if head[start][0] == _RUN and head[start][1:2] and head[start][1].isdecimal():
        return _spreadsheet(source, rows[start:], hints)
    return to_table(source, rows, start + 1)


def from_table(table: Table, hints: Hints) -> Table | None:
    """The variables stand between the run number and the step, and the reporters after it."""
    names = [words(each) if "." in each or "[" in each else "" for each in table.header]
    if "run number" not in names or "step" not in names:
        return None
    run, step = names.index("run number"), names.index("step")
    table.notes.append("It is a table from NetLogo's BehaviorSpace.")
    variables = tuple(table.header[min(run, step) + 1 : max(run, step)])
    known = ToolFormat(factors=variables or None, run=table.header[run], step=table.header[step])
    return attrs.evolve(table, known=known)


def _spreadsheet(source: str, rows: list[list[Any]], hints: Hints) -> Table:
    """Each run has a block of columns, one for each reporter."""
    margin = next(k for k, cell in enumerate(rows[0]) if text(cell))
    numbers = [text(cell) for cell in rows[0][margin + 1 :]]
    lines, data = _sections(rows[1:], margin, len(numbers))
    variables = [name for name in lines if not name.startswith("[")]
    marked = {folded(name): cells for name, cells in lines.items()}
    headings = marked.get("[reporter]") or next((marked[k] for k in _DATA if k in marked), None)
    if hints.steps == "mean":
        chosen = "[mean]"
    else:
        chosen = "[final]"
    if headings is None or (chosen not in marked and not data):
        raise InputError(f"{source} has no reporters' values. Is the file cut short?")
    if hints.steps == "mean" and chosen not in marked:
        raise InputError(
            f"{source} has only each run's final values, so --steps mean cannot be had. Measure "
            "the runs at every step."
        )
    blocks = {"": marked.get(chosen) or data}
    blocks |= {f"{name} ": marked[name] for name in ("[min]", "[max]", "[mean]") if name in marked}
    runs: dict[str, dict[str, Any]] = {}
    for k, number in enumerate(numbers):
        if number and number not in runs:
            runs[number] = {_RUN: number} | {name: lines[name][k] for name in variables}
        if not number:
            continue
        for prefix, cells in blocks.items():
            name = prefix + text(headings[k])
            if hints.needs(name) or (not prefix and folded(name) != _STEP):
                runs[number][name] = cells[k]
    header = list(dict.fromkeys(name for run in runs.values() for name in run))
    if hints.steps == "mean":
        values = "mean over its steps"
    else:
        values = "final values"
    return Table(
        source,
        header,
        [[run.get(name) for run in runs.values()] for name in header],
        [int(number) if number.isdecimal() else 0 for number in runs],
        [0] * len(header),
        [f"It is a spreadsheet from NetLogo's BehaviorSpace. Each run counts with its {values}."],
        known=ToolFormat(factors=tuple(variables), run=_RUN),
        unit="run",
    )


def _sections(
    rows: list[list[Any]], margin: int, width: int
) -> tuple[dict[str, list[Any]], list[Any]]:
    """The rows that have a name, down to the block of data; and that block's last row."""
    lines: dict[str, list[Any]] = {}
    data: list[Any] = []
    inside = False
    for row in rows:
        name, *cells = [*row[margin:], *[""] * (width + 1)][: width + 1]
        if inside and not text(name) and any(map(text, cells)):
            data = cells
        elif not inside and text(name):
            lines[text(name)] = cells
            inside = folded(text(name)) in _DATA
    return lines, data
