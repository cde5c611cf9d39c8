"""Regressing luck, and outputs of known mean, out of a row's residuals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simopt_rs.core.random.luck import SHAPES, parts
from simopt_rs.core.samples.known_means import rules_out
from simopt_rs.core.samples.samples import FitContext
from simopt_rs.core.types import Floats, Ints
from simopt_rs.default import constants


class _Features(NamedTuple):
    """Columns of mean zero. Those of a group are alike, and share one prior strength."""

    columns: Floats
    groups: Ints


class Controls:
    """The controls of one table of samples."""

    def __init__(self, context: FitContext) -> None:
        self._luck = context.luck
        self._declared = list(context.controls.values())
        self.available = bool(self._luck or self._declared)
        self._tables: dict[int, tuple[tuple[str, ...], Floats]] = {}
        self._longest = 0
        self._least_kept = 1.0

    @property
    def futile(self) -> bool:
        """Whether the calls of `remove` have shown that the controls are not worth their time."""
        return self._longest >= constants.LUCK_TRIAL and self._least_kept > constants.LUCK_FUTILE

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
        if not spread > 0 or rules_out(predicted, 0):
            return 0.0
        # Luck with a long tail can predict wildly, and is then trusted less.
        trust = np.clip(centred @ residuals / spread, 0, 1)
        before = residuals @ residuals
        removed = trust * centred
        residuals -= removed
        kept = residuals @ residuals / before
        self._least_kept = min(self._least_kept, float(kept) + constants.CHANCE_EXPLAINED / n)
        residuals *= np.sqrt(1 + constants.FIT_OPTIMISM * (1 - kept) / n)
        # The allowance for a hidden event stays in the residuals, and so reaches every pair.
        residuals += removed * min(constants.HIDDEN_EVENT / np.sqrt(n), 1)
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
        if len(places) > 1 and sum(map(len, wanted)) + len(places) <= constants.LUCK_FEATURES:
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
    for turn in range(constants.EVIDENCE_ROUNDS + 1):
        inverse = np.linalg.inv(gram + identity / strengths)
        beta = inverse @ cross
        errors = y - x @ beta
        if turn < constants.EVIDENCE_ROUNDS:
            determined = 1 - inverse.diagonal() / strengths
            noise = (errors @ errors + 1e-12) / max(n - 1 - determined.sum(), 1)
            signal = np.bincount(groups, beta * beta) / noise
            parameters = np.bincount(groups, determined) + constants.EVIDENCE_SHRINKAGE
            strengths = (signal / parameters)[groups]
            strengths = strengths.clip(1e-6, 1e8)
    pull = x @ inverse
    leverage = (pull * x).sum(axis=1)
    errors /= np.maximum(1 - 1 / n - leverage, 1e-9)
    # Without scenario k, the coefficients are beta less pull[k] times its left-out error.
    return np.asarray(unit * (columns @ beta - (pull * columns).sum(axis=1) * errors))
