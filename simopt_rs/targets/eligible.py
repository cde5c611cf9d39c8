"""Applying a target when some alternatives may not be selected: they break a limit, or failed."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.targets.base import (
    Selection,
    Target,
    as_the_worst,
    by_rank,
    checked_selection,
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
    positional = as_the_worst(target, means, eligible)
    try:
        ranked = by_rank(target, means, eligible)
    except (IndexError, ValueError):  # It needs more alternatives, and has no `check` to say so.
        ranked = Selection(eligible[means[eligible].argsort(kind="stable")], [])
    if _agree(ranked, positional):
        return Choice(positional)
    if is_symmetric(target, means):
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


def selects_the_top(target: Target, means: Floats, eligible: Ints, chosen: Ints) -> bool:
    """Whether the selection is the best so many, whichever of the worse ones are eligible."""
    if not len(chosen):
        return False
    if target.best_m is not None or target.refers_to is not None:
        return target.best_m == len(chosen)
    # The target has not said, so it is tried on the fewest that could be eligible, and the most.
    order = means.argsort(kind="stable")
    groups = (chosen, eligible, order)
    try:
        tops = [np.sort(group[checked_selection(target, means[group]).indices]) for group in groups]
    except (IndexError, ValueError):
        return False
    best = [np.sort(order[np.isin(order, group)][: len(chosen)]) for group in groups]
    is_top = all(map(np.array_equal, tops, best)) and np.array_equal(np.sort(chosen), best[1])
    return is_top and is_symmetric(target, means)


def last_of(selection: Selection) -> Ints:
    """Those of the selected that are not claimed to be ahead of another one of them."""
    chosen = selection.indices
    ahead = selection.first[np.isin(selection.second, chosen)]
    return chosen[~np.isin(chosen, ahead)]


def is_symmetric(target: Target, means: Floats) -> bool:
    """Whether it selects the same alternatives when they are listed in other orders."""
    size = len(means)
    # Without ties, which any target has to break by position.
    spread = np.linspace(means.min(), means.min() + (np.ptp(means) or 1), size)
    values = spread[means.argsort(kind="stable").argsort()]
    usual = checked_selection(target, values)
    for order in (np.roll(np.arange(size), 1), np.arange(size)[::-1]):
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
