"""Putting all that was read together, as the outputs of one experiment."""

import difflib
from collections.abc import Sequence

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.luck import is_luck
from simopt_rs.core.prose import series
from simopt_rs.core.samples import Samples
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.review import Stored
from simopt_rs.reading import interpretation
from simopt_rs.reading.combine import merging, pooling
from simopt_rs.reading.combine.alignment import align
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import count, occurrence
from simopt_rs.reading.runs import Ids, Runs
from simopt_rs.reading.table import Known, Table, folded
from simopt_rs.targets.question import Question, needed

#: With more files than this, the sentences that name each one would bury the rest.
_NAMED_FILES = 4


def assembled(tables: list[Table], own: Sequence[tuple[str, Stored]], hints: Hints) -> Stored:
    """The replications of these tables, and of our `own` results by their names."""
    question = own[0][1].question if own else Question()
    _check_seeds(own)
    hints = attrs.evolve(hints, needed=hints.needed or needed(question))
    read = list(interpretation.read(tables, hints))
    runs = merging.merged([*(_runs(*each) for each in own), *(runs for _, runs in read)])
    notes = [note for _, each in own for note in each.notes]
    notes += [note for table, _ in read for note in table.notes]
    known = next((table.known for table, _ in read if table.known), Known())
    asked = _asked(runs, hints, known.objective)
    if not own:
        several = sum(not is_luck(name) for name in runs.values) > 1
        objective = asked[0] if several and not hints.needed else None
        notes += [f"As no objective was named, it is {objective!r}."] * bool(objective)
        question = Question(objective=objective, maximize=known.maximize)
    if hints.pool:
        runs, pooled = pooling.pooled(runs, asked[0])
        notes += pooled
    runs = merging.respelled(runs)
    aligned = align(runs, asked, hints)
    outputs = {
        name: Samples(rows, runs.labels, missing=True)
        for name, rows in aligned.rows.items()
        if not is_luck(name) and not np.isnan(np.concatenate(rows)).all()
    }
    if empty := [repr(name) for name in aligned.rows if name not in outputs and not is_luck(name)]:
        notes.append(f"Not used, for lack of numbers: {series(empty)}.")
    warnings = [warning for table, _ in read for warning in table.warnings]
    warnings += _of_strays(outputs[asked[0]])
    return Stored(
        outputs,
        question=question,
        independent=aligned.independent,
        ids=aligned.ids,
        serial=aligned.serial,
        in_order=aligned.in_order,
        factors=runs.factors,
        # Among the runs that did not fail, luck need not average zero.
        luck=None if hints.skip_missing else _luck(aligned.rows, len(runs.labels)),
        notes=_brief(notes + aligned.notes),
        warnings=tuple(dict.fromkeys(warnings + aligned.warnings)),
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


def _asked(runs: Runs, hints: Hints, usual: str | None) -> list[str]:
    """The outputs of the question, as the data spell them."""
    names = [name for name in runs.values if not is_luck(name)]
    spelled = {folded(name): name for name in names[::-1]}
    offered = f"the outputs {series(map(repr, names), 30)}"
    for position, name in enumerate(hints.needed):
        if folded(name) not in spelled:
            alike = [each for each in names if folded(name) in folded(each)]
            alike = alike or difflib.get_close_matches(name, names)
            which = f" Did you mean {series(map(repr, alike), 5).replace(' and ', ' or ')}?"
            raise AmbiguousInput(
                f"There is no output {name!r}: the replications give {offered}."
                + which * bool(alike),
                {"objective": alike[0]} if alike and not position else {},
            )
    if hints.needed:
        return [name if name in names else spelled[folded(name)] for name in hints.needed]
    if usual in names:
        return [usual]
    variety = {name: _variety(runs.values[name], runs.design) for name in names}
    random = [name for name in names if variety[name]]
    if len(names) == 1 or len(random) == 1:
        return random or names
    raise AmbiguousInput(
        f"The replications give {offered}: name one as the objective.{runs.description()}",
        {
            "objective": max(
                names, key=lambda name: (variety[name], len(np.unique(runs.values[name])))
            )
        },
    )


def _variety(values: Floats, design: Ints) -> float:
    """How many values an output has beyond one for each design. One without any is no constant."""
    filled = ~np.isnan(values)
    if not filled.any():
        return 0.5
    codes = np.unique(values[filled], return_inverse=True)[1]
    return count(design[filled], codes) - count(design[filled])


def _runs(source: str, stored: Stored) -> Runs:
    samples = next(iter(stored.outputs.values()))
    design = np.repeat(np.arange(len(samples)), samples.counts)
    scenarios = occurrence(design)
    values = {name: np.concatenate(list(rows)) for name, rows in stored.outputs.items()}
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
        samples = next(iter(stored.outputs.values()))
        for label in samples.labels if stored.seed is not None else ():
            if (key := (stored.seed or 0, label)) in seen:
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
