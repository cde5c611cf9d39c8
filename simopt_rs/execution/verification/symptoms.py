"""Faults that show in the outputs themselves, with no cell repeated."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from simopt_rs.core.samples.samples import Samples, cells, has_lists
from simopt_rs.core.types import Floats
from simopt_rs.execution.fingerprint import fingerprint
from simopt_rs.execution.verification import messages
from simopt_rs.execution.verification.cells import digest
from simopt_rs.execution.verification.examiner import Examiner
from simopt_rs.execution.verification.messages import Finding

#: For each output, a row of values per alternative, from scenario 0 on.
Table: TypeAlias = Mapping[str, Samples]

#: Outputs with fewer distinct values than this, such as a success or a failure, often tie.
_TELLING_VALUES = 5
#: So many alternatives are enough to see that the user has not just listed one twice.
_COMPARED = 20


def is_constant(table: Table, used: Collection[str]) -> bool:
    """Whether no alternative has ever given two different values of these outputs."""
    rows = (row for name in used for row in _rows(table[name]))
    return bool(used) and all(len(row) > 1 and row.min() == row.max() for row in rows)


def diagnosis(
    table: Table,
    used: Collection[str],
    alternatives: Sequence[Any],
    examiner: Examiner,
    find_difference: Callable[[int], int | None],
) -> Finding | None:
    """What the outputs that are `used` say about the model. `alternatives` are the rows'.

    `find_difference` looks for a scenario, from the one given, on which they do not tie.
    """
    if not used:
        return None
    scenarios = min(len(row) for name in used for row in table[name])
    constant = is_constant(table, used)
    if constant and examiner.fixed_seed:
        return messages.reseeds(examiner.fixed_seed, scenarios)
    identical = [name for name in table if _is_identical(table[name])]
    if identical and _are_distinct(alternatives):
        all_tie = len(identical) == len(table)
        if all_tie and constant and not examiner.may_be_random:
            return messages.identical(len(alternatives), scenarios)
        telling = [name for name in used if name in identical and _is_telling(table[name])]
        if all_tie and telling:
            return _of_a_tie(len(alternatives), scenarios, find_difference(scenarios))
        if all_tie and not constant:
            return messages.tied(len(alternatives), list(used), scenarios)
        if telling:
            return messages.tied(len(alternatives), telling, scenarios)
    if constant:
        return _of_constant_outputs(scenarios, examiner)
    return None


def _of_a_tie(alternatives: int, scenarios: int, differing_scenario: int | None) -> Finding:
    if differing_scenario is None:
        return messages.identical(alternatives, scenarios)
    return messages.seldom_differ(scenarios, differing_scenario)


def _of_constant_outputs(scenarios: int, examiner: Examiner) -> Finding:
    if examiner.has_cases:
        return messages.ignores_its_case(scenarios)
    if examiner.may_be_random:
        return messages.ignores_its_seed(scenarios, examiner.seeds_globals)
    return messages.deterministic(scenarios)


def _row(samples: Samples, row: int) -> Floats:
    """A row in which each list is replaced by its digest."""
    values = cells(samples, row)
    if has_lists(values):
        return np.array([digest(value) for value in values])
    return samples[row]


def _rows(samples: Samples) -> Iterator[Floats]:
    return (_row(samples, row) for row in range(len(samples)))


def _is_identical(samples: Samples) -> bool:
    longest = _row(samples, int(samples.counts.argmax()))
    return all(np.array_equal(row, longest[: len(row)], equal_nan=True) for row in _rows(samples))


def _is_telling(samples: Samples) -> bool:
    shared = _row(samples, 0)[: samples.counts.min()]
    return len(np.unique(shared)) >= _TELLING_VALUES


def _are_distinct(alternatives: Sequence[Any]) -> bool:
    return len({fingerprint(each) for each in alternatives[:_COMPARED]}) > 1
