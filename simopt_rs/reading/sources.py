"""Telling what kind of data was given, and reading it."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.outputs import UNNAMED, BadOutput, is_list, value_list
from simopt_rs.core.samples.samples import Samples, from_cells
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Stored
from simopt_rs.reading import files, interpretation
from simopt_rs.reading.combine.assembly import assembled
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats import frames, results
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.offers import Trials
from simopt_rs.reading.table import Table, folded


def opened(data: Any) -> Any:
    """The data with a `File` for each path, so that several looks at them parse them only once."""
    if isinstance(data, str | os.PathLike):
        items = [data]
    else:
        items = data
    if not _is_list_of_sources(items):
        return data
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    unopened = iter(files.named(paths))
    return [next(unopened) if isinstance(item, str | os.PathLike) else item for item in items]


def read(data: Any, hints: Hints) -> Stored:
    """Read anything that `analyze` takes; or refuse, with the readings that would pass."""
    if isinstance(data, Samples):
        return Stored({next(iter(hints.needed), UNNAMED): data})
    if hints.needed and _is_lists_by_design(data):
        return Stored({hints.needed[0]: _of_lists(data)})
    if isinstance(data, Findings):
        data = [data]
    data = opened(data)
    sizes = [0]

    def attempt(given: Hints) -> Stored:
        tables = _tables(data, given)
        sizes.append(sum(len(table) * len(table.header) for table in tables))
        return assembled(tables, own, given)

    with _no_collection():
        own = _own_results(data, hints)
        if len(own) == 1 and len(data) == 1:
            return own[0][1]
        try:
            return attempt(hints)
        except AmbiguousInput as error:
            refusal = error
        offers = Trials(attempt, hints, cells=max(sizes)).offers(refusal)
        raise AmbiguousInput(refusal.problem, offers=offers)


def for_statistics(data: Any, hints: Hints) -> Hints:
    """The hints with each statistic among the needed names replaced by the outputs it draws on.

    A heading of that very name comes first. So does a name such as "km/h" if the data have neither
    of its parts, as it may then be meant for a table that leaves its output unnamed.
    """
    if sources_of(hints.needed) == hints.needed:
        return hints
    headings = _Headings(output_names(data, hints))
    needed: list[str] = []
    for name in hints.needed:
        parts = sources_of([name], headings)
        is_label = len(parts) > 1 and not any(part in headings or part == UNNAMED for part in parts)
        if is_label:
            needed += [name]
        else:
            needed += parts
    return attrs.evolve(
        hints, needed=tuple(dict.fromkeys(needed)), statistics=tuple(needed) != hints.needed
    )


class _Headings(frozenset[str]):
    """Folded names, among which a name is found however it is spelled."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(folded(str(name)))


def _is_lists_by_design(data: Any) -> bool:
    """Whether the data are a dict from each design to its replications, each of them a list."""
    if not isinstance(data, Mapping) or not data:
        return False
    sequences = all(isinstance(each, list | tuple | np.ndarray) for each in data.values())
    return sequences and all(is_list(row) and all(map(is_list, row)) for row in data.values())


def _of_lists(data: Mapping[Any, Any]) -> Samples:
    rows = []
    for label, replications in data.items():
        try:
            rows.append([value_list(each) for each in replications])
        except BadOutput as problem:
            raise InputError(f"A replication of {label!r} {problem}") from None
    return from_cells(rows, list(map(str, data)))


def output_names(data: Any, hints: Hints) -> set[str]:
    """The folded names that may be outputs of the `opened` data. Faults are left to `read`."""
    if isinstance(data, Samples) or _is_lists_by_design(data):
        return set()
    if isinstance(data, Findings):
        data = [data]
    names: list[str] = []
    with _no_collection(), suppress(InputError):
        names += [name for _, stored in _own_results(data, hints) for name in stored.outputs]
        for table in _tables(data, hints):
            names += table.header
            names += interpretation.prepared(table, hints).header
    return set(map(folded, names))


def _is_list_of_sources(items: Any) -> bool:
    if not isinstance(items, list | tuple) or not items:
        return False
    return all(isinstance(item, str | os.PathLike | files.File | Findings) for item in items)


def _own_results(data: Any, hints: Hints) -> Sequence[tuple[str, Stored]]:
    """Those of the data that this package has made, by their names."""
    if not _is_list_of_sources(data):
        return []
    own = []
    for number, item in enumerate(data, 1):
        if isinstance(item, Findings):
            own.append((f"Result {number}", results.of_result(item)))
        elif item.is_own(hints):
            own.append((str(item.path), item.stored(hints)))
    return own


def _tables(data: Any, hints: Hints) -> list[Table]:
    if not _is_list_of_sources(data):
        return frames.tables(data, hints)
    others = [item for item in data if isinstance(item, files.File) and not item.is_own(hints)]
    return [file.table(hints) for file in others]


@contextmanager
def _no_collection() -> Iterator[None]:
    """Millions of small lists make the cycle collector triple the time, and it finds nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
