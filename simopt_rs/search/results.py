"""What a search hands back."""

from typing import Any

import attrs
import numpy as np

from simopt_rs.api.result import Result
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.findings import Estimate
from simopt_rs.reporting import labels, measures, text
from simopt_rs.reporting.numbers import number_format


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
        If the selection fell short of its confidence, a `max_simulations` that is likely to reach
        it. None if it did not, or if no budget would be sure to, as with δ = 0.
    """

    final: Result
    estimate: Estimate | None
    simulations: int
    generations: int
    seed: int
    infinite: int = 0
    suggested_simulations: int | None = None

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
        """Whether that reached 1 − α."""
        return self.final.converged

    def __str__(self) -> str:
        final = self.final
        lines = [
            f"The search ran {self.generations:,} generations and {self.simulations:,} simulations "
            f"in all (seed {self.seed}). What follows is about its finalists "
            "only: a better solution may exist."
        ]
        if self.estimate:
            value, low, high = map(number_format(np.array([self.estimate])), self.estimate)
            lines.append(
                f"On scenarios that played no part in choosing it, the winner's "
                f"{labels.mean_name(final, final.objective)} is {value} "
                f"({measures.level(final)} interval "
                f"{low} to {high})."
            )
        if self.infinite:
            lines.append(f"Candidates left out for an infinite output: {self.infinite:,}.")
        if self.suggested_simulations:
            lines.append(
                f"To reach a confidence of {measures.level(final)}, raise max_simulations to "
                f"about {self.suggested_simulations:,}, or accept a larger delta"
                f"{' or tolerance' * bool(final.procedure.constraints)}."
            )
        elif not self.converged:
            lines.append(
                "No budget is sure to settle this, as the finalists may be tied or right at a "
                "limit. Set delta to the largest difference that you do not care about"
                f"{', and a tolerance for each constraint' * bool(final.procedure.constraints)}."
            )
        return f"{text.paragraphs(lines)}\n\n{text.summary(attrs.evolve(final, seed=None))}"

    def __repr__(self) -> str:
        return (
            f"<SearchResult selected={self.selected} estimate={self.estimate} "
            f"confidence={self.confidence:.4f} simulations={self.simulations}>"
        )
