"""Reasons not to accept the experiment that was worked out, or to warn of it."""

from collections.abc import Callable

from simopt_rs.core.prose import series
from simopt_rs.reading import headings
from simopt_rs.reading.columns import Columns
from simopt_rs.reading.designs import Naming
from simopt_rs.reading.errors import MEANS_ONLY, AmbiguousInput, described
from simopt_rs.reading.experiment import Experiment
from simopt_rs.reading.layouts import time_steps
from simopt_rs.reading.levels import count, counts_up, is_fixed, is_text, levels


def description(columns: Columns, found: Experiment, naming: Naming, outputs: list[int]) -> str:
    table = columns.table
    kinds = {k: "a saved index" for k in columns.roles.margins if not table.header[k]}
    kinds |= dict.fromkeys(outputs, "an output")
    kinds |= dict.fromkeys(found.doubtful, "an output or a factor")
    kinds |= dict.fromkeys(columns.roles.ids, "a run number or seed")
    kinds |= dict.fromkeys([*naming.factors, *naming.pooled], "a factor")
    inner = {found.detail.step: "a time step", found.detail.entity: "an entity's id"}
    kinds |= {k: kind for k, kind in inner.items() if k is not None}
    kinds |= {k: "a constant" for k in range(len(table.header)) if not columns.varies(k)}
    return described(table, kinds)


def check(columns: Columns, found: Experiment, naming: Naming, shown: Callable[[], str]) -> None:
    """Refuse where another reading is as likely; warn where it is possible."""
    table, hints = columns.table, columns.hints
    named = [table.header[k] for k in naming.factors]
    # What a person has named stands. What structure alone has found needs to be beyond doubt.
    trusted = bool(naming.factors) and set(naming.factors) <= {
        *columns.named,
        *columns.roles.labels,
    }
    trusted |= table.keyed
    _check_replicated(columns, found, naming, shown)
    for column in [*naming.factors, *naming.pooled] if found.runs is None else ():
        if column not in columns.named and _may_count_steps(columns, found, naming, column):
            alone = naming.factors == [column] and not table.keyed
            raise AmbiguousInput(
                f"{table.source}: {table.column_name(column)} could count time steps or be a "
                "factor. Give --steps last or --steps mean if it counts steps, or else name "
                f"it and the other factors with --alternative.{shown()}",
                {"alternative": named} if alone else {"steps": "last"},
            )
    doubtful = list(found.doubtful)
    if crossing := _crossing(columns, found):
        counter = max(*crossing, *naming.factors, key=lambda k: counts_up(table, k))
        if not trusted:
            raise AmbiguousInput(
                f"{table.source} has each combination of {series(map(repr, named))} and "
                f"{table.header[crossing[0]]!r} once. If one of these columns numbers the "
                "replications, name it with --replication. If not, the file holds only means or "
                f"single runs, and a confidence needs replications.{shown()}",
                {"replication": table.header[counter]} if counts_up(table, counter) else {},
            )
        doubtful += crossing
    _check_doubtful(columns, naming, doubtful, shown)
    # With a table for each design, the rows pair by position, as those of a wide table do.
    if found.replication is None and naming.factors and not hints.independent:
        raise AmbiguousInput(
            f"{table.source} has no replication column, so its rows cannot be paired. Name the "
            f"column with --replication, or give --independent.{shown()}",
            {"independent": True},
        )


def _may_count_steps(columns: Columns, found: Experiment, naming: Naming, column: int) -> bool:
    table = columns.table
    others = [levels(table, k).codes for k in (*naming.factors, *naming.pooled) if k != column]
    if not others and not table.keyed:
        return headings.is_step(table.header[column])
    # An id that belongs to one setting of the other factors is that of a run.
    ids = columns.key(found.replication)
    nested = bool(others) and count(ids, *others) == count(ids) < len(table)
    return time_steps.could_be_steps(table, column) or (nested and counts_up(table, column) > 2)


def _check_replicated(
    columns: Columns, found: Experiment, naming: Naming, shown: Callable[[], str]
) -> None:
    table = columns.table
    runs = len(table) if found.runs is None else count(found.runs)
    spreads = any(map(headings.is_spread, table.header))
    # A row for each design, under a replication number, is a first round of runs.
    heading = "" if found.replication is None else table.header[found.replication]
    numbered = heading and not (headings.is_alternative(heading) or headings.is_amount(heading))
    if len(naming.labels) == runs and not (numbered and not table.known and not spreads):
        raise AmbiguousInput(MEANS_ONLY.format(table.source) + shown(), {})
    if naming.factors or len(naming.labels) > 1 or table.keyed or not columns.alone:
        return
    if found.doubtful or (table.known and table.known.factors is not None):
        return
    if spreads and not numbered:
        raise AmbiguousInput(MEANS_ONLY.format(table.source) + shown(), {})
    raise AmbiguousInput(
        f"Which column of {table.source} names the alternative? None has the look of a factor "
        "with replicated levels. If each row is a design, the file holds only means or single "
        "runs, and a confidence needs replications. If the file holds one design, give the "
        "others' files too. Otherwise name the factors with --alternative, or give --layout wide "
        f"if each column is an alternative.{shown()}",
        {},
    )


def _crossing(columns: Columns, found: Experiment) -> list[int]:
    """Columns that have each of their values once in each design, as no output has."""
    table, designs = columns.table, found.designs
    ids = found.replication
    if found.runs is not None or (ids is not None and count(columns.key(ids)) < len(table)):
        return []
    size = len(table) / count(designs)
    return [
        k
        for k in columns.possible
        if designs.any()
        and columns.is_placed(k)
        and len(levels(table, k).names) == size > 1
        and count(designs, levels(table, k).codes) == len(table)
        and not columns.hints.needs(table.header[k])
    ]


def _check_doubtful(
    columns: Columns, naming: Naming, doubtful: list[int], shown: Callable[[], str]
) -> None:
    table, hints = columns.table, columns.hints
    doubtful = [
        k
        for k in doubtful
        if not hints.needs(table.header[k]) and not is_fixed(levels(table, k).codes, naming.codes)
    ]
    if not doubtful:
        return
    names = series(repr(table.header[k]) for k in doubtful)
    wordy = any(k in columns.roles.labels and is_text(table.columns[k]) for k in doubtful)
    if not hints.alternative and (len(naming.labels) == 1 or (wordy and not columns.named)):
        every = [table.header[k] for k in sorted({*naming.factors, *doubtful})]
        raise AmbiguousInput(
            f"{table.source}: {names} could be among the factors that name the alternative, or "
            f"not. Give --alternative once for each factor.{shown()}",
            {"alternative": every},
        )
    table.warnings.append(
        f"The runs of an alternative differ in {names}, which has the look of a factor. If it is "
        "one, designs are being pooled: name all the factors with --alternative."
    )
