"""Replications should be correlated across alternatives, and not from one to the next."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats

_BEST_SAMPLED = 20
#: A correlation below this changes too little to count.
_USEFUL = 0.2


def warnings(tables: Sequence[Samples], independent: bool, brought: bool) -> Iterator[str]:
    """Where the noisy outputs say otherwise. Data that were `brought` were simulated elsewhere."""
    if tables and not independent and _uncorrelated(tables[0]):
        if brought:
            advice = "If they did not share random numbers, analyze them as independent."
        else:
            advice = (
                "Give each source of randomness its own stream, the same for every alternative."
            )
        yield (
            "Common random numbers are not taking hold: the alternatives' outputs on the same "
            "scenario are uncorrelated. The answer stands, but may have cost many more "
            f"simulations than it had to. {advice}"
        )
    if brought and any(map(in_series, tables)):
        yield (
            "Each replication resembles the one before it, so they are not independent, and the "
            "confidence may be far too high. If they are the time steps or customers of one run, "
            "give one value for each of several runs instead. If they were sorted, put them back "
            "in the order in which they were run."
        )


def _uncorrelated(samples: Samples) -> bool:
    """Whether the data rule out useful correlation, and show no sign of any other."""
    rows, correlations, weights = _best_sampled(samples), [], []

    @lru_cache(_BEST_SAMPLED)
    def ranks(row: int, length: int) -> Floats:
        return _ranks(rows[row][:length])

    for position, short in enumerate(rows):
        for longer in range(position):
            a, b = ranks(position, len(short)), ranks(longer, len(short))
            if np.ptp(a) > 0 and np.ptp(b) > 0:
                correlations.append(a @ b / (np.linalg.norm(a) * np.linalg.norm(b)))
                weights.append(len(a) - 1)
    if not weights:
        return False
    r, n = np.array(correlations), np.array(weights)
    mean, error = n @ r / n.sum(), 1 / np.sqrt(n.sum())
    strength = (n * r * r).mean()  # About 1 without correlation, of either sign.
    too_weak_to_help = mean + 2 * error < _USEFUL
    could_be_zero = mean < 1.5 * error
    none_of_either_sign = strength < 1 + 4 * np.sqrt(2 / len(r))
    return bool(too_weak_to_help and could_be_zero and none_of_either_sign)


def in_series(samples: Samples, errors: float = 3) -> bool:
    """Whether successive values are correlated by enough to matter, and by so many `errors`."""
    rows = [_ranks(row) for row in _best_sampled(samples) if len(row) and np.ptp(row) > 0]
    if not rows:
        return False
    serial = np.average([a[1:] @ a[:-1] / (a @ a) for a in rows], weights=list(map(len, rows)))
    # Rows that share scenarios share their accidents, so only one row's length is evidence.
    return bool(serial > max(_USEFUL, errors / np.sqrt(len(rows[0]))))


def _best_sampled(samples: Samples) -> list[Floats]:
    return [samples[i] for i in np.argsort(-samples.counts, kind="stable")[:_BEST_SAMPLED]]


def _ranks(values: Floats) -> Floats:
    """Centred, with ties shared. A few jumps would swamp a correlation of the values themselves."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")
    return np.asarray(ranks - ranks.mean())
