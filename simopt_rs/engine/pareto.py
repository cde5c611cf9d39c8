"""The answer to several objectives: a set that covers all the others, with none of it beaten.

A member *covers* a design if it is no worse by more than δ on every objective. It *stands* against
a design if it is so on any one. Both are made of ordinary claims.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from simopt_rs.core.errors import InputError
from simopt_rs.core.student import StudentT
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.engine.claims import (
    Answer,
    Claims,
    Evidence,
    breach_doubts,
    limit_claims,
    looks_feasible,
)
from simopt_rs.targets.ranks import MAX_PAIRS

#: Claims are chosen by their own doubts up to this many, and beyond it by the separate errors.
_EXACT_PAIRS = 6000
#: A front of more designs than this is first thinned, to within half of each δ.
_CROWD = 200
#: A claim with this much doubt, which the estimates contradict, is taken to be false.
_HOPELESS = 0.99
#: The doubt that such a claim is given. At its own doubt of about 1 it could be preferred to
#: several open claims, and the run would then try for ever to prove it.
_NEVER = 1e6


def pareto_answer(
    objectives: Sequence[Evidence], limits: Sequence[Evidence], spare: float
) -> Answer:
    """`spare` is the doubt that the answer may take on to be smaller by one member."""
    means = np.column_stack([each.belief.means for each in objectives])
    size = len(means)
    feasible = looks_feasible(limits, size)
    front = _front(means, np.flatnonzero(feasible), 0.0)
    if len(front) > _CROWD:
        front = _front(means, front, np.array([each.criterion.margin / 2 for each in objectives]))
    if len(front) * size > MAX_PAIRS:
        raise InputError(
            f"About {len(front):,} of the {size:,} alternatives are on the Pareto front, which "
            f"takes over {MAX_PAIRS:,} comparisons. Raise each δ, or screen the alternatives."
        )
    doubts = np.array(
        [_doubts(each, front, _EXACT_PAIRS // len(objectives)) for each in objectives]
    )
    covers, stands = doubts.sum(axis=0), doubts.min(axis=0)
    kept = _pruned(front, covers[:, feasible], stands[:, feasible], np.flatnonzero(feasible), spare)
    members, doubts, covers, stands = front[kept], doubts[:, kept], covers[kept], stands[kept]

    # One that looks infeasible is set aside as the others are (option 0), or as breaking a limit.
    outsiders = np.flatnonzero(~feasible)
    options = breach_doubts(limits, outsiders)
    cheapest = covers[:, outsiders].min(axis=0, initial=np.inf)
    options[0] = np.where(cheapest < 0.5, cheapest + stands[:, outsiders].sum(axis=0), np.inf)
    reasons = options.argmin(axis=0)
    compared = np.ones(size, dtype=bool)
    compared[outsiders[reasons > 0]] = False

    claimed = np.zeros(doubts.shape, dtype=bool)
    np.put_along_axis(claimed, doubts.argmin(axis=0)[None], True, axis=0)
    left_out = np.setdiff1d(np.flatnonzero(compared), members)
    if len(members):
        coverers = covers[:, left_out].argmin(axis=0)
    else:
        coverers = left_out
    claimed[:, coverers, left_out] = True
    claimed &= compared & (members[:, None] != np.arange(size))
    claims = []
    for evidence, chosen in zip(objectives, claimed, strict=True):
        places, rivals = np.nonzero(chosen)
        pairs = np.column_stack([members[places], rivals])
        claims.append(Claims(evidence, pairs, evidence.doubt(pairs)))
    claims += limit_claims(limits, members, outsiders, reasons)
    return Answer(members, tuple(claims), np.column_stack([members[coverers], left_out]))


def _front(means: Floats, rows: Ints, margin: Floats | float) -> Ints:
    """Those of the rows that no earlier one matches on every objective, by the first objective."""
    rows = rows[np.lexsort(means[rows].T[::-1])]
    front = []
    while len(rows):
        front.append(rows[0])
        rows = rows[(means[rows] + margin < means[rows[0]]).any(axis=1)]
    return np.array(front, dtype=np.intp)


def _doubts(evidence: Evidence, front: Ints, exact_pairs: int) -> Floats:
    """The doubt that each of the front is no worse than each alternative, to choose claims by."""
    means, variances = evidence.belief.means, evidence.belief.variances
    apart = StudentT(means[front, None] - means, variances[front, None] + variances)
    doubts: Floats = scipy.special.ndtr(-apart.margin(evidence.criterion.margin))
    near = np.argsort(-evidence.samples.counts, kind="stable")[: exact_pairs // max(len(front), 1)]
    pairs = np.column_stack([front.repeat(len(near)), np.tile(near, len(front))])
    doubts[:, near] = evidence.doubt(pairs).reshape(len(front), len(near))
    doubts[(doubts > _HOPELESS) & (apart.location > evidence.criterion.margin)] = _NEVER
    doubts[np.arange(len(front)), front] = 0
    return doubts


def _pruned(front: Ints, covers: Floats, stands: Floats, rows: Ints, spare: float) -> Bools:
    """Which of the front to keep.

    Dropping a member saves the doubts that it stands against the others. It adds the doubts of
    having other members cover it, and the designs that it covered. The member with the least net
    cost is dropped, for as long as that cost is at most `spare`.
    """
    kept, own = np.ones(len(front), dtype=bool), np.searchsorted(rows, front)
    saving, covers = stands.sum(axis=1), covers.copy()
    while kept.sum() > 1:
        two = np.argpartition(covers, 1, axis=0)[:2]
        best, second = np.take_along_axis(covers, two, axis=0)
        cost = np.where(kept, np.bincount(two[0], second - best, len(front)) - saving, np.inf)
        # However much it would save, a member stays unless another probably covers it.
        cost[second[own] >= 0.5] = np.inf
        if cost.min() > spare:
            break
        dropped = len(cost) - 1 - int(cost[::-1].argmin())
        kept[dropped], covers[dropped] = False, np.inf
    return kept
