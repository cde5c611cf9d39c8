"""Excel and OpenDocument workbooks."""

import html
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats.numbers import is_number
from simopt_rs.reading.table import MAX_CELLS, check_size, check_unpacked

MAGIC = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*?(/?)>(</)?')


def read_rows(source: str, data: bytes, sheet: str | None) -> tuple[list[list[Any]], str]:
    """The rows of the one sheet that holds numbers, or of the one named; and how it was read."""
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError(
            f"Reading {source} needs the extra 'excel' (pip install python-calamine). Or save it "
            "as CSV."
        ) from None
    try:
        oversized = _oversized(source, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        sheets: dict[str, list[list[Any]]] = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in names
            if name not in oversized
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} is not a workbook that can be read: {error}.") from None
    if len(names) > 1:
        sheets = {name: rows for name, rows in sheets.items() if _has_numbers(rows)}
    skipped = [name for name in names if name in oversized]
    if skipped and not sheets:
        check_size(f"Sheet {skipped[0]!r} of {source}", oversized[skipped[0]])
    if len(sheets) != 1:
        longest = sorted(sheets, key=lambda name: -len(sheets[name]))
        raise AmbiguousInput(
            f"Choose a sheet of {source} with --sheet. It has {book.sheet_names}.",
            *({"sheet": name} for name in longest),
        )
    [(name, rows)] = sheets.items()
    note = f"Read sheet {name!r} of {source}."
    if skipped:
        note += f" Not read, for a cell too far out: {skipped}."
    return rows, note


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(map(is_number, row[:50])) for row in rows[:200]) >= 2


def _oversized(source: str, data: bytes) -> dict[str, int]:
    """The sheets that one far-off value makes a huge grid, with their numbers of cells."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(source, sum(part.file_size for part in archive.infolist()))
        found = {}
        for part in archive.namelist():
            cells = _cells(archive, part)
            if cells > MAX_CELLS:
                name = _sheet_name(archive, part)
                if name is None:
                    check_size(source, cells)
                found[name or part] = cells
        return found


def _cells(archive: zipfile.ZipFile, part: str) -> int:
    """The size of a sheet's grid. What it declares includes cells that are only formatted."""
    with archive.open(part) as file:
        extent = _EXTENT.search(file.read(4000))
    if extent:
        declared = _column(extent[1]) * int(extent[2])
    else:
        declared = 0
    if declared > MAX_CELLS:
        cells = _CELL.findall(archive.read(part))
    else:
        cells = []
    if not cells:
        return declared
    filled = [(letters, row) for letters, row, *empty in cells if not any(empty)]
    width = max(map(_column, {letters for letters, _ in filled}), default=0)
    return width * max((int(row) for _, row in filled), default=0)


def _column(letters: bytes) -> int:
    return sum((c - 64) * 26**k for k, c in enumerate(reversed(letters)))


def _sheet_name(archive: zipfile.ZipFile, part: str) -> str | None:
    def elements(path: str, tag: str) -> list[dict[str, str]]:
        if path in archive.namelist():
            content = archive.read(path).decode(errors="replace")
        else:
            content = ""
        tags = re.findall(rf"<(?:\w+:)?{tag} [^>]*>", content)
        return [{k.lower(): x for k, x in re.findall(r'(\w+)="([^"]*)"', each)} for each in tags]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    file = PurePosixPath(part).name
    ids = [each.get("id") for each in links if PurePosixPath(each.get("target", "")).name == file]
    names = [
        each.get("name") for each in elements("xl/workbook.xml", "sheet") if each.get("id") in ids
    ]
    if names and names[0]:
        return html.unescape(names[0])
    return None
