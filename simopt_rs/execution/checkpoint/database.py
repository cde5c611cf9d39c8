"""The file's format, and opening it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import filelock

from simopt_rs.engine.errors import CheckpointError

_APPLICATION_ID = int.from_bytes(b"SoRS")
#: Each script makes the next format of the one before, starting from a blank file.
_MIGRATIONS = (
    f"""
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE alternatives (
        id INTEGER PRIMARY KEY, label TEXT NOT NULL UNIQUE, fingerprint TEXT NOT NULL
    );
    CREATE TABLE replications (
        alternative INTEGER NOT NULL REFERENCES alternatives,
        root_seed TEXT NOT NULL,
        scenario INTEGER NOT NULL,
        outputs TEXT NOT NULL,
        PRIMARY KEY (alternative, root_seed, scenario)
    ) WITHOUT ROWID;
    """,
    """
    ALTER TABLE alternatives ADD COLUMN shown TEXT;
    ALTER TABLE alternatives ADD COLUMN seed_key TEXT;
    ALTER TABLE alternatives ADD COLUMN parameters TEXT;
    ALTER TABLE alternatives ADD COLUMN fingerprint_after TEXT;
    CREATE TABLE luck_names (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
    ALTER TABLE replications ADD COLUMN luck_names INTEGER;
    ALTER TABLE replications ADD COLUMN luck BLOB;
    CREATE TABLE set_aside AS SELECT * FROM replications LIMIT 0;
    """,
    # The tables stay, but hold what earlier releases would misread: outputs that are lists, and
    # the settings for cases and for designs that failed. The luck of some draws is recorded anew.
    """
    INSERT INTO settings SELECT 'luck', '"earlier"' WHERE EXISTS (SELECT * FROM luck_names);
    """,
    # Scripts' data files are recorded, and nothing depends on the version of Python any more.
    # Replications from before keep the names of their streams, and lambdas their fingerprints.
    """
    INSERT INTO settings SELECT 'before_format_4', 'true' WHERE EXISTS (SELECT * FROM settings);
    """,
)
FORMAT = len(_MIGRATIONS)
_NETWORK_SYSTEMS = {
    *("nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "afpfs", "webdav", "davfs", "9p", "drvfs"),
    *("lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "vboxsf", "virtiofs", "fuse"),
}


def connect(path: Path) -> sqlite3.Connection:
    """Open by plain path: SQLite refuses the URI of a network share, ``file://server/…``."""
    # Not read-only: after a kill, SQLite may first have to roll a transaction back.
    return sqlite3.connect(path.absolute(), check_same_thread=False)


def stored_format(db: sqlite3.Connection, path: Path) -> int:
    """The file's format; 0 if it is blank; an error if it is something else."""
    (owner,), (version,) = (
        db.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
    )
    if owner == 0 and path.stat().st_size == 0:
        return 0
    if owner != _APPLICATION_ID:
        raise _foreign(path)
    if version > FORMAT:
        raise CheckpointError(
            f"The checkpoint {path} has the newer format {version}, and this release reads up to "
            f"{FORMAT}. Upgrade simopt-rs."
        )
    return int(version)


def migrate(db: sqlite3.Connection, present: int) -> None:
    """Bring the file to the latest format, wholly or not at all."""
    if present < FORMAT:
        steps = "".join(_MIGRATIONS[present:])
        db.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT;")


def choose_journal(db: sqlite3.Connection, path: Path) -> None:
    """With a write-ahead log a commit takes microseconds, but that needs a local disk."""
    if is_on_network(path):
        db.execute("PRAGMA journal_mode = DELETE")
    else:
        db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = NORMAL")


def fold_in_log(path: Path) -> None:
    """Make a file usable that came to a network drive with its log. Hold its lock to call this."""
    if not is_on_network(path):
        return
    with closing(connect(path)) as db:
        # Alone with the file, SQLite reads the log without the shared memory that networks lack.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if stored_format(db, path):
            db.execute("PRAGMA journal_mode = DELETE")


def is_on_network(path: Path) -> bool:
    import psutil

    path = path.resolve()
    if str(path).startswith("\\\\"):  # A share, which is also what a mapped drive resolves to.
        return True
    mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    if not mounts:
        return False
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint))
    return mount.fstype.partition(".")[0].lower() in _NETWORK_SYSTEMS or (
        "remote" in mount.opts.split(",")
    )


def settings_in(db: sqlite3.Connection) -> dict[str, Any]:
    return {name: json.loads(text) for name, text in db.execute("SELECT name, json FROM settings")}


def _foreign(path: Path) -> CheckpointError:
    return CheckpointError(f"{path} is not a simopt-rs checkpoint. It has been left as it is.")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except filelock.Timeout:
        raise CheckpointError(
            f"The checkpoint {path} is in use by another run. Wait for it, or use another file."
        ) from None
    except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
        code = getattr(error, "sqlite_errorname", "")
        if code == "SQLITE_NOTADB":
            raise _foreign(path) from None
        if code == "SQLITE_CORRUPT" or isinstance(error, json.JSONDecodeError):
            raise CheckpointError(f"The checkpoint {path} is damaged: {error}.") from error
        raise CheckpointError(
            f"Cannot use the checkpoint {path}: {error}. If the disk is full or the file "
            "read-only, mend that and repeat the call: what was stored is intact. If its file "
            "system cannot lock files, put it on a local disk."
        ) from error
