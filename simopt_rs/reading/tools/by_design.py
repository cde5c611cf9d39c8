"""Tables with a row for each design and a column for each replication, like `cv_results_`."""

import re
from collections import defaultdict
from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.outputs import UNNAMED
from simopt_rs.reading import headings
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import is_text
from simopt_rs.reading.table import Known, Table, folded, text

_NUMBERED = re.compile(
    r"(?:(.*?)[ _.-]+)??(?:split|fold|rep|repl|replication|replicate|repetition|run|seed|trial|r)"
    r"[ _.#-]*(\d+)(?:[ _.-]+(.+))?",
    re.IGNORECASE,
)
_TEST = "test_"


def recognised(table: Table, hints: Hints) -> Table | None:
    outputs = _numbered(table, hints)
    values = {k for columns in outputs.values() for k in columns.values()}
    others = [k for k in range(len(table.header)) if k not in values]
    if not outputs or any(_pairs_rows(table.header[k]) for k in others):
        return None
    if "params" in table.header and any(name.startswith(_TEST) for name in outputs):
        return _cross_validation(table, outputs, hints)
    told = set(map(table.find, hints.alternative))
    keys = [k for k in others if k in told or _may_name(table, k)]
    if not keys:
        if hints.layout == "rows":
            raise InputError(f"{table.source} has no column that names the design of each row.")
        return None
    if list(outputs) == [UNNAMED] and (stack := _naming_outputs(table, keys, hints)):
        header = ["output" if k == stack[0] else name for k, name in enumerate(table.header)]
        table = attrs.evolve(table, header=header)
    elif list(outputs) == [UNNAMED] and hints.needed:
        outputs = {hints.needed[0]: outputs[UNNAMED]}
    table.notes.append("It has a row for each design and a column for each replication.")
    return _melted(table, keys, outputs, Known(replication="replication", outputs=tuple(outputs)))


def _numbered(table: Table, hints: Hints) -> dict[str, dict[int, int]]:
    """For each output, the column of each replication."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for column, heading in enumerate(table.header):
        if match := _NUMBERED.fullmatch(heading):
            name = " ".join(filter(None, [match[1], match[3]])) or UNNAMED
            found[name].setdefault(int(match[2]), column)
    if outputs := {name: columns for name, columns in found.items() if len(columns) > 1}:
        return outputs if table.exported or "params" in table.header else {}
    if hints.layout == "rows" and table.exported:
        told = set(map(table.find, hints.alternative)) or {0}
        rest = [k for k, cells in enumerate(table.columns) if k not in told and not is_text(cells)]
        rest = [k for k in rest if not headings.is_derived(table.header[k])]
        return {UNNAMED: dict(enumerate(rest, 1))}
    # Bare numbers may be alternatives too, so the rows must have the look of designs.
    bare = {int(name): k for k, name in enumerate(table.header) if name.isdecimal()}
    counting = len(bare) > 2 and list(bare) == list(range(min(bare), min(bare) + len(bare)))
    if counting and min(bare) <= 1 and table.exported and is_text(table.columns[0]):
        first = table.header[0]
        named = headings.is_alternative(first) and not headings.is_replication(first)
        if named or (len(bare) > len(table) and not _pairs_rows(first)):
            return {UNNAMED: bare}
    return {}


def _pairs_rows(heading: str) -> bool:
    vague = headings.is_alternative(heading) or headings.is_row_number(heading)
    return headings.is_replication(heading) and not vague and not headings.is_amount(heading)


def _may_name(table: Table, column: int) -> bool:
    heading, cells = table.header[column], table.columns[column]
    if headings.is_unnamed(heading) or headings.is_row_number(heading):
        return is_text(cells) and len({re.sub(r"\d", "", text(cell)) for cell in cells}) > 1
    return not headings.is_remark(heading) and not (
        headings.is_summary(headings.words(heading))
        and not is_text(cells)
        and _follows(table, column)
    )


def _follows(table: Table, column: int) -> bool:
    """A mean follows its replications or is plainly one; "max stock" before them is a factor."""
    heading = headings.words(table.header[column])
    return " " not in heading or any(map(_NUMBERED.fullmatch, table.header[:column]))


def _naming_outputs(table: Table, keys: list[int], hints: Hints) -> list[int]:
    """The columns that make a row one of a design's outputs, and not a design."""

    def names_outputs(column: int) -> bool:
        cells = list(filter(None, set(map(text, table.columns[column]))))
        measured = list(map(headings.measures, cells))
        unlike = 2 * sum(map(bool, measured)) > len(cells) > 1 and not set.intersection(*measured)
        return unlike or any(map(hints.needs, cells)) or headings.is_output(table.header[column])

    told = set(map(table.find, hints.alternative))
    return [k for k in keys if k not in told and names_outputs(k)]


def _cross_validation(table: Table, outputs: dict[str, dict[int, int]], hints: Hints) -> Table:
    """scikit-learn's `cv_results_`."""
    factors = [name for name in table.header if name.startswith("param_") or name == "n_resources"]
    keys = [table.find(name) for name in (*factors, "params")]
    for asked in hints.needed:
        bare = re.sub(r"^mean ", "", folded(asked))
        for name in list(outputs):
            if folded(name) in (bare, folded(_TEST + bare)):
                outputs[asked] = outputs.pop(name)
    tests = [name for name in outputs if name.startswith(_TEST)]
    table.notes.append(
        "It is scikit-learn's cv_results_, with a split as a replication. Its scores are the "
        "better the higher they are, unless --minimize says otherwise."
    )
    table.warnings.append(
        "The splits of a cross-validation share their training data, so their scores are not "
        "independent, and the confidence is too high."
    )
    known = Known(
        factors=tuple(factors or ["params"]),
        replication="replication",
        objective=tests[0] if len(tests) == 1 else None,
        maximize=True,
    )
    return _melted(table, keys, outputs, known)


def _melted(
    table: Table, keys: list[int], outputs: dict[str, dict[int, int]], known: Known
) -> Table:
    first = table.columns[keys[0]]
    rows = [row for row in range(len(table)) if not _is_total(text(first[row]), row, len(table))]
    numbers = sorted({number for columns in outputs.values() for number in columns})
    columns: dict[str, list[Any]] = {}
    for k in keys:
        heading = table.header[k]
        name = (
            "design" if headings.is_unnamed(heading) or headings.is_row_number(heading) else heading
        )
        columns[name] = [table.columns[k][row] for row in rows for _ in numbers]
    columns["replication"] = numbers * len(rows)
    for name, places in outputs.items():
        own = [table.columns[places[n]] if n in places else None for n in numbers]
        columns[name] = [cells[row] if cells else None for row in rows for cells in own]
    return table.rebuilt(columns, [table.rows[row] for row in rows for _ in numbers], known=known)


def _is_total(label: str, row: int, height: int) -> bool:
    return row == height - 1 and folded(label) in ("mean", "average", "total", "sum", "overall")
