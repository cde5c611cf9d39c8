"""Putting all that was read together, as the outputs of one experiment."""

from collections.abc import Sequence

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.samples.samples import Samples, cells, lists_of
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.core.types import Floats
from simopt_rs.engine.review import Stored
from simopt_rs.reading import interpretation
from simopt_rs.reading.combine import failures, merging, objective, pooling
from simopt_rs.reading.combine.alignment import align
from simopt_rs.reading.combine.lists import ListStore
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import occurrence
from simopt_rs.reading.runs import Ids, Runs
from simopt_rs.reading.table import Table, ToolFormat
from simopt_rs.targets.question import Question, needed

#: With more files than this, the sentences that name each one would bury the rest.
_NAMED_FILES = 4


def assembled(tables: list[Table], own: Sequence[tuple[str, Stored]], hints: Hints) -> Stored:
    """The replications of these tables, and of our `own` results by their names."""
    if own:
        question = own[0][1].question
    else:
        question = Question()
    _check_seeds(own)
    hints = attrs.evolve(hints, needed=hints.needed or _needed_by_own(own))
    read = list(interpretation.read(tables, hints))
    tables = [table for table, _ in read]
    store = ListStore()
    several = [*(_runs(*each) for each in own), *(runs for _, runs in read)]
    _check_lists(several, hints)
    runs = merging.merged(list(map(store.numbered, several)))
    notes = [note for _, each in own for note in each.notes]
    notes += [note for table in tables for note in table.notes]
    known = next((table.known for table in tables if table.known), ToolFormat())
    asked = objective.outputs_asked(runs, tables, hints, known.objective)
    if not own:
        question = Question(maximize=known.maximize)
        if not hints.needed and sum(not is_luck(name) for name in runs.values) > 1:
            question = attrs.evolve(question, objective=asked[0])
            notes.append(f"As no objective was named, it is {asked[0]!r}.")
    if hints.pool:
        runs, pooled = pooling.pooled(runs, asked[0])
        notes += pooled
    runs, set_aside = failures.without_failed_designs(merging.respelled(runs), asked, hints)
    aligned = align(runs, asked, hints)
    rows = {name: cells for name, cells in aligned.rows.items() if not is_luck(name)}
    empty = [name for name, cells in rows.items() if np.isnan(np.concatenate(cells)).all()]
    outputs = {name: store.samples(name, aligned.rows, runs) for name in rows if name not in empty}
    columns = {name: cells for name, cells in aligned.rows.items() if name not in store.columns}
    if empty:
        notes.append(f"Not used, for lack of numbers: {series(map(repr, empty))}.")
    left_out = [sentence for _, each in own for sentence in each.left_out]
    left_out += [sentence for table in tables for sentence in table.left_out]
    warnings = [warning for _, each in own for warning in each.warnings]
    warnings += [warning for table in tables for warning in table.warnings]
    warnings += _of_strays(outputs[asked[0]]) + set_aside + aligned.left_out + aligned.warnings
    luck = None
    if not hints.skip_missing:  # Among the runs that did not fail, luck need not average zero.
        luck = _luck(columns, len(runs.labels))
    return Stored(
        outputs,
        question=question,
        independent=aligned.independent,
        ids=aligned.ids,
        serial=aligned.serial,
        in_order=aligned.in_order,
        factors=runs.factors,
        luck=luck,
        notes=_brief(notes + left_out + aligned.notes),
        warnings=tuple(dict.fromkeys(warnings)),
        faults=tuple(dict.fromkeys(fault for _, each in own for fault in each.faults)),
        left_out=(*_few(left_out), *set_aside, *aligned.left_out),
    )


def _needed_by_own(own: Sequence[tuple[str, Stored]]) -> tuple[str, ...]:
    """The outputs that the question of our first own result draws on."""
    if not own:
        return ()
    _, first = own[0]
    return sources_of(needed(first.question), first.outputs)


def _check_lists(several: Sequence[Runs], hints: Hints) -> None:
    if hints.steps == "pool" and not any(runs.lists for runs in several):
        raise InputError(
            "--steps pool needs a table with several rows for each run, one for each customer, and "
            "an objective that names the column to pool."
        )


def _of_strays(samples: Samples) -> list[str]:
    lone = [repr(samples.labels[k]) for k in np.flatnonzero(samples.counts == 1).tolist()]
    if not lone or np.median(samples.counts) < 2:
        return []
    return [f"There is only one run of {series(lone, 5)}. Is that a mistyped label?"]


def _luck(columns: dict[str, list[Floats]], size: int) -> list[dict[str, Floats]]:
    """An empty cell is no luck, and an alternative has only the columns that it filled."""
    luck = {name: rows for name, rows in columns.items() if is_luck(name)}
    return [
        {name: np.nan_to_num(rows[k]) for name, rows in luck.items() if not np.isnan(rows[k]).all()}
        for k in range(size)
    ]


def _runs(source: str, stored: Stored) -> Runs:
    samples = next(iter(stored.outputs.values()))
    design = np.repeat(np.arange(len(samples)), samples.counts)
    scenarios = occurrence(design)
    values = {name: np.concatenate(list(rows)) for name, rows in stored.outputs.items()}
    lists = {
        name: [cell for row in range(len(rows)) for cell in cells(rows, row)]
        for name, rows in stored.outputs.items()
        if lists_of(rows) is not None
    }
    for row, luck in enumerate(stored.luck or ()):
        for name, column in luck.items():
            if name not in values:
                values[name] = np.full(len(design), np.nan)
            values[name][design == row] = column
    return Runs(
        labels=samples.labels,
        factors=stored.factors,
        design=design,
        ids=Ids(range(int(samples.counts.max())), scenarios),
        values=values,
        lists=lists,
        sources=[source],
        part=np.zeros_like(design),
        where=lambda run, _: f"{source}, scenario {scenarios[run]}",
        key="scenario",
        independent=stored.independent,
    )


def _check_seeds(own: Sequence[tuple[str, Stored]]) -> None:
    """Runs of one seed are the same runs, whatever files they are in."""
    seen: dict[tuple[int, str], str] = {}
    for source, stored in own:
        if stored.seed is None:
            continue
        samples = next(iter(stored.outputs.values()))
        for label in samples.labels:
            key = stored.seed, label
            if key in seen:
                raise InputError(
                    f"{seen[key]} and {source} both ran {label!r} with the seed {stored.seed}, so "
                    "they hold the same replications. Give only the longer run."
                )
            seen[key] = source


def _brief(notes: list[str]) -> tuple[str, ...]:
    notes = list(dict.fromkeys(notes))
    files = [note for note in notes if note.startswith("Read ")]
    if len(files) <= _NAMED_FILES:
        return tuple(notes)
    others = [note for note in notes if not note.startswith("Read ")]
    return (files[0], f"Read {len(files) - 1:,} more files.", *others)


def _few(sentences: list[str]) -> list[str]:
    """Each of many files may have the same summary rows."""
    sentences = list(dict.fromkeys(sentences))
    if len(sentences) <= _NAMED_FILES:
        return sentences
    rest = len(sentences) - _NAMED_FILES + 1
    return [*sentences[: _NAMED_FILES - 1], f"More was left out in {rest:,} further places."]
