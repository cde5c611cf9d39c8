"""Telling what kind of data was given, and reading it."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.outputs import UNNAMED
from simopt_rs.core.samples import Samples
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review, Stored
from simopt_rs.reading import files
from simopt_rs.reading.combine.assembly import assembled
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.formats import frames
from simopt_rs.reading.hints import Hints
from simopt_rs.targets.question import recalled, remembered


def read(data: Any, hints: Hints) -> Stored:
    """Read anything that `analyze` takes."""
    if isinstance(data, Findings):
        return _of_result(data)
    if isinstance(data, Samples):
        return Stored({hints.needed[0] if hints.needed else UNNAMED: data})
    items = [data] if isinstance(data, str | os.PathLike) else data
    if not (isinstance(items, list | tuple) and items and all(map(_is_source, items))):
        return _advised(lambda given: assembled(frames.tables(data, given), [], given), hints)
    own, paths = [], []
    for k, item in enumerate(items, 1):
        if isinstance(item, Findings):
            own.append((f"Result {k}", _of_result(item)))
        elif stored := files.saved(Path(item)):
            own.append((str(item), stored))
        else:
            paths.append(Path(item))
    if len(own) == len(items) == 1:
        return own[0][1]
    others = files.named(paths)
    return _advised(lambda given: assembled([f.table(given) for f in others], own, given), hints)


def _is_source(item: Any) -> bool:
    return isinstance(item, str | os.PathLike | Findings)


def _of_result(result: Findings) -> Stored:
    asked = recalled(remembered(result.procedure) | {"objective": result.objective})
    stored = Stored(
        result.outputs, result.seed, asked, result.procedure.independent, luck=result.luck
    )
    return attrs.evolve(stored, factors=result.factors) if isinstance(result, Review) else stored


def _advised(attempt: Callable[[Hints], Stored], hints: Hints) -> Stored:
    """Read the data; or else refuse, with arguments that have been tried and do read them."""
    with _no_collection():
        try:
            return attempt(hints)
        except AmbiguousInput as doubt:
            problem, step = doubt.problem, doubt.fix
        raise AmbiguousInput(problem, _working(attempt, hints, step))


def _working(
    attempt: Callable[[Hints], Stored], hints: Hints, step: dict[str, Any]
) -> dict[str, Any]:
    """Follow each refusal's advice until the data are read; nothing if they never are."""
    fix: dict[str, Any] = {}
    while not step.keys() & fix.keys() and (changed := _with(hints, step)) != hints:
        hints, fix = changed, fix | step
        try:
            attempt(hints)
        except AmbiguousInput as doubt:
            step = doubt.fix
        except InputError:
            break
        else:
            return fix
    return {}


def _with(hints: Hints, arguments: dict[str, Any]) -> Hints:
    changes: dict[str, Any] = {
        k: tuple(x) if isinstance(x, list) else x for k, x in arguments.items()
    }
    if "objective" in changes:
        changes["needed"] = (changes.pop("objective"), *hints.needed[1:])
    return attrs.evolve(hints, **changes)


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
