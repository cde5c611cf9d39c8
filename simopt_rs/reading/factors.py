"""Finding the columns that make a replicated design, from the structure of their values.

Where replication numbers recur, they give the design away: a factor splits the rows into blocks
that each hold whole sets of them, and an output does not. Where they do not, a factor shows by a
regularity that chance would not give an output: equal counts, or its levels one after the other.

Odds and weights are decimal logarithms, so they add up, and 2 means a hundred to one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simopt_rs.core.types import Ints
from simopt_rs.reading.levels import count, first_rows, grouped, is_fixed

#: The odds at which a column is taken for a factor, and at which that is a second reading.
SURE, POSSIBLE = 2.0, 1.0
#: However promising its heading and values, a sure factor also needs a pattern of this weight.
_LEAST_WEIGHT = 0.3
#: The weight of nearly even counts in no particular order.
_EVEN_WEIGHT = -0.7
#: Patterns of this weight are all plainly no accident, and only the prior ranks them.
PLAIN = 3.0
#: A design may have lost all runs but one, yet most rows belong to replicated designs.
_LONE_ROWS = 0.2
#: Counts within this ratio are those of an even plan that lost a few runs.
NEARLY_EVEN = 0.7
#: Unequal counts of a factor's levels stay within this ratio; the tails of a count do not.
_UNEVEN = 5
#: Beyond this, a smaller chance says nothing more.
_TINY = 1e-30


class PossibleFactor(NamedTuple):
    codes: Ints
    #: The odds of that, before looking at how its values are spread over the rows.
    prior: float
    #: Whether it stands where factors do.
    placed: bool
    #: Whether it holds true and false.
    is_switch: bool


class Found(NamedTuple):
    #: A code for each row.
    designs: Ints
    #: Whether no design has an id twice.
    distinct: bool
    #: Columns that could well be further factors, the likeliest first.
    doubtful: list[int]


def find(columns: Mapping[int, PossibleFactor], given: Sequence[Ints], ids: Ints | None) -> Found:
    """Split the rows, in the order in which they were run, into designs.

    `given` holds at least one key that is known to tell designs apart; it may be constant.
    """
    designs = grouped(*given)
    if ids is not None and count(ids) < len(ids):
        return _split(columns, designs, ids)
    for position in _stand_ins(columns, designs):
        others = {k: each for k, each in columns.items() if k != position}
        found = _split(others, designs, columns[position].codes)
        if found.distinct and found.designs.any():
            return found
    return _split(columns, designs, None)


def _stand_ins(columns: Mapping[int, PossibleFactor], blocks: Ints) -> list[int]:
    """Columns that may recur as ids do, such as the arrivals that all designs share.

    They are as regular as factors, but each design has each of their values once.
    """
    levels = {k: count(each.codes) for k, each in columns.items()}
    most_designs = count(blocks) * math.prod(levels.values())
    found = []
    for position, column in columns.items():
        tally = np.bincount(grouped(column.codes))
        could_complete = tally.max() * levels[position] <= most_designs
        even = len(tally) > 2 and np.median(tally) == tally.max()
        if could_complete and even and column.prior < POSSIBLE:
            found.append(position)
    return sorted(found, key=lambda k: (columns[k].prior, -levels[k]))[:2]


def _split(columns: Mapping[int, PossibleFactor], designs: Ints, shared: Ints | None) -> Found:
    """Take one factor after another, until no design has one of the `shared` ids twice."""
    left = dict(columns)
    while shared is None or count(designs, shared) < len(shared):
        left = {k: each for k, each in left.items() if not is_fixed(each.codes, designs)}
        weights = {k: regularity(designs, each.codes) for k, each in left.items()}
        odds = {k: left[k].prior + weights[k] for k in left}
        # An output that follows a factor looks regular too, until the factor has been taken.
        ranks = {k: left[k].prior + min(weights[k], PLAIN) for k in left}
        ranked = sorted(left, key=lambda k: (not left[k].placed, -ranks[k], -weights[k]))
        factors = [k for k in ranked if odds[k] >= SURE and weights[k] >= _LEAST_WEIGHT]
        if shared is not None:
            eligible = [k for k in ranked if designs.any() or math.isfinite(weights[k])]
            whole = [k for k in eligible if _keeps_sets_whole(designs, left[k].codes, shared)]
            factors = whole or factors
        if not factors:
            # Shuffled, and with a few runs lost, a switch shows nothing but its place.
            even = [k for k in left if left[k].placed and weights[k] >= _EVEN_WEIGHT]
            switches = [k for k in even if left[k].is_switch]
            doubtful = [k for k in ranked if odds[k] >= POSSIBLE or k in switches]
            return Found(designs, shared is None, doubtful)
        designs = grouped(designs, left.pop(factors[0]).codes)
    return Found(designs, True, _nested(left, designs))


def _nested(columns: Mapping[int, PossibleFactor], designs: Ints) -> list[int]:
    """Factors that the ids do not give away, as they go on counting from one level to the next."""
    # Designs that share scenarios repeat any accident of these, so only one of them is evidence.
    rows = np.flatnonzero(designs == np.bincount(designs).argmax())
    found = []
    for position, column in columns.items():
        codes = column.codes[rows]
        in_stretches = np.count_nonzero(np.diff(codes)) == count(codes) - 1
        may_be_factor = math.isfinite(column.prior)
        if may_be_factor and in_stretches and regularity(np.zeros_like(codes), codes) >= PLAIN:
            found.append(position)
    return found


def _keeps_sets_whole(blocks: Ints, codes: Ints, ids: Ints) -> bool:
    return _fewest_designs(grouped(blocks, codes), ids) == _fewest_designs(blocks, ids)


def _fewest_designs(blocks: Ints, ids: Ints) -> int:
    """The fewest designs that these blocks can hold, if none has an id twice."""
    cells = grouped(blocks, ids)
    most = np.zeros(int(blocks.max()) + 1, dtype=np.intp)
    np.maximum.at(most, blocks, np.bincount(cells)[cells])
    return int(most.sum())


def regularity(blocks: Ints, codes: Ints) -> float:
    """How much likelier a factor is than an output to split the blocks of rows in this way."""
    parts = grouped(blocks, codes)
    sizes = np.bincount(parts)
    splits_nothing = len(sizes) == blocks.max() + 1
    if splits_nothing or (sizes == 1).sum() > _LONE_ROWS * len(parts):
        return -math.inf
    owners = blocks[first_rows(parts)]
    by_block = np.argsort(blocks, kind="stable")
    balance = _balance(sizes, owners, count(codes))
    order = _order(parts[by_block], codes[by_block], sizes, owners)
    return math.log10(balance) + math.log10(order)


def _balance(sizes: Ints, owners: Ints, levels: int) -> float:
    """The likelihood ratio of the parts' sizes. `owners` has the block of each part.

    Most experiments have equal counts, some lost a few runs, and a few are lopsided.
    """
    rows, splits = np.bincount(owners, sizes), np.bincount(owners)
    fair = (rows / splits)[owners]
    if (sizes == fair).all() and (splits == levels).all():
        ways = special.gammaln(rows + 1).sum() - special.gammaln(sizes + 1).sum()
        chance = math.exp(ways - rows.sum() * math.log(levels))
        # That is the chance for an output whose values are equally likely, and few are.
        return 0.3 + 2 / max(chance, _TINY)
    if sizes.min() < max(2, sizes.max() / _UNEVEN):
        return 0.03
    if sizes.min() < NEARLY_EVEN * sizes.max():
        return 0.3
    chi_square = ((sizes - fair) ** 2 / fair).sum()
    # Counts are whole, so even a perfect balance has some probability.
    rounding = ((splits - 1) * splits / rows).sum() / 2
    chance = float(special.chdtr(len(sizes) - len(rows), chi_square + rounding))
    return 0.3 + 0.2 / max(chance, _TINY)


def _order(parts: Ints, codes: Ints, sizes: Ints, owners: Ints) -> float:
    """The likelihood ratio of the order of the rows, which are sorted by block.

    Many experiments take the levels in stretches or in turn, some nearly so, and many are shuffled.
    """
    rows = np.bincount(owners, sizes)
    neighbours = len(parts) - len(rows)
    changes = np.count_nonzero(np.diff(parts)) - len(rows) + 1
    expected = len(parts) - (sizes**2 / rows[owners]).sum()
    if changes > expected:
        starts = np.cumsum(rows[:-1], dtype=np.intp)
        if (codes[starts] != codes[0]).any():
            return 0.4  # A cycle that runs on from block to block is one of workers, or of days.
        chance, exact = _cycling(codes, len(rows))
    else:
        chance = float(special.bdtr(changes, neighbours, min(1.0, expected / neighbours)))
        exact = changes == len(sizes) - len(rows)
    if exact:
        share = 0.4
    else:
        share = 0.01
    return 0.4 + share / max(chance, _TINY)


def _cycling(codes: Ints, blocks: int) -> tuple[float, bool]:
    """The chance that each value tells the next as well as here, and whether it always does."""
    pairs = grouped(codes[:-1], codes[1:])
    usual = np.zeros(int(codes.max()) + 1, dtype=np.intp)
    np.maximum.at(usual, codes[:-1], np.bincount(pairs)[pairs])
    # Each level's first successor is right by definition, and a block may start anywhere.
    trials = len(pairs) - int(np.count_nonzero(usual)) - blocks + 1
    misses = max(0, len(pairs) - int(usual.sum()) - blocks + 1)
    commonest = np.bincount(codes).max() / len(codes)
    return float(special.bdtr(misses, max(trials, misses), 1 - commonest)), misses == 0


def fewest(keys: Mapping[int, Ints], kept: Sequence[int], designs: Ints) -> list[int]:
    """Of the columns that are fixed within designs, as few as tell them all apart.

    They are dropped in the order of `keys`.
    """
    rows = first_rows(designs)
    needed = {k: codes[rows] for k, codes in keys.items()}
    for column in keys:
        others = [codes for k, codes in needed.items() if k != column]
        if column not in kept and count(np.zeros_like(rows), *others) == len(rows):
            del needed[column]
    return sorted(needed)
