"""What a search hands back."""

import math
from typing import Any

import attrs
import numpy as np

from simopt_rs.api.result import Result
from simopt_rs.core.prose import counted
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.findings import Estimate
from simopt_rs.reporting import labels, text
from simopt_rs.reporting.numbers import rounded, with_margins


@attrs.frozen(eq=False)
class Ranking:
    """One generation as `Ranker.rank` ranked it. Arrays but `order` follow the candidates given.

    Attributes
    ----------
    order : ndarray of int
        The candidates' positions, best first.
    scores : ndarray
        Values in that order for an optimiser that minimises: the means, negated if maximising,
        and raised above all others if the candidate looks infeasible. They are finite even for
        an infinite candidate, which comes last of all.
    means : ndarray
        The estimated means, in the user's sign. Compare them within one generation only. A
        candidate that has given an infinite output has an infinite mean.
    counts : ndarray of int
        The replications behind each, earlier generations' included.
    """

    order: Ints
    scores: Floats
    means: Floats
    counts: Ints


@attrs.frozen(eq=False, repr=False)
class SearchResult:
    """The end of a search. It claims the best of the finalists, and no global optimum.

    Attributes
    ----------
    final : Result
        The selection among the finalists, on scenarios that the search never saw.
    estimate : Estimate or None
        The winner's mean with its 1 − α interval, from yet other scenarios, so free of the luck
        that helped it win. None if no finalist is feasible, or if a first winner proved infinite on
        these scenarios and used them up.
    simulations : int
        All replications: those of the search, the selection and the estimate.
    generations : int
        The generations ranked.
    seed : int
        The seed that repeats the search.
    infinite : int
        How many candidates gave an infinite output, and were taken to be the worst.
    suggested_simulations : int or None
        If the search had not settled or the selection fell short of its confidence, a
        `max_simulations` that is likely to do. None if neither happened, or if no budget would be
        sure to reach the confidence, as with δ = 0.
    settled : bool or None
        Whether `remaining_gap` is within δ, or with δ = 0 within 1 % of the winner's mean. None
        from a `Ranker`, which does not steer the search.
    remaining_gap : float or None
        Roughly by how much a longer search would improve on the winner, in the objective's units.
        It knows nothing of a better optimum elsewhere, and is infinite if the search cannot tell.
    settling_simulations : int or None
        If the search had not settled, the `max_simulations` to try next for that alone.
    failed : tuple of ModelError
        With ``skip_failed``, the first error of each candidate that was set aside.
    """

    final: Result
    estimate: Estimate | None
    simulations: int
    generations: int
    seed: int
    infinite: int = 0
    suggested_simulations: int | None = None
    settled: bool | None = None
    remaining_gap: float | None = None
    settling_simulations: int | None = None
    failed: tuple[ModelError, ...] = ()

    @property
    def selected(self) -> tuple[Any, ...]:
        """The winner, in a tuple as in `Result`."""
        return self.final.selected

    @property
    def confidence(self) -> float:
        """The confidence that no other finalist is better by more than δ."""
        return self.final.confidence

    @property
    def converged(self) -> bool:
        """As in `Result`. For whether the finalists are good ones, see `settled`."""
        return self.final.converged

    @property
    def valid(self) -> bool:
        """False if the search found faults in the model; `final` then lists them."""
        return self.final.valid

    def summary(self, *, full: bool = False) -> str:
        """What `print` shows. The `full` account is as in `Result.summary`."""
        if not self.valid:  # What the search estimates and advises rests on the faulty output too.
            return text.summary(attrs.evolve(self.final, seed=None), full)
        lines = [self._progress(), self._estimate(), self._advice()]
        if self.infinite:
            lines.append(f"Candidates left out for an infinite output: {self.infinite:,}.")
        if self.failed:
            first = self.failed[0]
            lines.append(
                f"Candidates left out because the model failed: {len(self.failed):,}. For "
                f"{first.label!r} it {first.problem.splitlines()[0].rstrip('.')}."
            )
        lines.append("The rest is about the finalists only.")
        final = attrs.evolve(self.final, seed=None)
        return f"{text.paragraphs(lines)}\n\n{text.summary(final, full)}"

    def _progress(self) -> str:
        effort = f"{counted(self.simulations, 'simulation')} (seed {self.seed})"
        if self.settled is None or self.remaining_gap is None:
            return f"The search took {effort}."
        if self.settled:
            return f"The search settled in {effort}, though a better design may lie elsewhere."
        if not self.final.indices:
            finding = "no finalist looks feasible, though other designs may be"
        elif math.isinf(self.remaining_gap):
            finding = "that is too few to tell how good the winner is"
        else:
            finding = f"a longer search may gain about {rounded(self.remaining_gap, digits=1)}"
        budget = self.settling_simulations
        return f"NOT SETTLED after {effort}: {finding}. Try max_simulations={budget}."

    def _estimate(self) -> str:
        if not self.estimate:
            return ""
        [mean] = with_margins(np.array([self.estimate]))
        name = labels.mean_name(self.final, self.final.objective)
        return f"On fresh scenarios, the winner's {name} is {mean}."

    def _advice(self) -> str:
        """What would make the selection among the finalists sure."""
        if self.converged:
            return ""
        if self.settling_simulations and self.suggested_simulations == self.settling_simulations:
            return ""  # The first line has said it.
        if self.suggested_simulations:
            return (
                f"To be sure which finalist is best, raise max_simulations to about "
                f"{self.suggested_simulations:,}."
            )
        remedy = "Set delta to the largest difference that you do not care about"
        if self.final.procedure.constraints:
            remedy += ", and a tolerance for each constraint"
        return f"No budget is sure to tell the finalists apart. {remedy}."

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<SearchResult selected={self.selected} estimate={self.estimate} "
            f"settled={self.settled} finalists={len(self.final.labels)} "
            f"confidence={self.confidence:.4f} simulations={self.simulations}>"
        )
