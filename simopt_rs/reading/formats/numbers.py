"""Numbers as different countries write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from simopt_rs.core.samples.samples import MAX_MAGNITUDE
from simopt_rs.core.types import Floats
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.table import Table, has_only_digits, is_missing, text

_SPACERS = " '’\xa0\u202f\u2009"
_EMPTY = frozenset(["", "NA"])
_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
TRUTHS = {"true": 1.0, "false": 0.0}
_CURRENCY = re.compile(r"[$€£¥₹]\s?|\s?[$€£¥₹]")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    spacer = f"[{thousands}{_SPACERS}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{spacer}[0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


def parse(cell: Any, decimal: str) -> float | None:
    """A cell's number under one convention; None if it holds none."""
    if not isinstance(cell, str):
        if not isinstance(cell, Real | Decimal | np.bool_):
            return None
        return float(cell)
    if not _GRAMMARS[decimal].fullmatch(cell):
        cell = _CURRENCY.sub("", text(cell).translate(_ASCII), count=1).strip()
        if not _GRAMMARS[decimal].fullmatch(cell):
            return None
    return float(cell.translate(_PLAIN[decimal]))


def is_number(cell: Any) -> bool:
    """Whether some convention reads the cell as a number."""
    return not is_missing(cell) and any(parse(cell, mark) is not None for mark in ".,")


def starts_with_number(cell: Any) -> bool:
    """As "12 min" and "95%" do, which are results in a form that we cannot read."""
    return bool(re.match(r"[-+<>~(]? ?[.,]?\d", text(cell)))


def decimal_mark(table: Table, columns: Iterable[int]) -> str:
    """The convention of the first cell that allows only one, or else the delimiter's usual one."""
    doubtful = None
    for column in (k for k in columns if not has_only_digits(table.columns[k])):
        for row, cell in enumerate(table.columns[column]):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                point, comma = parse(cell, "."), parse(cell, ",")
                if (point is None) != (comma is None):
                    if comma is None:
                        return "."
                    return ","
                if doubtful is None and point != comma:
                    doubtful = row, column, cell
    if doubtful is None:
        return "."
    row, column, cell = doubtful
    if table.delimiter == "," or (table.delimiter != ";" and "." in cell):
        return "."
    if table.delimiter == ";" and "," in cell:
        return ","
    raise AmbiguousInput(
        f"{table.where(row, column)}: {cell!r} could have three decimals or a thousands separator, "
        "and no other cell settles it. Give the decimal mark: --decimal . or --decimal ,",
        *({"decimal": mark} for mark in ".," if mark in cell),
    )


def numbers(table: Table, column: int, lenient: bool = False) -> Floats:
    """A column's numbers, with NaN for its empty cells; if `lenient`, also for failed runs."""
    if table.pieces:
        return np.concatenate([numbers(each, column, lenient) for each in table.pieces])
    values = plain_numbers(table.columns[column], table.decimal)
    if values is None:
        values = _any_numbers(table, column, lenient)
    if lenient:
        values[np.isinf(values)] = np.nan
    huge = np.abs(values) > MAX_MAGNITUDE
    if huge.any():
        row = int(huge.argmax())
        problem = f"{table.where(row, column)}: {values[row]} is beyond ±{MAX_MAGNITUDE:g}."
        if np.isinf(values[row]):
            problem += " Give --skip-missing if the run failed."
        raise AmbiguousInput(problem, {"skip_missing": True})
    return values


def _any_numbers(table: Table, column: int, lenient: bool) -> Floats:
    cells = table.columns[column]
    found: dict[Any, float] = dict.fromkeys(cells, np.nan)
    for cell in found:
        value = parse(cell, table.decimal)
        if value is None:
            value = TRUTHS.get(text(cell).lower())
        if value is not None:
            found[cell] = value
        elif not is_missing(cell) and (starts_with_number(cell) or not lenient):
            raise _not_a_number(table, cells.index(cell), column)
    return np.fromiter(map(found.__getitem__, cells), float, len(cells))


def _not_a_number(table: Table, row: int, column: int) -> AmbiguousInput:
    cell = table.columns[column][row]
    problem = f"{table.where(row, column)}: {text(cell)[:60]!r} is not a number"
    if is_number(cell):
        problem += f" with the decimal mark {table.decimal!r} used here"
    advice = "Correct the cell, or remove the row if it is not a replication"
    if not starts_with_number(cell):
        advice += ", or give --skip-missing if the run failed"
    return AmbiguousInput(f"{problem}. {advice}.", {"skip_missing": True})


def plain_numbers(cells: Sequence[Any], decimal: str) -> Floats | None:
    """The quick way, for a column that needs no more than float()."""
    try:
        joined = "\0".join(cells)
    except TypeError:
        are_numbers = set(map(type, cells)) <= {float, int, bool, type(None), np.float64}
        if not are_numbers:
            return None
        return np.array(cells, dtype=float)
    if decimal == ",":
        other_mark = "."
    else:
        other_mark = ","
    if "_" in joined or other_mark in joined:
        return None
    parts = cells
    if decimal == ",":
        parts = joined.replace(",", ".").split("\0")
    with suppress(ValueError):
        return np.fromiter(map(float, parts), float, len(parts))
    with suppress(ValueError):
        return np.array([float(part) if part not in _EMPTY else np.nan for part in parts])
    return None
