"""The data files that a checkpoint's replications were made with."""

import hashlib
import json
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from simopt_rs.simulators.data_files import DataFile


class Record(NamedTuple):
    #: Relative to the working folder if it lies within, so that a project can be moved.
    name: str
    #: For a run that is resumed from another folder.
    path: str
    table: str | None
    #: None if the script looked for it in vain.
    digest: str | None

    @classmethod
    def of(cls, file: DataFile) -> "Record":
        name = Path(file.path)
        if name.is_relative_to(Path.cwd()):
            name = name.relative_to(Path.cwd())
        return cls(name.as_posix(), file.path, file.table, file.digest())

    def now(self) -> "Record":
        path = Path(self.name).absolute()
        if not path.exists():
            path = Path(self.path)
        return self._replace(digest=DataFile(str(path), self.table).digest())

    def __str__(self) -> str:
        if self.table is None:
            return self.name
        return f"the table {self.table} of {self.name}"


class Data:
    """`stored` is the checkpoint's setting, as `to_json` gives it."""

    def __init__(self, stored: Iterable[dict[str, Any]]) -> None:
        self._records = [Record(**each) for each in stored]
        self._seen: set[DataFile] = set()
        self._present = [record.now() for record in self._records]

    @property
    def changed(self) -> list[Record]:
        return [old for old, new in zip(self._records, self._present, strict=True) if old != new]

    @property
    def tag(self) -> str:
        """Stands for the stored contents, so that a user can vouch for one change of them."""
        text = json.dumps(self.to_json())
        return "data-" + hashlib.sha256(text.encode()).hexdigest()[:12]

    def accept_changes(self) -> None:
        self._records = list(self._present)

    def add(self, remarks: Iterable[Hashable]) -> list[Record]:
        """Take in the files that replications have read, and return those that are new."""
        files = {each for each in remarks if isinstance(each, DataFile)} - self._seen
        if not files:
            return []
        self._seen |= files
        known = {(each.name, each.table) for each in self._records}
        known |= {(each.path, each.table) for each in self._records}
        records = sorted(map(Record.of, files), key=str)
        new = [
            each
            for each in records
            if known.isdisjoint([(each.name, each.table), (each.path, each.table)])
        ]
        self._records += new
        self._present += new
        return new

    def to_json(self) -> list[dict[str, Any]]:
        return [record._asdict() for record in self._records]
