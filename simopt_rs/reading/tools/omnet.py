"""OMNeT++ results as scavetool exports them: as records, or as a spreadsheet of scalars."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.reading.headings import is_unnamed, is_value
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts.stacked import spelled
from simopt_rs.reading.table import Table, ToolFormat, folded, text

_COMMON = ("run", "type", "module", "name", "attrname", "attrvalue")
#: The column that holds the result, for each type of record.
_RESULTS = {"scalar": "value", "statistic": "mean", "histogram": "mean", "vector": "vecvalue"}
_ASSIGNMENT = re.compile(r'\$?(\w+)=("[^"]*"|.*?)(?:, (?=\$?\w+=)|$)')
#: The configuration, the run's number, the date and time, and the process.
_RUN_ID = re.compile(r"(.+)-\d+-\d{8}-\d\d:\d\d:\d\d-\d+")


class _Record(NamedTuple):
    """An attribute, an iteration variable or a result of a run."""

    row: int
    run: str
    kind: str
    name: str
    value: Any


@attrs.define
class _Run:
    row: int
    attributes: dict[str, str] = attrs.Factory(dict)
    variables: dict[str, str] = attrs.Factory(dict)

    @property
    def settings(self) -> dict[str, str]:
        """Old versions list the iteration variables only in an attribute."""
        listed = dict(_ASSIGNMENT.findall(self.attributes.get("iterationvars", "")))
        own = {"configname": self.attributes.get("configname", "")} | listed | self.variables
        return {name: value.strip('"') for name, value in own.items() if name != "repetition"}


def from_table(table: Table, hints: Hints) -> Table | None:
    if all(table.position(name) is not None for name in _COMMON):
        records = _as_records(table)
    elif _is_spreadsheet(table):
        records = _as_spreadsheet(table)
    else:
        return None
    runs, results, vectors = _collected(records)
    if not results:
        raise InputError(f"{table.source} has no scalars, statistics or vectors. Export some.")
    settings = [run.settings for run in runs.values()]
    factors = tuple(dict.fromkeys(name for each in settings for name in each))
    columns: dict[str, list[Any]] = {"run": list(range(len(runs)))}
    columns |= {name: [each.get(name) for each in settings] for name in factors}
    columns |= _pairing(list(runs.values()))
    table.notes.append("It is an export of OMNeT++'s scavetool.")
    for name, full in zip(spelled(list(results), hints), results, strict=True):
        cells = [results[full].get(run) for run in runs]
        if full in vectors:
            # Parsing every time series would take long, and say little beside the scalars.
            if not hints.needs(name) and (hints.needed or len(vectors) < len(results)):
                continue
            cells = [_reduced(text(cell), hints) for cell in cells]
            if hints.steps == "mean":
                how = "mean"
            else:
                how = "last value; --steps mean takes the mean"
            table.notes.append(f"Each run's vector counts with its {how}.")
        columns[name] = cells
    known = ToolFormat(factors=factors, run="run")
    return table.rebuilt(
        columns, [run.row for run in runs.values()], known=known, unit="the run from row"
    )


def _as_records(table: Table) -> Iterator[_Record]:
    cells = {kind: table.position(heading) for kind, heading in _RESULTS.items()}
    common = (map(text, table.columns[table.find(name)]) for name in _COMMON)
    for row, (run, kind, module, name, attribute, value) in enumerate(zip(*common, strict=True)):
        if kind in ("runattr", "itervar"):
            yield _Record(table.rows[row], run, kind, attribute, value)
            continue
        column = cells.get(kind)
        if column is not None:
            full = f"{module}.{name}"
            if kind != "scalar" and ":" not in name:
                full += f":{kind}"
            yield _Record(table.rows[row], run, kind, full, table.columns[column][row])


def _is_spreadsheet(table: Table) -> bool:
    headings = list(map(folded, table.header))
    named = headings[:1] == ["run"] and not {"module", "name"}.isdisjoint(headings)
    return named and len(table) > 0 and all(_RUN_ID.fullmatch(text(x)) for x in table.columns[0])


def _as_spreadsheet(table: Table) -> Iterator[_Record]:
    """After the variables come the module, the name or both. Headings give whichever is missing."""
    keys = {folded(x): k for k, x in enumerate(table.header) if folded(x) in ("module", "name")}
    for row, cells in zip(table.rows, zip(*table.columns, strict=True), strict=True):
        run = text(cells[0])
        yield _Record(row, run, "runattr", "configname", _RUN_ID.sub(r"\1", run))
        for heading, cell in zip(table.header[1 : min(keys.values())], cells[1:], strict=False):
            if heading in ("repetition", "seedset", "runnumber"):
                kind = "runattr"
            else:
                kind = "itervar"
            yield _Record(row, run, kind, heading, text(cell))
        for column in range(max(keys.values()) + 1, len(cells)):
            heading = table.header[column]
            parts = [
                text(cells[keys[key]]) if key in keys else heading for key in ("module", "name")
            ]
            if len(keys) == 2 and not (is_unnamed(heading) or is_value(heading)):
                parts.append(heading)
            if text(cells[column]):
                yield _Record(row, run, "scalar", ".".join(parts), cells[column])


def _collected(
    records: Iterable[_Record],
) -> tuple[dict[str, _Run], dict[str, dict[str, Any]], set[str]]:
    """The runs; each result by run; and the names of those results that are vectors."""
    runs: dict[str, _Run] = {}
    results: dict[str, dict[str, Any]] = defaultdict(dict)
    vectors = set()
    for row, key, kind, name, value in records:
        run = runs.get(key) or runs.setdefault(key, _Run(row))
        if kind == "runattr":
            run.attributes[name] = value
        elif kind not in _RESULTS:
            run.variables[name] = value
        elif text(results[name].setdefault(key, value)) != text(value):
            results[name][key] = "recorded twice"  # So it has no one value.
        if kind == "vector":
            vectors.add(name)
    return runs, results, vectors


def _pairing(runs: list[_Run]) -> dict[str, list[Any]]:
    """The seed set decides which runs share random numbers. By default each run has its own."""
    seeds, numbers, repetitions = (
        [run.attributes.get(name) for run in runs]
        for name in ("seedset", "runnumber", "repetition")
    )
    if all(seeds):
        if seeds == numbers != repetitions:
            return {}
        return {"seedset": seeds}
    if not all(repetitions):
        return {}
    return {"repetition": repetitions}


def _reduced(vector: str, hints: Hints) -> Any:
    if hints.steps != "mean" or not vector:
        return vector.rpartition(" ")[2]
    try:
        return float(np.array(vector.split(), dtype=float).mean())
    except ValueError:
        return "a faulty vector"
