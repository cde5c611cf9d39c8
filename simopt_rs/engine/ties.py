"""Alternatives that were left out although nothing tells them from one that was selected."""

import numpy as np

from simopt_rs.core.samples.samples import Samples
from simopt_rs.engine.findings import Findings

_ROUNDING = 1e-12


def ties(result: Findings) -> dict[int, list[int]]:
    """For each selected position that has any, the feasible rivals that equal it throughout."""
    tables = [result.samples_of(objective.output) for objective in result.objectives]
    left_out = np.array(result.feasible)
    left_out[list(result.indices)] = False
    openings = np.array([row[0] if len(row) else np.nan for row in tables[0]])
    found = {}
    for selected in result.indices:
        alike = left_out & np.isclose(openings, openings[selected], rtol=_ROUNDING, atol=0)
        rivals = [
            rival
            for rival in np.flatnonzero(alike).tolist()
            if all(_are_equal(samples, selected, rival) for samples in tables)
        ]
        if rivals:
            found[selected] = rivals
    return found


def _are_equal(samples: Samples, first: int, second: int) -> bool:
    shared = samples.counts[[first, second]].min()
    return np.allclose(samples[first][:shared], samples[second][:shared], rtol=_ROUNDING, atol=0)
