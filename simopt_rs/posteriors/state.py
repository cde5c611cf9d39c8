"""What allocators and stopping rules are told of a run."""

from collections.abc import Callable

import attrs
import numpy as np

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Ints
from simopt_rs.posteriors.belief import Belief
from simopt_rs.targets.base import Selection


@attrs.frozen(kw_only=True, eq=False)
class State:
    """A read-only view of a run between two batches. Lower is always better here.

    There is one for each output that the question judges, and ``samples.context`` says which.

    Attributes
    ----------
    samples : Samples
        The observations, negated if the user maximises.
    belief : Belief
        What the posterior made of them.
    selection : Selection
        The answer if the run stopped now, and the pairs on which it rests.
    doubts : ndarray
        For each of those pairs, the chance that it fails by more than `delta` (1 − p in the
        paper).
    allowance : float
        A doubt small enough that the run is confident once no pair has more.
    confidence : float
        The bound on the probability that the selection is good.
    alpha : float
        The accepted chance of error.
    delta : float
        The indifference zone.
    simulations : int
        Replications so far.
    remaining : float
        Replications left before the simulation limit; infinite without one.
    elapsed : float
        Seconds since the run started.
    """

    samples: Samples
    belief: Belief
    selection: Selection
    doubts: Floats
    allowance: float
    confidence: float
    alpha: float
    delta: float
    simulations: int
    remaining: float
    elapsed: float
    _lacking: Callable[[], Ints] | None = None
    _deficit: Ints | None = None

    @property
    def counts(self) -> Ints:
        """The number of observations of each alternative."""
        return self.samples.counts

    @property
    def means(self) -> Floats:
        """The estimated means."""
        return self.belief.means

    @property
    def confident(self) -> bool:
        """Whether the confidence has reached 1 − α."""
        return reaches(self.confidence, self.alpha)

    @property
    def deficit(self) -> Ints:
        """The replications that each alternative needs before its statistics can be judged."""
        if self._deficit is None:
            return np.zeros_like(self.counts)
        return self._deficit

    @property
    def lacking(self) -> Ints:
        """What each still needs for no ``rare`` event to be missed, or its `deficit` if more."""
        if self._lacking:
            return self._lacking()
        return np.zeros_like(self.counts)

    @property
    def opportunity_cost(self) -> float:
        """The sum over the selection's pairs of the expected amount by which each is reversed."""
        differences = self.belief.difference(self.selection.first, self.selection.second)
        return float(differences.expected_excess().sum())


def reaches(confidence: float, alpha: float) -> bool:
    """Whether a confidence is at least 1 − α, rounding aside."""
    return confidence >= round(1 - alpha, 12)
