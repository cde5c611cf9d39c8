"""The data that a replication has read, which are as much a part of the model as its code."""

import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

import attrs


@attrs.frozen
class DataFile:
    """A remark. Of a SQLite database, each table counts for itself."""

    path: str
    table: str | None = None

    def digest(self) -> str | None:
        """Of its contents now; None if it is missing."""
        try:
            if self.table is not None:
                return _digest_of_rows(Path(self.path), self.table)
            with Path(self.path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except (OSError, sqlite3.Error):
            return None


def _digest_of_rows(path: Path, table: str) -> str:
    path.stat()  # Connecting would create it.
    quoted = table.replace('"', '""')
    digest = hashlib.sha256()
    with closing(sqlite3.connect(path)) as db:
        for row in db.execute(f'SELECT * FROM "{quoted}"'):
            digest.update(ascii(row).encode())
    return digest.hexdigest()
