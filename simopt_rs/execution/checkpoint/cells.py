"""How a replication's numbers are written. Every bit is kept."""

import json
import sqlite3
import struct
from collections.abc import Iterator

from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.samples import lists
from simopt_rs.core.samples.outputs import Columns

#: The columns of the table that hold them.
FIELDS = "outputs, luck_names, luck"


class Codec:
    """Outputs are JSON, for anyone to read. Luck is bulky, so its names are stored only once."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._names: dict[int, list[str]] = {}
        self._layouts: dict[tuple[str, ...], tuple[list[str], list[str], int | None]] = {}

    def outputs(self, columns: Columns) -> list[str]:
        return self._layout(columns)[0]

    def encode(self, columns: Columns) -> Iterator[tuple[str, int | None, bytes | None]]:
        outputs, lucky, identity = self._layout(columns)
        for k in range(len(columns[outputs[0]])):
            text = json.dumps({name: lists.to_json(columns[name][k]) for name in outputs})
            luck = struct.pack(f"<{len(lucky)}d", *(columns[name][k] for name in lucky))
            yield text, identity, luck or None

    def decode(self, text: str, identity: int | None, luck: bytes | None) -> dict[str, float]:
        values = {name: lists.from_json(stored) for name, stored in json.loads(text).items()}
        if identity is not None and luck:
            if identity not in self._names:
                found = self._db.execute("SELECT id, json FROM luck_names")
                self._names = {each: json.loads(names) for each, names in found}
            numbers = struct.unpack(f"<{len(luck) // 8}d", luck)
            values.update(zip(self._names[identity], numbers, strict=True))
        return values

    def _layout(self, columns: Columns) -> tuple[list[str], list[str], int | None]:
        names = tuple(columns)
        if names not in self._layouts:
            lucky, identity = [name for name in names if is_luck(name)], None
            if lucky:
                text = (json.dumps(lucky),)
                with self._db:
                    self._db.execute("INSERT OR IGNORE INTO luck_names VALUES (NULL, ?)", text)
                query = "SELECT id FROM luck_names WHERE json = ?"
                (identity,) = self._db.execute(query, text).fetchone()
            self._layouts[names] = [name for name in names if not is_luck(name)], lucky, identity
        return self._layouts[names]
