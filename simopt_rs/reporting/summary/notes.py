"""The sentences that follow the table."""

import math

import numpy as np

from simopt_rs.core.prose import counted
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import measures
from simopt_rs.simulators.remarks import SEEDING_IGNORED

#: From this many rivals within 2δ, the Bayesian confidence is worth a word of caution.
_CROWD = 10


def notes(result: Findings) -> list[str]:
    """What holds for this run in particular.

    Readers learn to skip what every run says, and then miss the note that matters. So general
    explanations belong in the full account, and only the blind spot is always here.
    """
    found = [
        *(f"Constraint: {constraint}." for constraint in result.procedure.constraints),
        _no_choice(result),
        _crowded(result),
        SEEDING_IGNORED if SEEDING_IGNORED in result.warnings else "",
        _discarded(result),
        result.blind_spot,
    ]
    return [note for note in found if note]


def warnings(result: Findings) -> list[str]:
    """Without those that head the result, or are usual enough to be a note."""
    said = {*result.faults, *left_out(result), SEEDING_IGNORED}
    return [warning for warning in result.warnings if warning not in said]


def left_out(result: Findings) -> tuple[str, ...]:
    """The data that do not count. The answer cannot be judged without them, so they come first."""
    if isinstance(result, Review):
        return result.left_out
    return ()


def how_it_was_read(result: Findings) -> list[str]:
    if not isinstance(result, Review):
        return []
    return [sentence for sentence in result.reading if sentence not in result.left_out]


def beyond_the_limit(result: Findings) -> int:
    """The discarded replications of a run with a limit. Without one, they matter to nobody."""
    is_limited = result.procedure.stopping.max_simulations < math.inf
    if not is_limited:
        return 0
    return result.discarded


def _discarded(result: Findings) -> str:
    count = beyond_the_limit(result)
    if not count:
        return ""
    return f"Not counted: {counted(count, 'replication')} that workers ran ahead and discarded."


def _no_choice(result: Findings) -> str:
    if not result.procedure.constraints or not result.indices:
        return ""
    if len(result.indices) != sum(result.feasible):
        return ""
    return "No others look feasible, so there was no further choice."


def _crowded(result: Findings) -> str:
    if result.guarantee != "bayesian" or not result.converged or not result.indices:
        return ""
    if not measures.seeks_the_best(result):
        return ""
    gaps = np.abs(result.means - result.means[result.indices[0]])
    is_close = (gaps > 0) & (gaps <= 2 * result.objectives[0].delta)
    rivals = int(np.sum(is_close & np.array(result.feasible)))
    if rivals < _CROWD:
        return ""
    return (
        f"With {rivals:,} rivals this close, the confidence can be too high. The frequentist "
        "guarantee allows for that, at the cost of more simulations."
    )
