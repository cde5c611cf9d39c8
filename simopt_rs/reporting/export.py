"""A result as data: frames, CSV and JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from simopt_rs._version import __version__
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples import lists
from simopt_rs.core.samples.samples import Samples, cells, lists_of
from simopt_rs.core.types import Floats
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import measures, ordering
from simopt_rs.reporting.factors import BARE, varying
from simopt_rs.reporting.summary.notes import beyond_the_limit
from simopt_rs.reporting.tables import write_csv
from simopt_rs.targets.question import remembered

if TYPE_CHECKING:
    import pandas as pd

#: The version of the JSON. Adding a key does not change it.
FORMAT = 1
#: Alternatives with streams of their own each add columns of luck, nearly all of them blank.
_MOST_COLUMNS = 500
_MEAN, _DIFFERENCE = ("mean", "low", "high"), ("difference", "difference_low", "difference_high")


def columns(result: Findings) -> dict[str, list[Any]]:
    """The figures of the alternatives in their own order. What is unknown is None.

    A column that a release has had keeps its place, so new ones go at the end.
    """
    chosen, anchor = set(result.indices), ordering.reference(result)
    table: dict[str, list[Any]] = {
        "label": list(result.labels),
        "selected": [k in chosen for k in range(len(result.labels))],
        "count": result.counts.tolist(),
    }
    suffixes = {name: f"({name})" for name in measures.reported(result)} | {result.objective: ""}

    def add(headings: tuple[str, ...], output: str, figures: Floats) -> None:
        for heading, values in zip(headings, np.atleast_2d(figures.T), strict=True):
            table[heading + suffixes[output]] = _known(values)

    add(_MEAN, result.objective, result.estimates())
    if anchor is not None:
        add(_DIFFERENCE, result.objective, result.differences(anchor))
    others = [name for name in measures.reported(result) if name != result.objective]
    for name in others:
        add(_MEAN, name, measures.estimates(result, name))
    if result.procedure.constraints:
        table["feasible"] = list(result.feasible)
    for name in measures.judged(result):
        add(("average",), name, measures.averages(result, name))
    if anchor is not None and result.baseline is not None:
        for name in others:
            add(_DIFFERENCE, name, result.differences(anchor, output=name))
    if measures.is_pareto(result):
        covers = {k: result.labels[member] for k, member in result.covered_by.items()}
        table["covered_by"] = [covers.get(k) for k in range(len(result.labels))]
    return table


def _with_parameters(result: Findings) -> dict[str, list[Any]]:
    table = columns(result)
    for name, values in _parameters(result).items():
        while name in table:
            name = f"parameter({name})"
        table[name] = values
    return table


def _parameters(result: Findings) -> dict[str, list[Any]]:
    return {factor.name: factor.values for factor in varying(result) if factor.name != BARE}


def _known(values: Floats) -> list[Any]:
    listed: list[Any] = values.tolist()
    if np.isfinite(values).all():
        return listed
    return [v if math.isfinite(v) else None for v in listed]


def to_frame(result: Findings) -> pd.DataFrame:
    try:
        import pandas as pd
    except ImportError:
        raise InputError("to_frame needs pandas: pip install pandas. Or use to_csv.") from None
    return pd.DataFrame(_with_parameters(result))


def write_table(result: Findings, path: str | PathLike[str]) -> None:
    table = _with_parameters(result)
    write_csv(path, list(table), zip(*table.values(), strict=True))


def write_samples(result: Findings, path: str | PathLike[str]) -> None:
    header = ["alternative", "replication", *_headings(result)]
    luck = list(dict.fromkeys(name for own in result.luck for name in own))
    if len(header) + len(luck) > _MOST_COLUMNS:
        luck = []

    def rows() -> Iterator[tuple[Any, ...]]:
        for k, (label, count) in enumerate(zip(result.labels, result.counts, strict=True)):
            values = [_known(samples[k]) for samples in result.outputs.values()]
            if luck:
                own, blank = result.luck[k], np.full(count, np.nan)
                values += [_known(own.get(name, blank)) for name in luck]
            yield from zip([label] * count, range(count), *values, strict=True)

    write_csv(path, header + luck, rows())


def write_next_runs(result: Review, path: str | PathLike[str]) -> None:
    blanks = [None] * len(result.outputs)
    rows = ((label, each, *blanks) for label, ids in result.next_runs for each in ids)
    write_csv(path, ["alternative", "replication", *_headings(result)], rows)


def _headings(result: Findings) -> list[str]:
    """A list's average gets a name of its own, lest its percentiles pass for those of the list."""
    return [
        name if lists_of(samples) is None else f"average of {name}"
        for name, samples in result.outputs.items()
    ]


def _stored_rows(samples: Samples) -> list[list[Any]]:
    if lists_of(samples) is None:
        return list(map(_known, samples))
    return [list(map(lists.to_json, cells(samples, row))) for row in range(len(samples))]


def _delta(result: Findings) -> float:
    """δ in the objective's units. With several objectives each has its own."""
    if measures.is_pareto(result):
        return float(result.procedure.delta)
    return float(result.objectives[0].delta)


def to_json(result: Findings, samples: bool) -> str:
    procedure, table = result.procedure, columns(result)
    document = {
        "format": FORMAT,
        "version": __version__,
        "valid": result.valid,
        "faults": result.faults,
        "selected": [result.labels[k] for k in result.indices],
        "indices": result.indices,
        "confidence": result.confidence,
        "guarantee": result.guarantee,
        "converged": result.converged,
        "stopped_by": result.stopped_by,
        "simulations": result.simulations,
        "discarded": beyond_the_limit(result),
        "seed": result.seed,
        "cases": result.cases,
        "failed": [{"label": each.label, "problem": each.problem} for each in result.failed],
        "target": repr(procedure.target),
        "delta": _delta(result),
        "alpha": float(procedure.alpha),
        **remembered(procedure),
        "objective": result.objective,
        "baseline": None if result.baseline is None else result.labels[result.baseline],
        "independent": procedure.independent,
        "procedure": repr(procedure),
        "warnings": result.warnings,
        "blind_spot": result.blind_spot,
        "distribution_free": result.distribution_free,
        "control_factor": result.control_factor,
        "alternatives": [
            dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)
        ],
        "parameters": _parameters(result),
        "history": [step._asdict() for step in result.history],
    }
    if isinstance(result, Review):
        document["reading"] = result.reading
        document["left_out"] = result.left_out
        document["next_runs"] = [runs._asdict() for runs in result.next_runs]
    if samples:
        outputs = result.outputs.items()
        document["samples"] = {name: _stored_rows(rows) for name, rows in outputs}
        document["luck"] = [{name: _known(own[name]) for name in own} for own in result.luck]
    return json.dumps(document, allow_nan=False, indent=None if samples else 2)
