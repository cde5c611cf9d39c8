"""A table as the user gave it, before its cells mean anything."""

from __future__ import annotations

import bisect
import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Ints

MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 600_000_000

_NESTED = (list, tuple, dict, set, np.ndarray)
_HUGE = 10**300
_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none"])


@attrs.frozen(kw_only=True)
class ToolFormat:
    """What a tool's format says about its columns, by heading. The rest is worked out."""

    #: All the columns that can tell designs apart, if the format marks them.
    factors: tuple[str, ...] | None = None
    #: Numbers the runs through the whole experiment, so that it pairs nothing.
    run: str | None = None
    replication: str | None = None
    step: str | None = None
    #: Tells apart the agents or customers of one run.
    entity: str | None = None
    outputs: tuple[str, ...] = ()
    #: The output to judge if the user names none, and whether higher is better.
    objective: str | None = None
    maximize: bool = False
    #: Whether the designs shared no random numbers, whatever their ids.
    independent: bool = False


@attrs.define(eq=False)
class Table:
    """Columns of raw cells, and where they stood."""

    source: str
    header: list[str]
    columns: list[Sequence[Any]]
    #: The row and column numbers that the user sees, counted from 1. A column that was put
    #: together from others has the place 0.
    rows: Sequence[int]
    places: list[int]
    #: How the source was read, and reasons to distrust that, as sentences.
    notes: list[str] = attrs.Factory(list)
    warnings: list[str] = attrs.Factory(list)
    #: The rows and columns that do not count, as sentences to read before the answer.
    left_out: list[str] = attrs.Factory(list)
    #: The delimiter, if the source was delimited text.
    delimiter: str | None = None
    decimal: str = "."
    #: Whether it came from a file or a frame, whose columns may be anything. The keys of a dict
    #: and the columns of an array were chosen for this analysis.
    exported: bool = True
    known: ToolFormat | None = None
    #: The columns that were stacked as outputs, and so are no factors.
    stacked: tuple[str, ...] = ()
    #: The heading under which their values stood.
    stacked_from: str | None = None
    #: What `rows` counts.
    unit: str = "row"
    #: What to call the design if the table holds just one, and whether the user said that it does.
    design: str = "data"
    keyed: bool = False
    #: The tables that this one was joined from.
    pieces: Sequence[Table] = ()
    #: What has been worked out about each column's cells.
    cache: dict[int, Any] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int, column: int) -> str:
        if self.pieces:
            starts = [0, *itertools.accumulate(map(len, self.pieces))]
            k = bisect.bisect(starts, row) - 1
            return self.pieces[k].where(row - starts[k], column)
        return f"{self.source}, {self.unit} {self.rows[row]}, {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        name, place = self.header[column], self.places[column]
        if not place:
            return repr(name)
        if name:
            return f"column {place} ({name!r})"
        return f"column {place}"

    def position(self, name: str | None) -> int | None:
        """The first column with this heading, if there is one."""
        if not name:
            return None
        return next(iter(self._matches(name)), None)

    def find(self, name: str) -> int:
        """The position of the column that the user named."""
        found = self._matches(name)
        if len(found) != 1:
            if not found:
                problem = "has no column"
            else:
                problem = "has several columns called"
            raise InputError(f"{self.source} {problem} {name!r}. Its columns: {self.header[:30]}.")
        return found[0]

    def _matches(self, name: str) -> list[int]:
        exact, key = [k for k, each in enumerate(self.header) if each == name], folded(name)
        return exact or [k for k, each in enumerate(self.header) if folded(each) == key]

    @property
    def parts(self) -> Ints:
        """For each row, the piece that it came from."""
        sizes = [len(each) for each in self.pieces or [self]]
        return np.repeat(np.arange(len(sizes)), sizes)

    def drop_rows(self, rows: set[int]) -> None:
        if rows:
            kept = [k not in rows for k in range(len(self))]
            self.columns = [list(itertools.compress(each, kept)) for each in self.columns]
            self.rows = list(itertools.compress(self.rows, kept))
            self.cache = {}

    def copy(self) -> Table:
        """A table to read anew, with the same cells and what is known about them."""
        twin = attrs.evolve(
            self, notes=[*self.notes], warnings=[*self.warnings], left_out=[*self.left_out]
        )
        twin.cache = self.cache
        return twin

    def only(self, columns: Iterable[int]) -> Table:
        """The table with these columns, in this order."""
        kept = list(columns)
        return attrs.evolve(
            self,
            header=[self.header[k] for k in kept],
            columns=[self.columns[k] for k in kept],
            places=[self.places[k] for k in kept],
        )

    def rebuilt(
        self, columns: Mapping[str, Sequence[Any]], rows: Sequence[int], **changes: Any
    ) -> Table:
        """Another arrangement of the same source."""
        check_size(self.source, len(columns) * len(rows))
        return attrs.evolve(
            self,
            header=list(columns),
            columns=list(columns.values()),
            rows=rows,
            places=[0] * len(columns),
            **changes,
        )


def joined(tables: Sequence[Table]) -> Table:
    """Tables with the same headings, one below the other."""
    first = tables[0]
    if len(tables) == 1:
        return first
    ranks = np.argsort(np.argsort(list(map(folded, first.header)), kind="stable"))
    pieces = [
        each.only(np.argsort(list(map(folded, each.header)), kind="stable")[ranks].tolist())
        for each in tables
    ]
    check_size(first.source, sum(map(len, tables)) * len(first.header))
    columns = zip(*(each.columns for each in pieces), strict=True)
    return attrs.evolve(
        first,
        source=f"{first.source} (with {len(tables) - 1} more)",
        columns=[list(itertools.chain.from_iterable(each)) for each in columns],
        rows=range(sum(map(len, tables))),
        notes=[note for each in tables for note in each.notes],
        warnings=[warning for each in tables for warning in each.warnings],
        left_out=[sentence for each in tables for sentence in each.left_out],
        pieces=pieces,
    )


def text(cell: Any) -> str:
    """A cell as trimmed text. Spreadsheets hold the label 10 as the number 10.0."""
    if isinstance(cell, str):
        return cell.strip(" \t\r\n\xa0\u202f\u200b\ufeff")
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def plain_cells(cells: list[Any]) -> list[Any]:
    """The cells, with text for what no float can hold. A list or a dict is a label at most."""
    kinds = set(map(type, cells))
    if any(issubclass(kind, _NESTED) for kind in kinds):
        cells = [str(cell) if isinstance(cell, _NESTED) else cell for cell in cells]
    if int in kinds and any(type(cell) is int and abs(cell) > _HUGE for cell in cells):
        cells = [str(cell) if type(cell) is int else cell for cell in cells]
    return cells


def has_only_digits(cells: Iterable[Any]) -> bool:
    """A quick test that spares a long column of ids a look at each cell. Some may be empty."""
    try:
        return "".join(cells).isdecimal()
    except TypeError:
        return False


def is_missing(cell: Any) -> bool:
    return text(cell).lower() in _MISSING


def canonical(label: str) -> str:
    """The same text for 2 and 2.0, and for both of Unicode's ways to write an accent."""
    whole = label.endswith((".0", ",0")) and label[:-2].lstrip("-").isdecimal()
    if whole:
        return label[:-2]
    return unicodedata.normalize("NFC", label)


def folded(name: str) -> str:
    """A name with its case, its spacing and the form of its characters evened out."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def check_size(source: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{source} has {cells:,} cells or more; the limit is {MAX_CELLS:,}.")


def check_unpacked(source: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to {size / 1e6:,.0f} MB; the limit is "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB."
        )
