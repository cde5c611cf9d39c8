"""Tables as text and as CSV, in which users' labels stay plain text."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.shortening import shortened as shortened
from simopt_rs.core.prose import printable

# Spreadsheets run a cell that starts like a formula, and readers trim spaces and skip blanks.
_NEEDS_GUARD = re.compile(r"\A[=+\-@'\s]|\A\Z|\s\Z")


def aligned(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: int | Sequence[int] = 1
) -> str:
    """Columns of text. Flush left are the first `left` of them, or those at these positions."""
    if isinstance(left, int):
        left = range(left)
    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]

    def padded(position: int, cell: str) -> str:
        space = " " * (widths[position] - _width(cell))
        if position in left:
            return cell + space
        return space + cell

    return "\n".join("  ".join(map(padded, range(len(row)), row)).rstrip() for row in table)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run: in apostrophes where needed. `unguarded` undoes it."""
    if not _NEEDS_GUARD.search(text):
        return text
    if not text or text != text.rstrip() or text.endswith("'"):
        return f"'{text}'"
    return f"'{text}"


def unguarded(text: str) -> str:
    """Undo `guarded`, and leave any other apostrophe alone."""
    for candidate in (text[1:-1], text[1:]):
        if text.startswith("'") and guarded(candidate) == text:
            return candidate
    return text


def write_csv(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write CSV that Excel opens as UTF-8. Numbers keep every digit; None is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [guarded(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (header, *rows)
    )
    write_text(path, text.getvalue(), "utf-8-sig")


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Write a whole file, or leave the old one as it was."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # Such as /dev/stdout.
            target.write_bytes(text.encode(encoding, "backslashreplace"))
            return
        target = target.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(text.encode(encoding, "backslashreplace"))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
