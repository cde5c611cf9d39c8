"""Regressing luck, and outputs of known mean, out of a row's residuals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from simopt_rs.core.random.luck import SHAPES, parts
from simopt_rs.core.samples.samples import Background, Samples
from simopt_rs.core.types import Floats, Ints

#: An event could be hiding in the noise that controls remove. So an estimate is charged one more
#: scenario, which lies this many standard deviations of that noise away.
_HIDDEN_EVENT = 5
#: With fewer scenarios, the coefficients' error biases the means of skewed output.
LEAST_SCENARIOS = 16
#: The scenarios on which a known mean is first put to the test.
_LEAST_TESTED = 8
#: The best-sampled rows, which have their luck regressed out.
LUCKY_ROWS = 12
#: The chance that a true known mean is taken for a false one, in any row.
_FALSE_ALARM = 0.001
#: Controls are futile if a row has this many scenarios, and every row keeps this share of variance.
_FAIR_TRIAL, _FUTILE = 100, 0.95
#: Of n parts of a row's variance, chance alone explains about one, and now and then this many.
_CHANCE_PARTS = 4
_MAX_FEATURES = 100
#: Turns of the evidence iteration; more change nothing that can be measured.
_ROUNDS = 5
#: Pulls each group's prior strength towards zero, so that chance alone seldom keeps it in.
_SCEPTICISM = 3
#: The strengths see all the scenarios, so the fit flatters itself. By simulation, the variance is
#: honest if multiplied by 1 + this × the share explained / n.
_FLATTERY = 10


class _Features(NamedTuple):
    """Columns of mean zero. Those of a group are alike, and share one prior strength."""

    columns: Floats
    groups: Ints


class Controls:
    """The controls of one table of samples."""

    def __init__(self, background: Background) -> None:
        luck = background.luck
        if luck is not None and not luck.recorded:
            luck = None
        self._luck = luck
        self._declared = [each for each in background.controls if not contradicted(*each)]
        self.available = bool(self._luck or self._declared)
        self._tables: dict[int, tuple[tuple[str, ...], Floats]] = {}
        self._longest = 0
        self._least_kept = 1.0

    @property
    def futile(self) -> bool:
        """Whether the calls of `remove` have shown that the controls are not worth their time."""
        return self._longest >= _FAIR_TRIAL and self._least_kept > _FUTILE

    def remove(self, row: int, lead: int, residuals: Floats) -> float:
        """Take luck out of centred residuals, in place. Return what that takes off their mean.

        Each scenario is predicted from the row's other scenarios. That puts the coefficients' error
        into the spread, and leaves only the bias of choosing how far to trust the fit.
        """
        n = len(residuals)
        self._longest = max(self._longest, n)
        features = self._features(row, lead, n)
        if not features.groups.size:
            return 0.0
        predicted = _left_out_predictions(features, residuals)
        centred = predicted - predicted.mean()
        spread = centred @ centred
        # Luck has no mean of zero if the model sets a stream's state itself.
        if not spread > 0 or _rules_out(predicted, 0, _FALSE_ALARM):
            return 0.0
        # Luck with a long tail can predict wildly, and is then trusted less.
        trust = np.clip(centred @ residuals / spread, 0, 1)
        before = residuals @ residuals
        removed = trust * centred
        residuals -= removed
        kept = residuals @ residuals / before
        self._least_kept = min(self._least_kept, float(kept) + _CHANCE_PARTS / n)
        residuals *= np.sqrt(1 + _FLATTERY * (1 - kept) / n)
        # Left in the residuals, the charge reaches every mean and every pair that they serve.
        residuals += removed * min(_HIDDEN_EVENT / np.sqrt(n), 1)
        return float(trust * predicted.mean())

    def _features(self, row: int, lead: int, count: int) -> _Features:
        """The row's own luck, and its totals less the lead's, for when they fall out of step."""
        columns = [np.empty((count, 0))]
        groups = np.empty(0, dtype=np.intp)
        if self._luck:
            names, table = self._table(row)
            lead_names, lead_table = self._table(lead)
            own, others, groups = _design(names, lead_names if row != lead else None)
            columns = [table @ own - lead_table[:count] @ others]
        for samples, mean in self._declared:
            columns += [
                samples[row][:, None] - mean,
                (samples[row] - samples[lead][:count])[:, None],
            ]
        extra = len(columns) - 1
        if extra:
            groups = np.append(groups, groups.max(initial=-1) + 1 + np.arange(extra))
        matrix = np.hstack(columns)
        sizes = np.abs(matrix).max(axis=0)
        # Equal luck, added up in another order, leaves rounding errors.
        used = sizes > np.where(np.arange(len(sizes)) < columns[0].shape[1], 1e-9, 0)
        return _Features(matrix[:, used], groups[used])

    def _table(self, row: int) -> tuple[tuple[str, ...], Floats]:
        assert self._luck is not None
        if row not in self._tables:
            self._tables[row] = self._luck.table(row)
        return self._tables[row]


def contradicted(samples: Samples, mean: float) -> bool:
    """Whether an output's values rule out that its mean is this for every alternative."""
    rows = [samples[k] for k in np.argsort(-samples.counts, kind="stable")[:20].tolist()]
    level = _FALSE_ALARM / len(rows)
    return any(_rules_out(row, mean, level) for row in rows if len(row) >= _LEAST_TESTED)


def _rules_out(values: Floats, mean: float, level: float) -> bool:
    """A t-test. As in a claim, skew is allowed for by one more deviation as large as any."""
    n = len(values)
    deviations = values - values.mean()
    gap = abs(values.mean() - mean) - np.abs(deviations).max() / n
    error = np.sqrt(deviations @ deviations / (n * (n - 1)))
    critical = -scipy.special.stdtrit(n - 1, level / 2)
    return bool(gap > critical * error + 1e-9 * abs(mean))


@lru_cache(maxsize=256)
def _design(names: tuple[str, ...], lead: tuple[str, ...] | None) -> tuple[Floats, Floats, Ints]:
    """The features as combinations of a row's columns less the lead's, and their groups."""
    stretches: tuple[dict[str, list[int]], ...] = ({}, {})
    shapes: dict[str, list[int]] = {}
    for side, own in enumerate((names, lead or ())):
        for place, name in enumerate(own):
            stream, part = parts(name)
            if part not in SHAPES:
                stretches[side].setdefault(stream, []).append(place)
            elif side == 0:
                shapes.setdefault(stream, []).append(place)
    ours, theirs = stretches
    # A group is a list of features, and a feature the columns to add and those to subtract.
    wanted: list[list[tuple[list[int], list[int]]]] = [[(places, [])] for places in ours.values()]
    if lead is not None:
        wanted += [[(ours.get(stream, []), places)] for stream, places in theirs.items()]
    for places in (*shapes.values(), *ours.values()):
        if len(places) > 1 and sum(map(len, wanted)) + len(places) <= _MAX_FEATURES:
            wanted.append([([place], []) for place in places])
    groups = np.repeat(np.arange(len(wanted)), list(map(len, wanted))).astype(np.intp)
    own_weights = np.zeros((len(names), len(groups)))
    lead_weights = np.zeros((len(names if lead is None else lead), len(groups)))
    for column, (added, subtracted) in enumerate(each for group in wanted for each in group):
        own_weights[added, column] = lead_weights[subtracted, column] = 1
    return own_weights, lead_weights, groups


def _left_out_predictions(features: _Features, values: Floats) -> Floats:
    """Ridge regression with a prior strength per group, by MacKay's evidence iteration."""
    columns, groups = features
    n = len(values)
    unit = np.sqrt(values @ values)
    group_squares = np.bincount(groups, (columns * columns).sum(axis=0))
    columns = columns / np.sqrt(group_squares[groups])
    averages = columns.mean(axis=0)
    x, y = columns - averages, values / unit
    gram = x.T @ x
    cross = x.T @ y
    identity = np.eye(len(groups))
    # A strength is a group's ratio of signal to noise, over all n scenarios.
    strengths = np.full(len(groups), float(n))
    for turn in range(_ROUNDS + 1):
        inverse = np.linalg.inv(gram + identity / strengths)
        beta = inverse @ cross
        errors = y - x @ beta
        if turn < _ROUNDS:
            determined = 1 - inverse.diagonal() / strengths
            noise = (errors @ errors + 1e-12) / max(n - 1 - determined.sum(), 1)
            signal = np.bincount(groups, beta * beta) / noise
            strengths = (signal / (np.bincount(groups, determined) + _SCEPTICISM))[groups]
            strengths = strengths.clip(1e-6, 1e8)
    pull = x @ inverse
    leverage = (pull * x).sum(axis=1)
    errors /= np.maximum(1 - 1 / n - leverage, 1e-9)
    # Without scenario k, the coefficients are beta less pull[k] times its left-out error.
    return np.asarray(unit * (columns @ beta - (pull * columns).sum(axis=1) * errors))
