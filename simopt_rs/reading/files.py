"""Telling a file's format by its content, and getting its table or our own result from it."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.engine.review import Stored
from simopt_rs.reading import tools
from simopt_rs.reading.formats import csv, excel, header, json, parquet, results
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table

MAX_BYTES = 200_000_000


class _Sheet(NamedTuple):
    rows: list[list[Any]]
    note: str
    delimiter: str | None = None


@attrs.define(eq=False, slots=False)
class File:
    """A file that is parsed once, however often its meaning is tried."""

    path: Path
    #: What to call the design, if the file holds just one.
    design: str
    _documents: dict[str | None, Any] = attrs.Factory(dict)
    _sheets: dict[str | None, _Sheet] = attrs.Factory(dict)
    _tables: dict[object, Table] = attrs.Factory(dict)

    @cached_property
    def _data(self) -> bytes:
        return _bytes(self.path)

    @cached_property
    def _checkpoint(self) -> Stored | None:
        # A pipe can be read only once, and a checkpoint may be larger than other files.
        if self.path.is_file() and _bytes(self.path, len(results.SQLITE)) == results.SQLITE:
            return results.of_checkpoint(self.path)
        return None

    def is_own(self, hints: Hints) -> bool:
        """Whether it is a checkpoint or an exported result, and so is `stored` and no `table`."""
        if self._checkpoint:
            return True
        return self._is_json() and results.is_export(self._document(hints))

    def stored(self, hints: Hints) -> Stored:
        return self._checkpoint or results.of_export(self.path, self._document(hints))

    def table(self, hints: Hints) -> Table:
        source = str(self.path)
        if self._is_json():
            document = self._document(hints)
            table = tools.from_json(source, document, hints) or json.to_table(
                source, document, hints
            )
        elif self._data.startswith(parquet.MAGIC) and b"\0" in self._data:
            if not self._tables:
                self._tables[None] = parquet.to_table(source, self._data)
            table = self._tables[None].copy()
        else:
            table = self._table_of_sheet(hints)
        table.design = self.design
        return table

    def _is_json(self) -> bool:
        return self.path.suffix.lower() in json.SUFFIXES or json.starts_like_json(self._data)

    def _document(self, hints: Hints) -> Any:
        if hints.encoding not in self._documents:
            self._documents[hints.encoding] = json.parse(str(self.path), self._data, hints.encoding)
        return self._documents[hints.encoding]

    def _table_of_sheet(self, hints: Hints) -> Table:
        source, sheet = str(self.path), self._sheet(hints)
        if hints.header_row is None:
            table = tools.from_rows(source, sheet.rows, hints)
        else:
            table = None
        if table is None:
            key = hints.sheet, hints.header_row
            if key not in self._tables:
                self._tables[key] = header.to_table(source, sheet.rows, hints.header_row)
            table = self._tables[key].copy()
        table.delimiter = sheet.delimiter
        table.notes.insert(0, sheet.note)
        return table

    def _sheet(self, hints: Hints) -> _Sheet:
        source = str(self.path)
        if hints.sheet not in self._sheets:
            if self._data.startswith(excel.MAGIC):
                sheet = _Sheet(*excel.read_rows(source, self._data, hints.sheet))
            else:
                sheet = _Sheet(*csv.read_rows(source, self._data, hints))
            self._sheets[hints.sheet] = sheet
        return self._sheets[hints.sheet]


def named(paths: list[Path]) -> list[File]:
    """The files, with names that are as short as tells them apart."""
    for names in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if all(names) and len(set(names)) == len(set(paths)):
            return list(map(File, paths, names))
    return [File(path, str(path)) for path in paths]


def _bytes(path: Path, count: int = MAX_BYTES + 1) -> bytes:
    too_large = InputError(f"{path} is larger than the limit of {MAX_BYTES / 1e6:,.0f} MB.")
    try:
        if count > MAX_BYTES and path.stat().st_size > MAX_BYTES:
            raise too_large
        with path.open("rb") as file:
            data = file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise too_large
    return data
