"""JSON records, as a list or with one on each line."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.reading.formats.encoding import decode
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, check_size, folded, plain_cells

SUFFIXES = (".json", ".jsonl", ".ndjson")
_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"]*"\s*:')
_SPACE = re.compile(r"\s*")
_NEXT_RECORD = re.compile(r"\}\r?\n(?=\{)")
_DEEPEST = 20
_KEY = "(key)"
_FORMS = (
    'Give a record for each run, such as {"design": "A", "seed": 1, "cost": 4.2}, in a list or '
    "one on each line. Also read are an object with a list of numbers or records for each "
    "alternative, hyperfine's export, and a result exported with to_json(samples=True)."
)


def starts_like_json(data: bytes) -> bool:
    return bool(_START.match(data[:1000]))


def parse(source: str, data: bytes, encoding: str | None) -> Any:
    """The document; or a list of them, if several follow one another as in JSON Lines."""
    content, _ = decode(source, data, encoding)
    if not content.startswith('{"format":'):
        # Parsing takes many times the file's size in memory, so this cannot wait.
        check_size(source, content.count(",") + max(map(content.count, "\n{[")))
    try:
        documents = _lines(content) or list(_documents(content))
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        problem = f"{place} is not valid JSON: {error.msg}."
        if not content.rstrip().endswith(("}", "]")):
            problem += " Is the file cut short?"
        raise InputError(problem) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is nested too deeply, or has too long a number.") from None
    if len(documents) == 1:
        return documents[0]
    return documents


def _lines(content: str) -> list[Any] | None:
    """The quick way, for text with a whole record on each line."""
    with suppress(json.JSONDecodeError):
        documents: list[Any] = json.loads("[" + _NEXT_RECORD.sub("},\n", content) + "]")
        return documents
    return None


def _documents(content: str) -> Iterator[Any]:
    decoder = json.JSONDecoder()
    content, position = content.rstrip(), 0
    while position < len(content):
        space = _SPACE.match(content, position)
        if space:
            position = space.end()
        document, position = decoder.raw_decode(content, position)
        yield document


def to_table(source: str, document: Any, hints: Hints) -> Table:
    if _is_records(document):
        return _of_records(source, document, hints, f"Read {source} as JSON records.")
    if isinstance(document, dict):
        entries = document
    else:
        entries = {}
    lists = [key for key, value in entries.items() if _is_records(value)]
    if len(lists) == 1:
        note = f"Read the JSON records under {lists[0]!r} in {source}."
        return _of_records(source, entries[lists[0]], hints, note)
    if lists and len(lists) == len(entries):
        records = [{_KEY: key, **record} for key in lists for record in entries[key]]
        note = f"Read the JSON records of {source}, with the key of their list as {_KEY!r}."
        return _of_records(source, records, hints, note)
    if _is_frame(entries):
        entries = {name: list(cells.values()) for name, cells in entries.items()}
    if entries and all(map(_is_column, entries.values())):
        height = max(map(len, entries.values()))
        check_size(source, height * len(entries))
        columns = {key: cells + [None] * (height - len(cells)) for key, cells in entries.items()}
        return _table(
            source, columns, f"Read {source} as JSON with a list for each column.", "item"
        )
    raise InputError(f"{source} is JSON, but not a table of runs: it {_shape(document)}. {_FORMS}")


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) == {dict} and any(value)


def _is_frame(entries: dict[str, Any]) -> bool:
    """Whether each entry has its cells under the same row numbers, as pandas writes by default."""
    if set(map(type, entries.values())) != {dict}:
        return False
    rows, *others = map(list, entries.values())
    return "".join(rows).isdecimal() and all(each == rows for each in others)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and {dict, list}.isdisjoint(map(type, value))


def _shape(document: Any) -> str:
    if document in ([], {}):
        return "is empty"
    if isinstance(document, dict):
        return f"is an object with the keys {[key[:30] for key in list(document)[:10]]}"
    if isinstance(document, list):
        return "is a list, and not all of its items are records"
    return "is a single value"


def _of_records(source: str, records: list[dict[str, Any]], hints: Hints, note: str) -> Table:
    paths = _flattened(source, _by_key(source, records))
    leaves = Counter(folded(path[-1]) for path in paths)
    typed = set(map(folded, [*hints.needed, *hints.alternative, *hints.replication]))
    columns = {}
    for path, cells in paths.items():
        # "config.seed" is called "seed", unless that is unclear or the user typed the long name.
        name = ".".join(path)
        if leaves[folded(path[-1])] == 1 and folded(name) not in typed:
            name = path[-1]
        columns[name] = cells
    return _table(source, columns, note, "record")


def _by_key(source: str, records: list[Any]) -> dict[tuple[str, ...], list[Any]]:
    keys = dict.fromkeys(itertools.chain.from_iterable(filter(None, records)))
    check_size(source, len(keys) * len(records))
    return {(key,): [record.get(key) if record else None for record in records] for key in keys}


def _flattened(
    source: str, columns: dict[tuple[str, ...], list[Any]]
) -> dict[tuple[str, ...], list[Any]]:
    """A column for each field of the nested records, by its path of keys."""
    flat: dict[tuple[str, ...], list[Any]] = {}
    for path, cells in columns.items():
        if set(map(type, cells)) - {type(None)} == {dict} and len(path) < _DEEPEST:
            fields = {path + key: field for key, field in _by_key(source, cells).items()}
            flat |= _flattened(source, fields)
        else:
            flat[path] = cells
        check_size(source, len(flat) * len(cells))
    return flat


def _table(source: str, columns: dict[str, list[Any]], note: str, unit: str) -> Table:
    if not columns:
        raise InputError(f"The records of {source} are empty. {_FORMS}")
    cells = [plain_cells(column) for column in columns.values()]
    rows = range(1, len(cells[0]) + 1)
    return Table(source, list(columns), list(cells), rows, [0] * len(cells), [note], unit=unit)
