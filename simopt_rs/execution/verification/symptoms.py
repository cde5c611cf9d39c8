"""Faults that show in the outputs themselves, with no cell repeated."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from simopt_rs.core.samples import statistics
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


def has_varied(table: Table, names: Collection[str]) -> bool:
    """Whether some alternative has given two different values of one of these outputs."""
    return any(
        len(row) > 1 and row.min() < row.max() for name in names for row in _rows(table[name])
    )


def all_tie(table: Table, used: Collection[str], alternatives: Sequence[Any]) -> bool:
    """Whether the alternatives agree in every output, on values too varied to agree by chance."""
    if not all(map(_is_identical, table.values())):
        return False
    return any(_is_telling(table[name]) for name in used) and _are_distinct(alternatives)


def diagnosis(
    table: Table,
    used: Sequence[str],
    figures: Sequence[str],
    alternatives: Sequence[Any],
    examiner: Examiner,
    examine_tie: Callable[[int], Finding | None],
) -> Finding | None:
    """What the outputs that are `used` say about the model. `alternatives` are the rows'.

    `figures` are the names that the question has for them. `examine_tie` is told the scenarios on
    which all have tied, and looks further.
    """
    if not used:
        return None
    scenarios = min(len(row) for name in used for row in table[name])
    constant = is_constant(table, used)
    if constant and examiner.fixed_seed:
        return messages.reseeds(examiner.fixed_seed, scenarios)
    if all_tie(table, used, alternatives):
        return examine_tie(scenarios)
    identical = [name for name in table if _is_identical(table[name])]
    if identical and _are_distinct(alternatives):
        are_all = len(identical) == len(table)
        if are_all and constant and not (examiner.may_be_random or examiner.has_cases):
            return messages.identical(len(alternatives), scenarios)
        if are_all and not constant:
            return messages.tied(len(alternatives), used, scenarios)
        suspects = set(identical) - _shared_by_ratios(table, figures, identical)
        telling = [name for name in used if name in suspects and _is_telling(table[name])]
        if telling:
            return messages.tied(len(alternatives), telling, scenarios)
    if constant:
        return _of_constant_outputs(used, scenarios, examiner)
    return None


def _shared_by_ratios(table: Table, figures: Sequence[str], identical: Sequence[str]) -> set[str]:
    """The sides of ratios that all designs may well share, as they do their customers."""
    shared = set()
    for figure in figures:
        statistic = statistics.parse(figure, table)
        if not isinstance(statistic, statistics.Ratio):
            continue
        numerator, denominator = statistic.sources
        if numerator not in identical:
            shared.add(denominator)
        elif denominator not in identical and has_varied(table, [denominator]):
            shared.add(numerator)
    return shared


def _of_constant_outputs(used: Sequence[str], scenarios: int, examiner: Examiner) -> Finding:
    if examiner.has_cases:
        return messages.ignores_its_case(scenarios)
    if examiner.follows_its_seed:
        return messages.met_no_event(used, scenarios)
    if examiner.may_be_random:
        return messages.ignores_its_seed(used, scenarios, examiner.seeds_globals)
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
    """Whether the values that at least two rows have are varied enough."""
    second_longest = int(np.argsort(samples.counts)[-2:][0])
    shared = _row(samples, second_longest)
    return len(np.unique(shared)) >= _TELLING_VALUES


def _are_distinct(alternatives: Sequence[Any]) -> bool:
    return len({fingerprint(each) for each in alternatives[:_COMPARED]}) > 1
