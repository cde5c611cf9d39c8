"""From tables to their runs: take the one reading that passes the test, or else refuse."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.reading import candidates, headings, tools, validation
from simopt_rs.reading.errors import AmbiguousInput, Arguments
from simopt_rs.reading.formats import numbers
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts import long, packed, rows, stacked, summaries, wide
from simopt_rs.reading.levels import count, grouped
from simopt_rs.reading.readings import Reading
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.runs import Runs
from simopt_rs.reading.table import Table, folded, joined
from simopt_rs.reading.validation import ValidationFailure


class _Member(NamedTuple):
    table: Table
    #: Its reading as a wide table, if that has passed; or else what spoke against one.
    as_wide: Reading | None
    failure: ValidationFailure | None


def read(tables: Iterable[Table], hints: Hints) -> Iterator[tuple[Table, Runs]]:
    """Long tables with the same headings are read as one, as a factor may vary between them."""
    tables = [prepared(table, hints) for table in tables]
    groups: dict[object, list[_Member]] = {}
    for position, table in enumerate(tables):
        member = _tried_as_wide(Roles(table, hints, alone=len(tables) == 1))
        key: object = position
        if not member.as_wide:
            key = tuple(sorted(map(folded, table.header)))
        groups.setdefault(key, []).append(member)
    for members in groups.values():
        first = members[0]
        if first.as_wide:
            yield first.table, wide.runs(first.as_wide)
            continue
        _check_different([each.table for each in members])
        table = joined([each.table for each in members])
        reading = _chosen(Roles(table, hints, alone=len(groups) == 1), first.failure)
        _warn_of_doubts(reading)
        yield table, long.runs(reading)


def prepared(table: Table, hints: Hints) -> Table:
    """The table without its summary rows, and with a column for each output."""
    if table.known is None:
        summaries.drop_rows(table)
    if table.known is None and hints.layout != "wide":
        table = tools.from_table(table, hints) or rows.melted(table, hints) or table
    if not len(table):
        raise InputError(f"{table.source} has a header but no replications.")
    if table.known is None:
        table = packed.unpacked(table, hints) or table
    roles = Roles(table, hints)
    names = {*roles.wordy, *roles.numberings, *roles.stated_ids, *roles.stated_factors}
    values = [k for k in range(len(table.header)) if k not in names]
    # A label such as 1.5 says little about how the results are written.
    values.sort(key=lambda k: headings.is_alternative(table.header[k]))
    table.decimal = hints.decimal or numbers.decimal_mark(table, values)
    if table.decimal == ",":
        table.notes.append("The decimal mark is a comma.")
    elif table.delimiter is not None:
        table.notes.append("The decimal mark is a point.")
    if hints.layout == "wide":
        return table
    return stacked.unstacked(roles) or table


def _tried_as_wide(roles: Roles) -> _Member:
    reading = candidates.as_wide(roles)
    if reading:
        failure = validation.validate(reading)
    else:
        failure = None
    if failure and (failure.final or roles.hints.layout == "wide"):
        raise AmbiguousInput(failure.problem, *failure.fixes)
    if failure:
        return _Member(roles.table, as_wide=None, failure=failure)
    return _Member(roles.table, as_wide=reading, failure=None)


def _chosen(roles: Roles, not_wide: ValidationFailure | None) -> Reading:
    """The only reading that passes, in the first group of rivals where any does."""
    failed: list[tuple[Reading, ValidationFailure]] = []
    by_other_ids = ([each] for each in candidates.by_other_ids(roles))
    for rivals in itertools.chain(candidates.as_long(roles), by_other_ids):
        verdicts = [(each, validation.validate(each)) for each in rivals]
        passed = _distinct([each for each, failure in verdicts if failure is None])
        if len(passed) == 1:
            if not_wide:
                roles.table.notes.append(not_wide.problem)
            return passed[0]
        if passed:
            raise _refusal(passed[0], _rivalry(passed), [each.arguments for each in passed], None)
        failed += [(each, failure) for each, failure in verdicts if failure]
        if any(failure.final for _, failure in failed):
            break
    reading, failure = next((each for each in failed if each[1].final), failed[0])
    fixes = [fix for _, each in failed for fix in each.fixes]
    guesses = list(candidates.guesses(reading))
    # A column that could pair the runs is worth more than giving up the pairing.
    pairings = [each for each in guesses if "replication" in each and not failure.final]
    raise _refusal(reading, failure.problem, [*pairings, *fixes, *guesses], not_wide)


def _distinct(readings: list[Reading]) -> list[Reading]:
    """Of readings that give the same alternatives, the first."""
    kept: list[Reading] = []
    for reading in readings:
        if not any(_have_same_alternatives(reading, other) for other in kept):
            kept.append(reading)
    return kept


def _have_same_alternatives(one: Reading, other: Reading) -> bool:
    ours, theirs = (grouped(*each.roles.design_keys(each.label_columns)) for each in (one, other))
    return count(ours) == count(theirs) == count(ours, theirs)


def _rivalry(readings: list[Reading]) -> str:
    roles = readings[0].roles
    factors = [set(each.factors) for each in readings]
    disputed = sorted(set.union(*factors) - set.intersection(*factors))
    doubt = "could be among the factors that name the alternative, or not"
    if set(disputed) <= set(roles.instances):
        doubt = "could name what the designs are compared on (--replication), or be a factor"
    return (
        f"{roles.table.source} can be read in more than one way: "
        f"{series(map(repr, roles.names(disputed)))} {doubt}. To name the factors, give "
        "--alternative once for each."
    )


def _refusal(
    reading: Reading, problem: str, fixes: list[Arguments], not_wide: ValidationFailure | None
) -> AmbiguousInput:
    if not_wide:
        problem = f"{not_wide.problem} {problem}"
        fixes = [*not_wide.fixes, *fixes]
    return AmbiguousInput(problem + reading.description(), *fixes)


def _warn_of_doubts(reading: Reading) -> None:
    """The designs are named, but a further column has the look of a factor."""
    roles = reading.roles
    doubtful = dict.fromkeys([*reading.doubtful, *validation.crossing(reading)])
    if doubtful:
        names = series(map(repr, roles.names(list(doubtful))))
        roles.table.warnings.append(
            f"The runs of an alternative differ in {names}, which has the look of a factor. If it "
            "is one, designs are being pooled: name all the factors with --alternative."
        )


def _check_different(tables: list[Table]) -> None:
    if len(tables) == 1 or tables[0].keyed:
        return
    seen: dict[object, Table] = {}
    for table in tables:
        key = len(table), *(tuple(cells[:100]) for cells in table.columns)
        twin = seen.setdefault(key, table)
        if twin is not table and twin.columns == table.columns:
            raise InputError(f"{table.source} is a copy of {twin.source}. Give only one of them.")
