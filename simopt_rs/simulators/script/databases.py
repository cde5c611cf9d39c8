"""Following what a script does to SQLite databases, table by table.

One file often holds both the model's data and its log, and opening it says nothing of which is
used. SQLite's authorizer does: it is asked about each step of a statement before that runs.
"""

import functools
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from simopt_rs.simulators.data_files import DataFile
from simopt_rs.simulators.remarks import ReadBack
from simopt_rs.simulators.script import audit
from simopt_rs.simulators.script.files import Files

_WRITING_ROWS = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
_PRAGMAS_THAT_WRITE = ("journal_mode", "user_version", "application_id", "auto_vacuum")
#: The endings of the files that belong to a database.
_COMPANIONS = ("", "-wal", "-journal")
_connect = sqlite3.connect


class Databases:
    """Those that one replication opens."""

    #: Those of the replication that is running in this process.
    active: "Databases | None" = None

    def __init__(self, files: Files) -> None:
        self.files = files
        #: For each table that has been used, whether it may hold another replication's rows.
        self.is_left_over: dict[DataFile, bool] = {}
        #: The tables that this replication has written to, and those that others have too.
        self.written: set[DataFile] = set()
        self.shared: set[DataFile] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.callback(setattr, Databases, "active", Databases.active)
            Databases.active = self
            for module in (sqlite3, sys.modules["sqlite3.dbapi2"]):
                stack.callback(setattr, module, "connect", module.connect)
                vars(module)["connect"] = _watched_connect
            yield

    @property
    def handlers(self) -> audit.Handlers:
        return {"sqlite3.connect": self.open_whole}

    def open_whole(self, database: Any) -> None:
        """A database that gets no authorizer counts as one file that is both written and read."""
        path = self.locate(database)
        if path:
            self.change(path)
            self.files.read(path)

    def prepare(self, path: str) -> None:
        """Even a connection that only reads may make the database, and its working files."""
        if not Path(path).exists():
            self.change(path)
        working = [path + ending for ending in ("-wal", "-shm")]
        self.files.keep([each for each in working if not Path(each).exists()])

    def change(self, path: str) -> None:
        self.files.change([path + ending for ending in _COMPANIONS])

    def locate(self, database: Any) -> str | None:
        name = os.fsdecode(database)
        if name.startswith("file:") and "mode=memory" not in name:
            from urllib.request import url2pathname

            name = url2pathname(urlsplit(name).path)
        if name in ("", ":memory:") or name.startswith("file:"):
            return None
        return self.files.locate(name)


@functools.wraps(_connect)
def _watched_connect(database: Any, *arguments: Any, **keywords: Any) -> Any:
    databases = Databases.active
    if databases is None:  # A library that was imported during a replication has kept this.
        return _connect(database, *arguments, **keywords)
    with audit.unheard():
        path = databases.locate(database)
        if path:
            databases.prepare(path)
        connection = _connect(database, *arguments, **keywords)
        connection.set_authorizer(_Authorizer(databases, path))
    return connection


class _Authorizer:
    """Follows one connection. If it raises, SQLite fails the statement."""

    def __init__(self, databases: Databases, path: str | None) -> None:
        self._databases, self._files, self._path = databases, databases.files, path
        self._is_fresh = path is not None and self._files.is_fresh(path)
        self._is_saved = False
        #: Whether the statement selects. What an update reads does not reach the script.
        self._selects = False
        #: The table that the statement deletes from, and whether that was left over before.
        self._deletion: tuple[DataFile, bool] | None = None

    def __call__(self, action: int, first: Any, second: Any, schema: Any, trigger: Any) -> int:
        with audit.unheard():
            if action == sqlite3.SQLITE_ATTACH and first:
                self._databases.open_whole(first)
            elif action == sqlite3.SQLITE_SELECT:
                self._selects, self._deletion = True, None
            elif self._path and schema in ("main", None):
                self._see(self._path, action, first, second)
        return sqlite3.SQLITE_OK

    def _see(self, path: str, action: int, name: Any, detail: Any) -> None:
        sets_pragma = action == sqlite3.SQLITE_PRAGMA and detail is not None
        writes = action in _WRITING_ROWS or (sets_pragma and name.lower() in _PRAGMAS_THAT_WRITE)
        if writes and not self._is_saved:
            self._databases.change(path)
            self._is_saved = True
        if writes:  # A new statement has begun, or a further step of one.
            self._selects, self._deletion = False, None
        is_about_rows = action in (*_WRITING_ROWS, sqlite3.SQLITE_READ, sqlite3.SQLITE_DROP_TABLE)
        if not is_about_rows or name.startswith("sqlite_") or self._files.is_in_child:
            return
        table = DataFile(path, name.lower())
        self._meet(table)
        if action == sqlite3.SQLITE_READ:
            self._read(table)
        else:
            self._write(table, action)

    def _meet(self, table: DataFile) -> None:
        databases = self._databases
        if table not in databases.is_left_over:
            is_shared = self._files.backup.is_marked("table", repr(table))
            databases.is_left_over[table] = is_shared and not self._is_fresh
            if is_shared:
                databases.shared.add(table)

    def _write(self, table: DataFile, action: int) -> None:
        databases = self._databases
        self._files.backup.mark("table", repr(table))
        databases.written.add(table)
        if action == sqlite3.SQLITE_DELETE:
            self._deletion = table, databases.is_left_over[table]
        if action in (sqlite3.SQLITE_DELETE, sqlite3.SQLITE_DROP_TABLE):
            databases.is_left_over[table] = False

    def _read(self, table: DataFile) -> None:
        databases = self._databases
        if self._deletion and self._deletion[0] == table:  # It has a condition, so rows may stay.
            databases.is_left_over[table] = self._deletion[1]
        if not self._selects:
            return
        name = self._files.backup.shown(table.path)
        if databases.is_left_over[table]:
            self._files.refuse_left_over(f"the table {table.table} of {name}", "table")
        if table in databases.shared:
            self._files.remarks.add(ReadBack(name))
        elif table not in databases.written and not self._is_fresh:
            self._files.remarks.add(table)
