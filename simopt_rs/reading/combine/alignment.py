"""Lining replications up by their ids, into rows that fill from the left."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import counted, series
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import count, first_rows, grouped
from simopt_rs.reading.runs import Runs

_TOO_FEW_PAIRS = (
    "The alternatives have too few replications in common to be paired, so they are taken as "
    "independent."
)
_UNPAIRED = (
    "To keep the alternatives paired, {:,} more of the runs had to be left out. --independent uses "
    "them all, but gives up the pairing."
)


class Aligned(NamedTuple):
    #: By output, each alternative's values in the order of its scenarios.
    rows: dict[str, list[Floats]]
    #: For each alternative, the ids of the scenarios in order. It may go beyond the row's end.
    ids: list[Sequence[int | str]]
    independent: bool
    #: Whether no two alternatives have an id in common.
    serial: bool
    #: Whether the scenarios are in the order in which they were run.
    in_order: bool
    notes: list[str]
    warnings: list[str]
    #: Sentences on the runs that do not count.
    left_out: list[str]


class _Cells(NamedTuple):
    """The distinct pairs of a design and an id. Tables may each hold some of a run's outputs."""

    design: Ints
    id: Ints
    values: dict[str, Floats]
    #: The first of the runs that each stands for.
    run: Ints


def align(runs: Runs, needed: list[str], hints: Hints) -> Aligned:
    """Raise for a repeated id or a gap: dropping either in silence would bias the answer."""
    cells, names = _cells(runs, needed), runs.ids.names
    filled = np.array([~np.isnan(cells.values[name]) for name in needed])
    good: Bools = np.logical_and.reduce(filled)
    tally = np.bincount(cells.id[good], minlength=len(names))
    serial = runs.identified and tally.max() == 1 and count(cells.design[good]) > 1
    independent = bool(hints.independent or runs.independent or serial)
    order, natural = _scenario_order(runs, tally)
    place = np.argsort(order)[cells.id]
    # An empty cell at the end is a run yet to be made. Each pooled file has its own end.
    if hints.pool:
        rows = grouped(cells.design, runs.part[cells.run])
    else:
        rows = cells.design
    last = np.full(max(len(runs.labels), int(rows.max()) + 1), -1)
    np.maximum.at(last, rows[good], place[good])
    failed = ~good & (filled.any(axis=0) | (place < last[rows]))
    if failed.any() and not hints.skip_missing:
        _refuse_gap(runs, cells, int(failed.argmax()), needed)
    # A column of a wide table may simply end before the others.
    without_result = failed | (~good & (not runs.wide))
    missing = np.bincount(cells.design[without_result], minlength=len(last))
    if hints.skip_missing and not (independent or hints.pool):
        # A run that failed may have left no row at all.
        reached = cells.design[place <= last[cells.design]]
        missing += last + 1 - np.bincount(reached, minlength=len(last))
    notes, warnings, left_out = [], [], _of_missing(runs, missing)
    left_out += _of_reruns(runs, needed[0])
    kept, ragged = _arranged(cells, good, place)
    if ragged.any() and not independent:
        if not (hints.skip_missing or hints.pool):
            _refuse_skip(runs, cells, kept, ragged, place, order, needed[0])
        # Scenarios that some lack go last, where they cost the others least.
        order = order[np.argsort(-tally[order], kind="stable")]
        place, natural = np.argsort(order)[cells.id], False
        kept, ragged = _arranged(cells, good, place)
        independent = 2 * int(ragged.sum()) > len(kept)
        if independent:
            warnings.append(_TOO_FEW_PAIRS)
        elif ragged.any():
            left_out.append(_UNPAIRED.format(int(ragged.sum())))
    ordered = [names[k] for k in order.tolist()]
    ids: list[Sequence[int | str]] = [ordered] * len(runs.labels)
    if independent:
        notes.append(_why_independent(runs, hints, bool(serial)))
        ids = [[names[k] for k in own.tolist()] for own in _split(runs, cells, kept, cells.id)]
    else:
        notes.append(f"Replications are paired by {runs.key}.")
        unpaired, kept = kept[ragged], kept[~ragged]
        for design in np.unique(cells.design[unpaired]).tolist():
            done = {names[k] for k in cells.id[unpaired][cells.design[unpaired] == design]}
            ids[design] = [each for each in ordered if each not in done]
    table = {name: _split(runs, cells, kept, values) for name, values in cells.values.items()}
    return Aligned(
        rows=table,
        ids=ids,
        independent=independent,
        serial=bool(serial),
        in_order=natural and runs.identified,
        notes=notes,
        warnings=warnings,
        left_out=left_out,
    )


def _cells(runs: Runs, needed: list[str]) -> _Cells:
    pairs = grouped(runs.design, runs.ids.codes)
    first, values = first_rows(pairs), {}
    for name, column in runs.values.items():
        filled = np.flatnonzero(~np.isnan(column))
        if name in needed and (np.bincount(pairs[filled]) > 1).any():
            _refuse_repeat(runs, pairs, filled, name)
        values[name] = np.full(len(first), np.nan)
        values[name][pairs[filled]] = column[filled]
    return _Cells(runs.design[first], runs.ids.codes[first], values, first)


def _scenario_order(runs: Runs, tally: Ints) -> tuple[Ints, bool]:
    """Counting numbers go by size, and then the order is natural. Seeds have no order, so those
    that most alternatives have come first."""
    names = runs.ids.names
    numbers = [name for name in names if isinstance(name, int)]
    numeric = len(numbers) == len(names)
    counting = numeric and max(numbers) - min(numbers) < 2 * len(numbers)
    if runs.wide and not counting:
        return np.arange(len(names)), False
    keys: Sequence[int | str] = numbers
    if not numeric:
        keys = [_padded(str(name)) for name in names]
    order = np.array(sorted(range(len(names)), key=keys.__getitem__))
    if not counting:
        order = order[np.argsort(-tally[order], kind="stable")]
    return order, counting


def _padded(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _arranged(cells: _Cells, good: Bools, place: Ints) -> tuple[Ints, Bools]:
    """The good cells by design and scenario, and which of them lie beyond a gap."""
    kept = np.flatnonzero(good)
    kept = kept[np.argsort(cells.design[kept] * (place.max() + 1) + place[kept], kind="stable")]
    size = np.bincount(cells.design[kept])
    return kept, place[kept] != np.arange(len(kept)) - np.repeat(np.cumsum(size) - size, size)


def _split(runs: Runs, cells: _Cells, kept: Ints, values: NDArray[Any]) -> list[NDArray[Any]]:
    size = np.bincount(cells.design[kept], minlength=len(runs.labels))
    return np.split(values[kept], np.cumsum(size)[:-1])


def _why_independent(runs: Runs, hints: Hints, serial: bool) -> str:
    if serial and not hints.independent:
        reason = f"no two have an id in common in {runs.key}"
        return f"The alternatives are taken as independent, as {reason}."
    return "The alternatives are taken as independent."


def _of_missing(runs: Runs, tally: Ints) -> list[str]:
    if not tally.any():
        return []
    whose = series(
        (f"{tally[k]:,} of {runs.labels[k]!r}" for k in np.flatnonzero(tally).tolist()), 5
    )
    if tally.sum() == 1:
        some = "1 run has no result and was"
    else:
        some = f"{tally.sum():,} runs have no result and were"
    return [
        f"{some} skipped: {whose}. That may bias the answer, if runs fail more often where they "
        "would have done badly."
    ]


def _of_reruns(runs: Runs, output: str) -> list[str]:
    empty = np.isnan(runs.values[output])
    if not empty.any():
        return []
    cells = grouped(runs.part, runs.design, runs.ids.codes)
    replaced = int(np.isin(cells[empty], cells[~empty]).sum())
    if not replaced:
        return []
    return [f"Left out, as each was made again: {counted(replaced, 'run')} without a result."]


def _refuse_repeat(runs: Runs, pairs: Ints, filled: Ints, output: str) -> None:
    earlier = filled[first_rows(grouped(pairs[filled]))][grouped(pairs[filled])]
    again = np.flatnonzero(earlier != filled)
    run, first = int(filled[again[0]]), int(earlier[again[0]])
    problem = (
        f"{runs.where(run, output)}: replication {runs.ids.names[runs.ids.codes[run]]!r} of "
        f"{runs.labels[runs.design[run]]!r} is repeated from {runs.where(first, output)}."
    )
    if runs.part[run] != runs.part[first]:
        advice = "If the files were run with different seeds, give --pool."
        if runs.wide and len(runs.labels) < 3 and output not in runs.labels:
            advice += " If each file is one design, name its output with --objective."
        raise AmbiguousInput(f"{problem} {advice}", {"pool": True})
    raise InputError(f"{problem} Remove one.")


def _refuse_gap(runs: Runs, cells: _Cells, cell: int, needed: list[str]) -> None:
    output = next(name for name in needed if np.isnan(cells.values[name][cell]))
    label, name = runs.labels[cells.design[cell]], runs.ids.names[cells.id[cell]]
    raise AmbiguousInput(
        f"{runs.where(int(cells.run[cell]), output)} is empty, but {label!r} has later results. "
        f"Fill the gap by running replication {name!r}, or give --skip-missing to leave out the "
        "runs that failed.",
        {"skip_missing": True},
    )


def _refuse_skip(
    runs: Runs, cells: _Cells, kept: Ints, ragged: Bools, place: Ints, order: Ints, output: str
) -> None:
    cell = kept[ragged.argmax()]
    design, names = cells.design[cell], runs.ids.names
    gap = names[order[int((cells.design[kept[~ragged]] == design).sum())]]
    # Designs that differ in most of their ids did not lose runs: they never shared them.
    shared = 2 * len(kept) > len(runs.labels) * len(names)
    fixes = [{"skip_missing": True}, {"independent": True}]
    if not shared:
        fixes.reverse()
    raise AmbiguousInput(
        f"{runs.where(int(cells.run[cell]), output)}: {runs.labels[design]!r} has replication "
        f"{names[cells.id[cell]]!r} but a gap at replication {gap!r}. Fill the gap, give "
        "--skip-missing if that run failed, or give --independent if the alternatives did not "
        "share their random numbers.",
        *fixes,
    )
