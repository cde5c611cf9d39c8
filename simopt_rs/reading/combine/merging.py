"""The runs of several tables as one list."""

import bisect
import itertools
import unicodedata
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.reading.runs import Runs, united
from simopt_rs.reading.table import canonical, folded


def merged(several: Sequence[Runs]) -> Runs:
    several = _qualified(several)
    starts = [0, *itertools.accumulate(len(each.design) for each in several)]
    places: dict[str, int] = {}
    labels: list[str] = []
    factors: dict[int, Mapping[str, float | str]] = {}
    designs, spellings = [], dict[str, str]()
    values: dict[str, Floats] = {}
    for each, start in zip(several, starts, strict=False):
        own = []
        for label in each.labels:
            own.append(places.setdefault(canonical(label), len(places)))
            if len(places) > len(labels):
                labels.append(unicodedata.normalize("NFC", label))
        designs.append(np.array(own, dtype=np.intp)[each.design])
        factors = dict(zip(own, each.factors, strict=False)) | factors
        known = dict(spellings)
        for name, cells in each.values.items():
            if name not in values:
                name = known.get(folded(name), name)
            spellings.setdefault(folded(name), name)
            if name not in values:
                values[name] = np.full(starts[-1], np.nan)
            values[name][start : start + len(cells)] = cells

    def where(run: int, output: str) -> str:
        k = bisect.bisect(starts, run) - 1
        return several[k].where(run - starts[k], output)

    ids = several[0].ids
    if len(several) > 1:
        ids = united([each.ids for each in several])
    files = [0, *itertools.accumulate(len(each.sources) for each in several)]
    return attrs.evolve(
        several[0],
        labels=labels,
        factors=[factors.get(k, {}) for k in range(len(labels)) if factors],
        design=np.concatenate(designs),
        ids=ids,
        values=values,
        sources=[source for each in several for source in each.sources],
        part=np.concatenate([each.part + k for each, k in zip(several, files, strict=False)]),
        where=where,
        identified=all(each.identified for each in several),
        wide=all(each.wide for each in several),
        independent=any(each.independent for each in several),
    )


def _qualified(several: Sequence[Runs]) -> Sequence[Runs]:
    """If tables vary different factors, the level 2 of one is not the level 2 of another."""
    single = [each for each in several if each.factors and len(each.factors[0]) == 1]
    if len({folded(name) for each in single for name in each.factors[0]}) < 2:
        return several
    qualified = list(several)
    for position, runs in enumerate(several):
        if runs in single:
            [factor] = runs.factors[0]
            qualified[position] = attrs.evolve(runs, labels=[f"{factor}={x}" for x in runs.labels])
    return qualified


def respelled(runs: Runs) -> Runs:
    """Labels that differ in case alone, and share no id, are one under their first spelling."""
    first: dict[str, int] = {}
    target = np.arange(len(runs.labels))
    for own, label in enumerate(runs.labels):
        twin = first.setdefault(folded(label), own)
        if twin != own:
            ids = [runs.ids.codes[runs.design == k] for k in (own, twin)]
            if np.isin(*ids).any():
                target[own] = own
            else:
                target[own] = twin
    kept, target = np.unique(target, return_inverse=True)
    return attrs.evolve(
        runs,
        labels=[runs.labels[k] for k in kept],
        factors=runs.factors_of(kept),
        design=target[runs.design],
    )
