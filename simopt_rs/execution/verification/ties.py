"""Telling designs that seldom differ from a setting that never reaches the model."""

import math
from collections.abc import Callable, Sequence

from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.cells import Cell
from simopt_rs.execution.verification.examiner import FURTHER_SCENARIOS, Examiner
from simopt_rs.execution.verification.messages import Finding

#: A tie on so many scenarios is a fault by itself. Designs that differ on 3 % of them have done so
#: by then in 99 runs of 100.
_CONVINCING = 150


def examined(
    examiner: Examiner,
    known: Cell,
    cells: Sequence[Cell],
    scenarios: int,
    *,
    calls: float = math.inf,
    last: float = math.inf,
    elsewhere: Callable[[Cell], dict[str, float]] | None = None,
) -> Finding:
    """What to say of alternatives that have tied on the first `scenarios`, within so many `calls`.

    `cells` has one for each of them, and `known` is any cell with its values. No scenario from the
    `last` on exists. The other arguments are as for `Examiner.find_difference`.
    """
    affordable = max(calls - examiner.calls_to_test_use, 0) / 2
    further = int(min(affordable, last - scenarios, FURTHER_SCENARIOS))
    before = examiner.calls
    differing = examiner.find_difference(cells, scenarios, 2 * further, elsewhere)
    if differing is not None:
        return messages.seldom_differ(scenarios, differing)
    if scenarios + further >= _CONVINCING:
        return messages.identical(len(cells), scenarios)
    alternatives, left = [each.alternative for each in cells], calls - (examiner.calls - before)
    if examiner.ignores_its_alternative(known, alternatives, left):
        return messages.never_used(len(cells), scenarios)
    return messages.tied_so_far(list(known.margins), scenarios + further)
