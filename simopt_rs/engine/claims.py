"""Claims, and the confidence that they leave.

Every answer rests on claims of one form: on this output, row i is no worse than row j by more than
the criterion's margin. A row is an alternative, or a constraint's limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Bools, Floats, Guarantee, Ints
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.belief import Belief
from simopt_rs.targets.question import Criterion


class Evidence(NamedTuple):
    """What is known about one criterion. Lower is better, and a limit is the samples' last row."""

    criterion: Criterion
    samples: Samples
    belief: Belief
    #: What the samples were made from.
    table: Table
    #: Multiplies the odds against each claim.
    caution: float = 1

    def doubt(self, pairs: Ints) -> Floats:
        doubts = self.bare_doubt(pairs[:, 0], pairs[:, 1], self.criterion.margin)
        if self.caution == 1:
            return doubts
        return self.caution * doubts / (1 + (self.caution - 1) * doubts)

    def bare_doubt(self, first: Ints, second: Ints, margin: float) -> Floats:
        """The belief's doubt without the caution, but with what pseudo-values cannot show."""
        doubts = self.belief.doubt(first, second, margin)
        table = self.table
        if not table.approximate:
            return doubts
        # The value that is appended is for a limit's row.
        unseen = np.append(self.criterion.sign * table.unseen, 0)
        premature = np.append(table.deficit > 0, False)
        penalty = self._bias_penalty(unseen, first, second)
        factor = self.error_factors(first, second)
        is_affected = (penalty > 0) | (factor > 1)
        if is_affected.any():
            found = self.belief.difference(first, second)
            widened = StudentT(found.location + penalty, found.variance * factor**2, found.dof)
            doubts = np.maximum(doubts, is_affected * widened.exceeds(margin))
        return np.where(premature[first] | premature[second], 1.0, doubts)

    def error_factors(self, first: Ints, second: Ints | int) -> Floats:
        """By what each pair's standard error is multiplied; see `Table.error_factors`."""
        factors = np.append(self.table.error_factors, 1)
        return np.asarray(np.maximum(factors[first], factors[second]))

    def _bias_penalty(self, unseen: Floats, first: Ints, second: Ints) -> Floats:
        """By how much unseen tails could move each pair against its claim. Like ones cancel."""
        up, down = unseen.clip(min=0), (-unseen).clip(min=0)
        counts = self.samples.counts.clip(min=1)
        first_worse = (up[first] - up[second]).clip(min=0) / counts[first]
        second_better = (down[second] - down[first]).clip(min=0) / counts[second]
        return np.asarray(first_worse + second_better)

    def within_limit(self, rows: Ints) -> Ints:
        """The pairs that claim these rows to meet the limit. Reversed, they claim a breach."""
        return np.column_stack([rows, np.full(len(rows), len(self.samples) - 1)])


class Claims(NamedTuple):
    """Pairs that must all hold on one criterion, with their doubts."""

    evidence: Evidence
    pairs: Ints
    doubts: Floats


class Answer(NamedTuple):
    """A selection, and the claims that make it good."""

    indices: Ints
    claims: tuple[Claims, ...]
    #: With several objectives, each (member, design that it covers).
    covers: Ints = np.empty((0, 2), dtype=np.intp)
    #: A warning, if something had to be assumed about the target.
    assumption: str | None = None


def looks_feasible(limits: Sequence[Evidence], size: int) -> Bools:
    """Which alternatives are estimated to be on the safe side of every limit row."""
    looks = np.ones(size, dtype=bool)
    for each in limits:
        looks &= each.belief.means[:-1] <= each.belief.means[-1]
    return looks


def breach_doubts(limits: Sequence[Evidence], rows: Ints) -> Floats:
    """The options for setting these rows aside: 0 is left open, and k is breaking the kth limit."""
    options = np.full((1 + len(limits), len(rows)), np.inf)
    for position, limit in enumerate(limits, 1):
        options[position] = limit.doubt(limit.within_limit(rows)[:, ::-1])
    return options


def limit_claims(
    limits: Sequence[Evidence], inside: Ints, outsiders: Ints, reasons: Ints
) -> list[Claims]:
    """Claim that some rows meet every limit, and each outsider breaks the one of its option."""
    claims = []
    for position, limit in enumerate(limits, 1):
        breaches = limit.within_limit(outsiders[reasons == position])[:, ::-1]
        pairs = np.concatenate([limit.within_limit(inside), breaches])
        claims.append(Claims(limit, pairs, limit.doubt(pairs)))
    return claims


def bound(
    doubts: Sequence[Floats], guarantee: Guarantee, alpha: float, hypotheses: int
) -> tuple[float, float]:
    """The confidence that these doubts leave, and the doubt that each claim may keep.

    Posterior probabilities add up over the claims made (Bonferroni). Anytime p-values must cover
    all the `hypotheses` that could have misled the run, whether or not it claims them.
    """
    if len(doubts) == 1:
        flat = doubts[0]
    else:
        flat = np.concatenate(doubts)
    if guarantee == "frequentist":
        error, shares = hypotheses * float(flat.max(initial=0)), hypotheses
    else:
        error, shares = float(flat.sum()), len(flat)
    if not error >= 0:
        raise InputError(f"The posterior gave doubts that are negative or NaN: {flat}.")
    return round(max(0.0, 1 - error), 12), alpha / max(shares, 1)
