"""Designs that failed in every run."""

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.reading.errors import AmbiguousInput
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.runs import Ids, Runs


def without_failed_designs(runs: Runs, needed: list[str], hints: Hints) -> tuple[Runs, list[str]]:
    """The runs of the other designs, and a sentence that names these. It takes `skip_missing`."""
    size = len(runs.labels)
    failed = np.zeros(size, dtype=bool)
    for name in needed:
        failed |= np.bincount(runs.design[~np.isnan(runs.values[name])], minlength=size) == 0
    if failed.all():
        outputs = series(map(repr, needed))
        raise InputError(f"{series(runs.sources)} has no design with a value of {outputs}.")
    # A checkpoint lists the designs that it has not come to yet.
    failed &= np.bincount(runs.design, minlength=size) > 0
    if not failed.any():
        return runs, []
    names = series(repr(runs.labels[k]) for k in np.flatnonzero(failed).tolist())
    if not hints.skip_missing:
        run = int(failed[runs.design].argmax())
        output = next((name for name in needed if np.isnan(runs.values[name][run])), needed[0])
        raise AmbiguousInput(
            f"{runs.where(run, output)} is empty, and no run of {names} has a result. Fill them "
            "in, or give --skip-missing to compare the other designs.",
            {"skip_missing": True},
        )
    kept, designs = np.flatnonzero(~failed[runs.design]), np.flatnonzero(~failed).tolist()
    ids, codes = np.unique(runs.ids.codes[kept], return_inverse=True)
    others = attrs.evolve(
        runs,
        labels=[runs.labels[k] for k in designs],
        factors=runs.factors_of(designs),
        design=np.searchsorted(designs, runs.design[kept]),
        ids=Ids([runs.ids.names[k] for k in ids.tolist()], codes),
        values={name: values[kept] for name, values in runs.values.items()},
        part=runs.part[kept],
        where=lambda run, output: runs.where(int(kept[run]), output),
    )
    return others, [f"Set aside, as every run failed: {names}. The answer is about the others."]
