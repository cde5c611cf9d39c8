"""hyperfine's JSON export: for each command, the time of each run in seconds."""

from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import counted
from simopt_rs.reading.errors import MEANS_ONLY
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import Table, ToolFormat, check_size

#: Users may ask for the time by any of the names that the export has for it.
_TIME = ("time", "times", "mean")
_MEMORY = "memory_usage_byte"


def from_json(source: str, document: Any, hints: Hints) -> Table | None:
    if isinstance(document, dict):
        results = document.get("results")
    else:
        results = None
    if not (isinstance(results, list) and results and all(map(_is_result, results))):
        return None
    if not all(_list(each, "times") for each in results):
        raise InputError(MEANS_ONLY.format(source))
    parameters = _telling_parameters(results)
    time = next(filter(hints.needs, _TIME), _TIME[0])
    columns: dict[str, list[Any]] = {name: [] for name in ("command", *parameters, "run", time)}
    memory: list[Any] = []
    check_size(source, len(columns) * sum(len(each["times"]) for each in results))
    for result in results:
        size = len(result["times"])
        columns["command"] += [result["command"]] * size
        for name in parameters:
            columns[name] += [str(_parameters(result).get(name, ""))] * size
        columns["run"] += range(1, size + 1)
        columns[time] += map(str, result["times"])
        memory += [*map(str, _list(result, _MEMORY)), *[""] * size][:size]
    if hints.needs(_MEMORY):
        columns[_MEMORY] = memory
    known = ToolFormat(
        factors=("command", *parameters), replication="run", objective=time, independent=True
    )
    return Table(
        source,
        list(columns),
        list(columns.values()),
        columns["run"],
        [0] * len(columns),
        notes=["It is an export of hyperfine, with times in seconds."],
        warnings=list(filter(None, map(_of_failures, results))),
        known=known,
        unit="run",
    )


def _is_result(entry: Any) -> bool:
    if not isinstance(entry, dict) or not isinstance(entry.get("command"), str):
        return False
    return "times" in entry or "stddev" in entry


def _list(result: dict[str, Any], key: str) -> list[Any]:
    values = result.get(key)
    if not isinstance(values, list):
        return []
    return values


def _parameters(result: dict[str, Any]) -> dict[str, Any]:
    parameters = result.get("parameters")
    if not isinstance(parameters, dict):
        return {}
    return parameters


def _telling_parameters(results: list[dict[str, Any]]) -> list[str]:
    """A command usually shows its parameters, but they may have gone into the set-up alone."""
    if len({each["command"] for each in results}) == len(results):
        return []
    names = dict.fromkeys(name for each in results for name in _parameters(each))
    return [name for name in names if name not in ("command", "run", *_TIME)]


def _of_failures(result: dict[str, Any]) -> str | None:
    failed = sum(code != 0 for code in _list(result, "exit_codes"))
    if not failed:
        return None
    return (
        f"{result['command']!r} ended with an error in {counted(failed, 'run')}. Those times count "
        "all the same, and a command that fails may be quick for that reason."
    )
