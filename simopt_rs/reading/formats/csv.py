"""Text files with a delimiter."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.reading.formats.encoding import decode
from simopt_rs.reading.formats.numbers import is_number
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import check_size, is_missing

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_END = "\ue000"
_SAMPLE = 200_000
#: A line that is one quoted cell, perhaps with empty ones after it.
_WRAPPED = re.compile(r'(?<![^\r\n])"((?:[^"\r\n]|"")*+)"[,;\t]*(?![^\r\n])')
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


def read_rows(source: str, data: bytes, hints: Hints) -> tuple[list[list[Any]], str, str]:
    """The rows of a delimited file, a sentence on how it was read, and its delimiter."""
    content, encoding = decode(source, data, hints.encoding)
    delimiter = {"tab": "\t", "\\t": "\t"}.get(hints.delimiter or "", hints.delimiter)
    declared = _SEP_LINE.match(content)
    if declared:
        delimiter, content = delimiter or declared[1], content[declared.end() :]
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    unwrapped = _unwrapped(content)
    content = unwrapped or content
    delimiter = delimiter or _likeliest_delimiter(content)
    check_size(source, content.count(delimiter) + max(map(content.count, "\r\n")))
    # An unclosed quotation mark would swallow the rest of the file, and this last line with it.
    with _long_cells():
        *rows, last = _reader(f"{content}\n{_END}", delimiter)
    if last != [_END]:
        raise InputError(f"{source}, row {len(rows) + 1}: a quotation mark is not closed.")
    name = _DELIMITERS.get(delimiter, repr(delimiter))
    note = f"Read {source} as text in {encoding}, separated by {name}."
    if unwrapped:
        note += " Its lines had been saved as single cells."
    return rows, note, delimiter


def _unwrapped(content: str) -> str | None:
    """The text as it was before a spreadsheet took each line for one cell; None if none did.

    Saving puts such a line in quotation marks if it has any, or has the spreadsheet's delimiter.
    """
    sample = content[:_SAMPLE]
    if not _WRAPPED.search(sample):
        return None
    restored = _WRAPPED.sub(_inner, sample)
    delimiter = _likeliest_delimiter(restored)
    before, after = (_widths(each, delimiter) for each in (sample, restored))
    if any(after):
        width = statistics.mode(filter(None, after))
    else:
        width = 0
    if width < 2 or len(before) != len(after) or is_number(_first_line(restored, delimiter)):
        return None  # Such as a single column of numbers with decimal commas.
    # A quoted title or closing note can have the table's width too, but not two lines within it.
    lines = list(zip(before, after, strict=True))[after.index(width) + 1 :]
    widened = sum(old == 1 and new == width for old, new in lines)
    has_doubled_quotes = '""' in sample
    if widened == 0 or (widened == 1 and not has_doubled_quotes):
        return None
    return _WRAPPED.sub(_inner, content)


def _inner(wrapped: re.Match[str]) -> str:
    return wrapped[1].replace('""', '"')


def _first_line(sample: str, delimiter: str) -> str:
    return next((line for line in sample.splitlines() if delimiter in line), "")


def _widths(sample: str, delimiter: str) -> list[int]:
    """For each of the first rows, the number of cells up to the last that is filled."""
    rows = _head(sample, delimiter)
    return [max((k for k, cell in enumerate(row, 1) if cell), default=0) for row in rows]


def _likeliest_delimiter(content: str) -> str:
    return max(_DELIMITERS, key=lambda each: _fitness(content[:_SAMPLE], each))


def _head(sample: str, delimiter: str) -> list[list[str]]:
    with _long_cells():
        return list(itertools.islice(_reader(sample, delimiter), 100))


@contextmanager
def _long_cells() -> Iterator[None]:
    """OMNeT++ puts a whole time series in one cell. The limit on a file's size is enough."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _reader(content: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True)


def _fitness(sample: str, delimiter: str) -> float:
    """The right delimiter leaves the most numbers, and the fewest delimiters inside text."""
    if delimiter not in sample:
        return -float("inf")
    cells = [cell for row in _head(sample, delimiter) for cell in row[:50] if not is_missing(cell)]
    texts = [cell for cell in cells if not is_number(cell)]
    numbers = len(cells) - len(texts)
    return 2 * numbers - sum(map("".join(texts).count, _DELIMITERS))
