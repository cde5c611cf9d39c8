"""What common random numbers and controls saved."""

import numpy as np

from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import measures
from simopt_rs.reporting.numbers import rounded

_DECIDING_PAIRS = 10
#: Estimates of a ratio of variances are too rough to call anything smaller a saving.
_NOTICEABLE = 1.2
_LARGEST = 1000


def control_saving(result: Findings) -> str:
    """Empty if no controls were used."""
    factor = result.control_factor
    if factor == 1:
        return ""
    if factor < _NOTICEABLE:
        return "Controls, which allow for the luck of the random draws, saved little or nothing."
    return (
        "Controls, which allow for the luck of the random draws, cut the variance of the deciding "
        f"comparisons by a factor of {_about(factor)}."
    )


def crn_saving(result: Findings) -> str:
    """Compares the variance of the closest differences with that of independent sampling."""
    if result.procedure.independent:
        return "The alternatives were sampled independently, with no common random numbers."
    factors = [ratio for name in measures.objectives(result) for ratio in _ratios(result, name)]
    if not factors:
        return "There is no noisy comparison to show what common random numbers saved."
    factor = float(np.median(factors))
    if factor < _NOTICEABLE:
        return "Common random numbers saved little or nothing: no close comparison was sharper."
    return (
        "Common random numbers cut the variance of the closest comparisons by a factor of "
        f"{_about(factor)}. With independent runs, the same precision would have taken roughly "
        f"{rounded(factor * result.simulations)} simulations instead of {result.simulations:,}."
    )


def _about(factor: float) -> str:
    if factor >= _LARGEST:
        return f"at least {_LARGEST:,}"
    return f"about {rounded(factor)}"


def _ratios(result: Findings, output: str) -> list[float]:
    samples, ratios = result.samples_of(output), []
    for i, j in _closest(result, output):
        shared = min(samples.counts[[i, j]])
        a, b = samples[i][:shared], samples[j][:shared]
        if shared > 1 and (np.ptp(a) or np.ptp(b)):
            apart = a.var() + b.var()
            ratios.append(apart / max((a - b).var(), apart / (2 * _LARGEST)))
    return [min(ratio, _LARGEST) for ratio in ratios]


def _closest(result: Findings, output: str) -> Ints:
    pairs = result.pairs
    if measures.is_pareto(result):
        pairs = np.array(list(result.covered_by.items()), dtype=np.intp).reshape(-1, 2)
        pairs = np.r_[pairs, np.column_stack([result.indices[:-1], result.indices[1:]])].astype(int)
    gaps = np.abs(measures.estimates(result, output)[:, 0][pairs] @ [1, -1])
    return pairs[np.argsort(gaps, kind="stable")[:_DECIDING_PAIRS]]
