"""A checkpoint as data to analyse."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from simopt_rs.core.labels.labels import Labels, numbered
from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.samples.samples import from_cells
from simopt_rs.core.types import Floats
from simopt_rs.engine.errors import CheckpointError, note_on_left_out_failures
from simopt_rs.engine.loop import root_seed
from simopt_rs.engine.review import Stored
from simopt_rs.execution.checkpoint import database
from simopt_rs.execution.checkpoint.cells import FIELDS, Codec
from simopt_rs.targets.question import recalled


def read_checkpoint(path: Path) -> Stored:
    """Read a checkpoint, even while a run is writing it. Each row ends at its first gap."""
    with database.explained(path):
        path.stat()  # Connecting would create it.
        with closing(database.connect(path)) as db:
            db.execute("BEGIN")
            version = database.stored_format(db, path)
            if version:
                settings = database.settings_in(db)
            else:
                settings = {}
            if "outputs" in settings:
                stored = _rows(db, version, settings)
            else:
                stored = {}
    failed = [stored.pop(each)[0][0] for each in settings.get("failed", ()) if each in stored]
    rows = list(stored.values())
    if not any(cells for _, cells in rows):
        raise CheckpointError(f"The checkpoint {path} holds no replications of a selection run.")
    asked = set(settings["labels"])
    rows = [(names, cells) for names, cells in rows if cells or names[0] in asked]
    shown, keys = zip(*(names for names, _ in rows), strict=True)
    if shown == keys:
        labels = numbered(shown)
    else:
        labels = Labels.of(numbered(shown), keys)
    outputs = {
        name: from_cells(
            [[cell.get(name, math.nan) for cell in cells] for _, cells in rows], labels
        )
        for name in settings["outputs"]
    }
    luck = [
        {name: _luck(cells, name) for name in _names(cells) if is_luck(name)} for _, cells in rows
    ]
    if settings.get("luck") == "unusable":
        luck = [{} for _ in rows]
    question, independent = recalled(settings), settings["independent"]
    warnings: tuple[str, ...] = ()
    if failed:
        warnings = (note_on_left_out_failures(failed),)
    faults = tuple(settings.get("faults", ()))
    return Stored(
        outputs,
        settings["seed"],
        question,
        independent,
        luck=luck,
        warnings=warnings,
        faults=faults,
    )


def _names(cells: list[dict[str, float]]) -> dict[str, None]:
    return dict.fromkeys(name for cell in cells for name in cell)


def _luck(cells: list[dict[str, float]], name: str) -> Floats:
    return np.array([cell.get(name, 0) for cell in cells], dtype=float)


def _rows(
    db: sqlite3.Connection, version: int, settings: dict[str, Any]
) -> dict[int, tuple[tuple[str, str], list[dict[str, float]]]]:
    """Each alternative's label with its key, and its cells, by id. Reading migrates nothing."""
    if version == 1:
        names = "label, label"
        fields = "outputs, NULL, NULL"
    else:
        names = "ifnull(shown, label), ifnull(seed_key, label)"
        fields = FIELDS
    codec = Codec(db)
    rows = {}
    for identity, label, key in db.execute(f"SELECT id, {names} FROM alternatives ORDER BY id"):
        found = db.execute(
            f"SELECT scenario, {fields} FROM replications "
            "WHERE alternative = ? AND root_seed = ? ORDER BY scenario",
            (identity, str(root_seed(settings["seed"], key, settings["independent"]))),
        )
        cells = [codec.decode(*cell) for n, (k, *cell) in enumerate(found) if k == n]
        rows[identity] = (label, key), cells
    return rows
