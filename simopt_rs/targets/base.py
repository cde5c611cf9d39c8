"""The abstract target."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints


def _as_indices(value: ArrayLike) -> Ints:
    if np.asarray(value).dtype == bool:
        raise InputError("indices must be positions, and not a mask: use np.flatnonzero(mask).")
    return np.asarray(value, dtype=np.intp).reshape(-1)


def _as_pairs(value: ArrayLike) -> Ints:
    pairs = np.asarray(value, dtype=np.intp)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise InputError(f"pairs must be a sequence of (i, j), not of shape {pairs.shape}.")
    return pairs.reshape(-1, 2)


@attrs.frozen(eq=False)
class Selection:
    """An answer, and what has to be true for it to be good.

    Parameters
    ----------
    indices : array_like of int
        The positions of the selected alternatives, best first (the paper's B).
    pairs : array_like of int, shape (n, 2)
        Each (i, j) claims that i is no worse than j by more than δ (the paper's ϱ).
    """

    indices: Ints = attrs.field(converter=_as_indices)
    pairs: Ints = attrs.field(converter=_as_pairs)

    @property
    def first(self) -> Ints:
        """The alternative of each pair that is claimed to be better."""
        return self.pairs[:, 0]

    @property
    def second(self) -> Ints:
        """The alternative of each pair that is claimed to be worse."""
        return self.pairs[:, 1]


class Target(ABC):
    """What to select, stated as pairwise comparisons. Subclasses implement `select`.

    Attributes
    ----------
    refers_to : {"ranks", "positions", None}
        What the target means when some alternatives break a limit or have failed; see
        `select_among`. With None, the run assumes one, and warns if the other would differ.
    best_m : int or None
        Set it to m if the target selects the m best, in order or not. An alternative that they beat
        then need not be judged for feasibility, and strategies for the best m accept the target.
    """

    refers_to: ClassVar[Literal["ranks", "positions"] | None] = None
    best_m: int | None = None

    @abstractmethod
    def select(self, means: Floats) -> Selection:
        """Choose by these estimates, of which lower is better, and list the pairs to prove."""

    def select_among(self, means: Floats, eligible: Ints) -> Selection | None:
        """Choose as `select` does, but only from the positions in `eligible`, which is not empty.

        For ``"ranks"``, `select` is given the eligible alone. If they are too few for `check`, all
        of them are selected. For ``"positions"``, it is given all, with the others as the worst,
        and those are then struck from its answer. Override this for any other meaning. The pairs
        may then include an alternative that breaks a limit.
        """
        if self.refers_to == "ranks":
            return by_rank(self, means, eligible)
        if self.refers_to == "positions":
            return as_the_worst(self, means, eligible)
        if self.refers_to is not None:
            raise InputError(f"refers_to must be 'ranks' or 'positions', not {self.refers_to!r}.")
        return None

    def check(self, size: int) -> None:  # noqa: B027 - optional hook
        """Raise `InputError` if the target makes no sense among `size` alternatives."""

    def hypotheses(self, size: int) -> int:
        """Return how many false pairs a frequentist guarantee has to rule out (K).

        Whatever the true means, there must be K pairs or fewer, all false, of which every bad
        selection claims one. The default, every pair of alternatives, is always safe.
        """
        return size * (size - 1) // 2

    def describe(self) -> str:
        """Return what is selected, to complete "Selected as …"."""
        return type(self).__name__


def checked_selection(target: Target, means: Floats) -> Selection:
    """Apply a target that a user may have written."""
    return validated(target, target.select(means), len(means))


def validated(target: Target, selection: object, size: int) -> Selection:
    if not isinstance(selection, Selection):
        raise InputError(f"{target!r} must return a Selection, not {selection!r}.")
    if max([selection.pairs.max(initial=0), *selection.indices.tolist()]) >= size:
        raise InputError(f"{target!r} named positions outside 0 … {size - 1}.")
    return selection


def can_serve(target: Target, size: int) -> bool:
    try:
        target.check(size)
    except InputError:
        return False
    return True


def by_rank(target: Target, means: Floats, eligible: Ints) -> Selection:
    """The selection if the eligible were the only alternatives."""
    size = len(eligible)
    advice = "Let its check refuse sizes that are too small, or override select_among."
    if not can_serve(target, size):
        if any(can_serve(target, fewer) for fewer in range(1, size)):
            raise InputError(
                f"{size} alternatives are eligible, and {target!r} refuses that number although "
                "it accepts fewer. Override select_among to say what it selects then."
            )
        return Selection(eligible[means[eligible].argsort(kind="stable")], [])
    try:
        return selection_among(target, means, eligible)
    except IndexError as error:
        raise InputError(f"{target!r} raised {error!r} on {size} eligible. {advice}") from error


def selection_among(target: Target, means: Floats, group: Ints) -> Selection:
    """Give the target only this group, and name its answer by the positions among all."""
    local = checked_selection(target, means[group])
    return Selection(group[local.indices], group[local.pairs])


def as_the_worst(target: Target, means: Floats, eligible: Ints) -> Selection:
    """The selection if the others kept their positions, and were worse than all the eligible."""
    is_eligible = np.isin(np.arange(len(means)), eligible)
    worst = means.max() + (np.ptp(means) or np.abs(means).max() or 1)
    whole = checked_selection(target, np.where(is_eligible, means, worst))
    pairs = whole.pairs[is_eligible[whole.pairs].all(axis=1)]
    return Selection(whole.indices[is_eligible[whole.indices]], pairs)
