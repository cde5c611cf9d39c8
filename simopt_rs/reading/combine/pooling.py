"""Runs that were made with different seeds, but have the same ids."""

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Ints
from simopt_rs.reading.levels import count, grouped, occurrence
from simopt_rs.reading.runs import Ids, Runs

#: Each batch is compared with those before it. More than this are customers, not experiments.
MAX_BATCHES = 1000


def pooled(runs: Runs, lead: str) -> tuple[Runs, list[str]]:
    """Give new ids to each batch of runs whose ids are taken, and say so.

    A batch is a file; or, in a file, the runs that have their id for the second time, and so on.
    """
    names, codes = list(runs.ids.names), runs.ids.codes.copy()
    filled, cells = ~np.isnan(runs.values[lead]), grouped(runs.design, codes)
    batches = grouped(runs.part, occurrence(grouped(runs.part, cells)))
    size = count(batches)
    if size > MAX_BATCHES:
        raise InputError(f"The ids start again {size:,} times; --pool takes {MAX_BATCHES:,}.")
    members = np.split(np.argsort(batches, kind="stable"), np.cumsum(np.bincount(batches))[:-1])
    taken, notes = np.zeros(count(cells), dtype=bool), []
    highest = max((each for each in names if isinstance(each, int)), default=0)
    for batch, own in enumerate(members):
        done = own[filled[own]]
        clashes = taken[cells[done]].any()
        taken[cells[done]] = True
        if not clashes:
            continue
        _check_new(runs, lead, cells, done, members[:batch])
        old = np.unique(codes[own]).tolist()
        old.sort(key=lambda k: (isinstance(names[k], str), names[k]))
        new = dict(zip(old, range(len(names), len(names) + len(old)), strict=True))
        codes[own] = [new[code] for code in codes[own].tolist()]
        names += range(highest + 1, highest + len(old) + 1)
        notes.append(
            f"Pooled as replications {highest + 1} to {names[-1]}: {len(done):,} runs of "
            f"{runs.sources[runs.part[own[0]]]}."
        )
        highest += len(old)
    if len(notes) > 3:
        notes[2:] = [f"Pooled likewise: {len(notes) - 2:,} more batches."]
    return attrs.evolve(runs, ids=Ids(names, codes)), notes


def _check_new(runs: Runs, lead: str, cells: Ints, own: Ints, earlier: list[Ints]) -> None:
    """Copies of earlier runs would raise the confidence without adding any evidence."""
    values = runs.values[lead]
    mine = np.full(int(cells.max()) + 1, np.nan)
    mine[cells[own]] = values[own]
    for other in earlier:
        shared = other[~np.isnan(mine[cells[other]] + values[other])]
        if not len(shared) or (mine[cells[shared]] != values[shared]).any():
            continue
        # A deterministic output is the same under any seed, and a 0 or a 1 often is.
        if len(np.unique(values[shared])) > max(2, count(runs.design[shared])):
            raise InputError(
                f"The runs of {runs.sources[runs.part[own[0]]]} repeat the ids and the results of "
                f"others, from {runs.where(int(shared[0]), lead)} on. They are copies, or were "
                "made with the same seed, so they cannot be pooled."
            )
