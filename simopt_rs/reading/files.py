"""Files: our own results and checkpoints, and the tables of anything else."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples import Samples
from simopt_rs.core.types import as_floats
from simopt_rs.engine.review import Stored
from simopt_rs.reading import tools
from simopt_rs.reading.formats import csv, excel
from simopt_rs.reading.formats.header import to_table
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table
from simopt_rs.reporting.export import FORMAT
from simopt_rs.targets.question import recalled

MAX_BYTES = 200_000_000
_SQLITE = b"SQLite format 3\0"


class _Sheet(NamedTuple):
    rows: list[list[Any]]
    note: str
    delimiter: str | None = None


@attrs.define
class File:
    """A file of tables. It is parsed once, however often its meaning is tried."""

    path: Path
    #: What to call the design, if the file holds just one.
    design: str
    _data: bytes | None = None
    _sheet: _Sheet | None = None

    def table(self, hints: Hints) -> Table:
        source = str(self.path)
        if self._sheet is None:
            self._data = data = _bytes(self.path) if self._data is None else self._data
            if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
                self._sheet = _Sheet(*excel.read_rows(source, data, hints.sheet))
            else:
                self._sheet = _Sheet(*csv.read_rows(source, data, hints))
        rows, note, delimiter = self._sheet
        table = tools.report(source, rows, hints) or to_table(source, rows, hints.header_row)
        table.delimiter, table.design = delimiter, self.design
        table.notes.insert(0, note)
        return table


def named(paths: list[Path]) -> list[File]:
    """The files, with names that are as short as tells them apart."""
    for names in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if all(names) and len(set(names)) == len(set(paths)):
            return list(map(File, paths, names))
    return [File(path, str(path)) for path in paths]


def saved(path: Path) -> Stored | None:
    """A checkpoint or an exported result; None for any other file."""
    if path.is_file() and _bytes(path, len(_SQLITE)) == _SQLITE:
        from simopt_rs.execution.checkpoint import read_checkpoint

        return attrs.evolve(read_checkpoint(path), notes=(f"Read the checkpoint {path}.",))
    if path.suffix.lower() != ".json":
        return None
    try:
        saved = json.loads(_bytes(path))
        if saved["format"] > FORMAT:
            raise InputError(f"{path} has the newer format {saved['format']}. Upgrade simopt-rs.")
        labels = [each["label"] for each in saved["alternatives"]]
        return Stored(
            {name: Samples(rows, labels, missing=True) for name, rows in saved["samples"].items()},
            saved["seed"],
            recalled(saved),
            saved["independent"],
            luck=[{k: as_floats(x) for k, x in own.items()} for own in saved.get("luck", ())]
            or None,
            notes=(f"Read the exported result {path}.",),
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a result exported with to_json(samples=True): {error!r}."
        ) from None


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
