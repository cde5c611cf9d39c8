"""Recognising a run's alternatives among those that a checkpoint holds."""

import json
import re
import sqlite3
from collections.abc import Container
from pathlib import Path
from typing import Any, NamedTuple

from simopt_rs.engine.errors import CheckpointError
from simopt_rs.execution.fingerprint import fingerprint, summary

_COPY_NUMBER = re.compile(r" #\d+$")
_FIELDS_NAMED = 3
_COLUMNS = "id, label, fingerprint, fingerprint_after, shown, parameters"


class _Entry(NamedTuple):
    id: int
    key: str
    fingerprint: str
    #: As the last run left the object. A model may keep things on its alternative.
    fingerprint_after: str | None
    #: These are None in a row from format 1.
    shown: str | None
    parameters: str | None


class Roster:
    """The table of alternatives. Call it inside a transaction."""

    def __init__(self, db: sqlite3.Connection, path: Path, has_format_3: bool) -> None:
        self._db, self._path, self._has_format_3 = db, path, has_format_3

    def enter(self, key: str, label: str, alternative: Any, taken: Container[int]) -> int:
        """The alternative's id, which is none of those `taken`. It is added if it is new."""
        # Format 1 first: its digest takes in caches, which looking at the object may fill.
        entry = self._find(key)
        digests = []
        if entry and entry.parameters is None:
            digests.append(fingerprint(alternative, format_1=True))
        digest = fingerprint(alternative)
        digests.append(digest)
        if self._has_format_3:
            digests.append(fingerprint(alternative, format_3=True))
        if entry:
            prints = {entry.fingerprint, entry.fingerprint_after}
        else:
            prints = set()
        if not entry or entry.id in taken or prints.isdisjoint(digests):
            entry = self._moved(key, label, digests, taken) or self._new(
                entry, key, label, alternative, taken
            )
        if entry.parameters is None:
            self._db.execute(
                "UPDATE alternatives SET fingerprint = ?, parameters = ? WHERE id = ?",
                (digest, json.dumps(summary(alternative)), entry.id),
            )
        update = "UPDATE alternatives SET shown = ?, seed_key = ? WHERE id = ?"
        self._db.execute(update, (label, key, entry.id))
        return entry.id

    def leave(self, identity: int, alternative: Any) -> None:
        """Note what the run has made of the object, so that the same one is known again."""
        self._db.execute(
            "UPDATE alternatives SET fingerprint_after = nullif(?, fingerprint) WHERE id = ?",
            (fingerprint(alternative), identity),
        )

    def _moved(
        self, key: str, label: str, digests: list[str], taken: Container[int]
    ) -> _Entry | None:
        """Objects with no name of their own are keyed by position: "Experiment #2"."""
        if key == label:
            return None
        name = _COPY_NUMBER.sub("", key)
        query = (
            f"SELECT {_COLUMNS} FROM alternatives WHERE label BETWEEN ? AND ? AND fingerprint = ?"
        )
        rows = (
            row
            for digest in digests
            for row in self._db.execute(query, (name, f"{name} #:", digest))
        )
        return next((_Entry(*row) for row in rows if row[0] not in taken), None)

    def _new(
        self, holder: _Entry | None, key: str, label: str, alternative: Any, taken: Container[int]
    ) -> _Entry:
        """Add a row. If another alternative is the `holder` of its key, people must see it is."""
        if holder and holder.id not in taken and (key == label or holder.shown in (None, label)):
            raise self._refusal(holder, label, alternative)
        free, copy = key, 1
        while self._find(free):
            copy += 1
            free = f"{_COPY_NUMBER.sub('', key)} #{copy}"
        insert = "INSERT INTO alternatives (label, fingerprint) VALUES (?, '')"
        return _Entry(self._db.execute(insert, (free,)).lastrowid or 0, free, "", None, None, None)

    def _find(self, key: str) -> _Entry | None:
        query = f"SELECT {_COLUMNS} FROM alternatives WHERE label = ?"
        row = self._db.execute(query, (key,)).fetchone()
        return row and _Entry(*row)

    def _refusal(self, entry: _Entry, label: str, alternative: Any) -> CheckpointError:
        now = summary(alternative)
        if entry.parameters is None:
            then = now
        else:
            then = json.loads(entry.parameters)
        changes = [
            f"{path or 'it'} was {then.get(path, 'absent')} and is {now.get(path, 'absent')}"
            for path in then | now
            if then.get(path) != now.get(path)
        ]
        if len(changes) > _FIELDS_NAMED:
            changes[_FIELDS_NAMED:] = [f"{len(changes) - _FIELDS_NAMED} more differ"]
        if changes:
            detail = f": {'; '.join(changes)}"
        else:
            detail = ""
        return CheckpointError(
            f"The alternative {label!r} has other parameters than it had in the checkpoint "
            f"{self._path}{detail}. Give it a new label, or use a new file."
        )
