"""Applying a target when some alternatives may not be selected: they break a limit, or failed."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.targets.base import (
    Selection,
    Target,
    as_the_worst,
    checked_selection,
    selection_among,
    validated,
)


class Choice(NamedTuple):
    selection: Selection
    #: A warning, if what was assumed about the target has made a difference.
    assumption: str | None = None


def choose(target: Target, means: Floats, eligible: Ints) -> Choice:
    """The target's selection among the `eligible`."""
    if len(eligible) == len(means):
        return Choice(checked_selection(target, means))
    if not len(eligible):
        return Choice(Selection([], []))
    selection = target.select_among(means, eligible)
    if selection is None:
        return _assumed(target, means, eligible)
    validated(target, selection, len(means))
    if not np.isin(selection.indices, eligible).all():
        raise InputError(f"select_among of {target!r} selected an alternative that is ineligible.")
    return Choice(selection)


def _assumed(target: Target, means: Floats, eligible: Ints) -> Choice:
    """Take the meaning that the target's behaviour suggests, and see whether the other differs."""
    positional, ranked = as_the_worst(target, means, eligible), _among(target, means, eligible)
    if ranked is None:
        # It cannot go by rank among so many. If it goes by rank at all, only the top ranks are
        # the same with the others as the worst.
        is_clear = _is_top(positional.indices, means, eligible)
        is_clear = is_clear or not is_symmetric(target, means, eligible)
    else:
        is_clear = _agree(ranked, positional)
    if is_clear:
        return Choice(positional)
    if ranked is not None and is_symmetric(target, means, eligible):
        selection, meaning = ranked, "ranks among the others"
    else:
        selection, meaning = positional, "positions, with those counted as the worst"
    return Choice(
        selection,
        assumption=(
            f"{type(target).__name__} does not say what it means when some alternatives break a "
            f"limit or have failed, and here that matters. It was taken to mean {meaning}. Settle "
            "it in the class: set refers_to to 'ranks' or 'positions', or override select_among."
        ),
    )


def _among(target: Target, means: Floats, group: Ints) -> Selection | None:
    """The selection if these were the only alternatives; None if the target cannot serve them."""
    try:
        target.check(len(group))
        return selection_among(target, means, group)
    except Exception:  # It counts on the whole list, in whatever way.
        return None


def selects_the_top(target: Target, means: Floats, eligible: Ints, chosen: Ints) -> bool:
    """Whether the selection is the best so many, whichever of the worse ones are eligible."""
    is_declared = target.best_m is not None or target.refers_to is not None
    if (is_declared and target.best_m != len(chosen)) or not _is_top(chosen, means, eligible):
        return False
    # It is tried on the fewest that could be eligible, and the most. A declaration is no proof,
    # as a subclass inherits it.
    for group in (np.sort(chosen), np.arange(len(means))):
        selection = _among(target, means, group)
        if selection is None or len(selection.indices) != len(chosen):
            return False
        if not _is_top(selection.indices, means, group):
            return False
    return is_declared or is_symmetric(target, means, eligible)


def _is_top(chosen: Ints, means: Floats, group: Ints) -> bool:
    """Whether some are chosen, and none of the group's others is better."""
    others = means.copy()
    others[chosen] = np.inf
    return bool(len(chosen) and means[chosen].max() <= others[group].min())


def last_of(selection: Selection) -> Ints:
    """Those of the selected that are not claimed to be ahead of another one of them."""
    chosen = selection.indices
    ahead = selection.first[np.isin(selection.second, chosen)]
    return chosen[~np.isin(chosen, ahead)]


def is_symmetric(target: Target, means: Floats, eligible: Ints) -> bool:
    """Whether it selects the same alternatives when they are listed in other orders."""
    everyone, span = np.arange(len(means)), np.ptp(means) or 1
    others = np.setdiff1d(everyone, eligible)
    values = means.copy()
    values[others] = means.max() + span * (1 + np.arange(len(others)))
    if len(np.unique(values)) < len(values):  # Any target has to break ties by position.
        values = values.min() + span * values.argsort(kind="stable").argsort()
    usual = checked_selection(target, values.copy())
    # The first order shifts the eligible just as leaving out the others does.
    for order in (np.concatenate([eligible, others]), np.roll(everyone, 1), everyone[::-1]):
        moved = checked_selection(target, values[order])
        if set(order[moved.indices].tolist()) != set(usual.indices.tolist()):
            return False
        if not _same_pairs(order[moved.pairs], usual.pairs):
            return False
    return True


def _agree(one: Selection, other: Selection) -> bool:
    return np.array_equal(one.indices, other.indices) and _same_pairs(one.pairs, other.pairs)


def _same_pairs(one: Ints, other: Ints) -> bool:
    return np.array_equal(one[np.lexsort(one.T)], other[np.lexsort(other.T)])
