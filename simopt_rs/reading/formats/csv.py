"""Text files with a delimiter."""

import csv
import io
import itertools
import re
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
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


def read_rows(source: str, data: bytes, hints: Hints) -> tuple[list[list[Any]], str, str]:
    """The rows of a delimited file, a sentence on how it was read, and its delimiter."""
    content, encoding = decode(source, data, hints.encoding)
    delimiter = {"tab": "\t", "\\t": "\t"}.get(hints.delimiter or "", hints.delimiter)
    if declared := _SEP_LINE.match(content):
        delimiter, content = delimiter or declared[1], content[declared.end() :]
    if delimiter is None:
        sample = content[:200_000]
        delimiter = max(_DELIMITERS, key=lambda each: _fitness(sample, each))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    check_size(source, content.count(delimiter) + max(map(content.count, "\r\n")))
    # An unclosed quotation mark would swallow the rest of the file, and this last line with it.
    with _long_cells():
        *rows, last = _reader(f"{content}\n{_END}", delimiter)
    if last != [_END]:
        raise InputError(f"{source}, row {len(rows) + 1}: a quotation mark is not closed.")
    name = _DELIMITERS.get(delimiter, repr(delimiter))
    return rows, f"Read {source} as text in {encoding}, separated by {name}.", delimiter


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
    with _long_cells():
        rows = list(itertools.islice(_reader(sample, delimiter), 100))
    cells = [cell for row in rows for cell in row[:50] if not is_missing(cell)]

    return sum(2 if is_number(cell) else -sum(map(cell.count, _DELIMITERS)) for cell in cells)
