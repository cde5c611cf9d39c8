"""Findings from replications that already exist."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import Labels
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.assessment import check_defined
from simopt_rs.engine.budget import next_batch
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.findings import Findings, recast
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan
from simopt_rs.targets.question import Question

#: What ends the "run" of an analysis.
END_OF_DATA = "the end of the data"


@attrs.frozen(eq=False)
class Stored:
    """Replications from elsewhere, with what is known of the question they were made for."""

    outputs: Mapping[str, Samples]
    seed: int | None = None
    question: Question = Question()
    independent: bool = False
    #: For each alternative, the user's ids of the scenarios in order; None for 0, 1, 2 …
    ids: Sequence[Sequence[int | str]] | None = None
    #: Whether the scenarios are known to be in the order in which they were run.
    in_order: bool = True
    #: How the data were read, as sentences.
    notes: tuple[str, ...] = ()
    #: Reasons to distrust that reading.
    warnings: tuple[str, ...] = ()
    #: Whether the ids number the runs of all alternatives through, as new ones then must.
    serial: bool = False
    #: For each alternative, the values of its factors; empty if they are unknown.
    factors: Sequence[Mapping[str, float | str]] = ()
    #: For each alternative, the columns of luck that go with its row.
    luck: Sequence[Mapping[str, Floats]] | None = None
    #: Sentences on the rows or designs that were left out.
    left_out: tuple[str, ...] = ()
    #: What the run that made them found wrong with its model.
    faults: tuple[str, ...] = ()


class NextRuns(NamedTuple):
    """Replications that one alternative should make next."""

    #: The alternative.
    label: str
    #: The replications' ids. Use the random numbers that the others had under the same id.
    replications: tuple[int | str, ...]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Review(Findings):
    """The content of an `Analysis`, which documents the fields."""

    reading: tuple[str, ...]
    next_runs: tuple[NextRuns, ...]
    factors: tuple[dict[str, float | str], ...]
    left_out: tuple[str, ...] = ()


def review(procedure: Plan, stored: Stored) -> Review:
    """Answer the question from these replications, and say what to run next."""
    labels = next(iter(stored.outputs.values())).labels
    alternatives: Labels | dict[str, str]
    if isinstance(labels, Labels):
        alternatives = labels
    else:
        alternatives = dict(zip(labels, labels, strict=True))
    try:
        loop = Loop(
            procedure,
            alternatives,
            stored.seed or 0,
            stored.outputs,
            stored.luck,
            existing_data=True,
            in_order=stored.in_order,
        )
    except ModelError as error:  # There is no model here to blame, or to replay.
        name: int | str = error.scenario.index
        if stored.ids is not None:
            name = stored.ids[error.index][error.scenario.index]
        raise InputError(f"Replication {name!r} of {error.label!r} {error.problem}") from None
    result = loop.findings()
    if loop.assessment:
        check_defined(loop.assessment, patience=0)
    counts, warnings = result.counts, stored.warnings
    spread = f"{counts.min():,}"
    if counts.max() > counts.min():
        spread += f" to {counts.max():,}"
    found = f"Found {len(labels):,} alternatives. Replications of each: {spread}."
    if len(labels) == 1:
        found = f"Found one alternative. Replications: {spread}."
        warnings += ("The data hold one alternative only. Check below how they were read.",)
    return recast(
        result,
        Review,
        seed=stored.seed,
        stopped_by=END_OF_DATA,
        reading=(*stored.notes, found),
        notes=(*warnings, *loop.notes),
        left_out=stored.left_out,
        faults=stored.faults,
        next_runs=tuple(_next_runs(stored, result, _more(loop, result))),
        factors=tuple(map(dict, stored.factors or [{}] * len(labels))),
    )


def _more(loop: Loop, result: Findings) -> Ints:
    """A batch sized for a person's round trip: up to doubling the alternatives in doubt."""
    procedure, counts, assessment = loop.procedure, result.counts, loop.assessment
    if result.converged:
        if assessment and procedure.rare:
            return assessment.state.lacking
        return np.zeros_like(counts)
    if not assessment:
        return np.maximum(procedure.posterior.first_stage(len(counts)) - counts, 0)
    if assessment.state.deficit.any():
        return assessment.state.deficit
    states = assessment.states.values()
    doubtful = np.concatenate([s.selection.pairs[s.doubts > s.allowance].ravel() for s in states])
    involved = counts[np.isin(np.arange(len(counts)), doubtful)]
    growth = min(1, 0.25 + math.log(max(1, (1 - result.confidence) / procedure.alpha)) / 2)
    batch = procedure.batch or max(10, round(growth * int(involved.sum())))
    return next_batch(procedure, assessment, batch)


def _next_runs(stored: Stored, result: Findings, more: Ints) -> Iterator[NextRuns]:
    """The ids after an alternative's own: those that others have run, then new numbers."""
    if stored.serial:
        highest = _highest([each for own in stored.ids or () for each in own])
    else:
        highest = 0
    for row in np.flatnonzero(more).tolist():
        count, size = int(result.counts[row]), int(more[row])
        ids: Sequence[int | str] = range(count + size)
        if stored.ids is not None:
            ids = stored.ids[row]
        known = ids[count : count + size]
        if len(known) < size:
            if not stored.serial:
                highest = _highest(ids)
            start = highest + 1
            highest = start + size - len(known) - 1
            known = [*known, *range(start, highest + 1)]
        yield NextRuns(result.labels[row], tuple(known))


def _highest(ids: Sequence[int | str]) -> int:
    return max((each for each in ids if isinstance(each, int)), default=len(ids))
