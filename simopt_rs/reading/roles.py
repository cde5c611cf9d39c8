"""What each column of a table may be. This is the one place that hands out roles.

The user's flags come first, then the tool's format, then the heading together with a glance at
the cells. A column can have several possible roles, and then `candidates` proposes each.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np

from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.reading import factors, headings
from simopt_rs.reading.formats.numbers import is_number, parse
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.levels import (
    counts_up,
    filled,
    grouped,
    is_fixed,
    is_text,
    is_truth,
    is_whole,
    levels,
    recurs,
    sizes,
    varies,
)
from simopt_rs.reading.table import Table, ToolFormat, is_missing, text

_SAMPLE = 200
#: Of several columns of ids, the one to pair by has the earliest of these in its heading.
_PAIRING = ("rep", "seed", "rng", "random", "run", "iter", "trial")

# The odds that a column with few values is a factor, as decimal logarithms. They are for:
_WORDS = 2.0
_CHOSEN_NUMBERS = 1.5  # such as 16, 32 and 64
_EITHER = 0.3  # 2, 3 and 4, or true and false
_SCATTERED_NUMBERS = -0.3  # 52, 47, 61 and 49
_COUNTS = -1.0  # 0, 1 and 2
# What adds to them or takes from them:
_PLACE = 0.5
_HEADING = 1.5
#: Fewer than this are hardly a set of instances to compare designs on.
FEW_INSTANCES = 3


@attrs.frozen(eq=False, slots=False)
class Roles:
    """Lists of column positions."""

    table: Table
    hints: Hints
    #: Whether no other table comes with this one.
    alone: bool = True

    @cached_property
    def known(self) -> ToolFormat:
        return self.table.known or ToolFormat()

    def names(self, columns: Sequence[int]) -> list[str]:
        return [self.table.header[k] for k in columns]

    def is_needed(self, column: int) -> bool:
        return self.hints.needs(self.table.header[column])

    @cached_property
    def wordy(self) -> set[int]:
        table = self.table
        wordy = {k for k, cells in enumerate(table.columns) if is_text(cells)}
        numeric = [name for k, name in enumerate(table.header) if k not in wordy]
        ids = (headings.is_replication, headings.is_instance, headings.is_unnamed)
        if all(any(is_id(name) for is_id in ids) for name in numeric):
            # With no other results, true and false are no switches.
            return {k for k in wordy if not is_truth(table.columns[k])}
        return wordy

    # What the user or the tool has stated

    @cached_property
    def stated_factors(self) -> list[int]:
        return list(dict.fromkeys(map(self.table.find, self.hints.alternative)))

    @cached_property
    def stated_ids(self) -> list[int]:
        """Together, they name the replication."""
        names = self.hints.replication or filter(None, [self.known.replication])
        columns = dict.fromkeys(map(self.table.find, names))
        return [k for k in columns if k not in self.stated_factors]

    def _headed(self, has_role: Callable[[str], bool]) -> list[int]:
        """The columns with such a heading, of those whose role has not been stated."""
        stated = {*self.stated_factors, *self.stated_ids}
        outputs = {*self.known.outputs, *self.table.stacked}
        return [
            k
            for k, heading in enumerate(self.table.header)
            if has_role(heading) and not (k in stated or heading in outputs or self.is_needed(k))
        ]

    # Replications

    @cached_property
    def numberings(self) -> list[int]:
        """All columns of run numbers or seeds, the best to pair by first."""
        columns = filter(self._holds_ids, self._headed(headings.is_replication))
        return sorted(columns, key=self._pairing_rank)

    @cached_property
    def ids(self) -> list[int]:
        """Those of the `numberings` that may tell a design's runs apart."""
        varied = [k for k in self.numberings if varies(self.table, k)]
        # Beside true ids, "initial seeds" is a factor.
        sure = [k for k in varied if not headings.is_amount(self.table.header[k])]
        if sure or self.stated_ids or self.instances:
            return sure
        return varied or self.numberings[:1]

    @cached_property
    def instances(self) -> list[int]:
        """Columns that name the instance, data set or question of a run, the finest first."""
        if self.known.factors is not None:
            return []
        columns = filter(self._holds_instances, self._headed(headings.is_instance))
        return sorted(columns, key=lambda k: -len(levels(self.table, k).names))

    def _holds_instances(self, column: int) -> bool:
        table = self.table
        if not self._holds_names(column):
            return False
        if not headings.is_instance_or_factor(table.header[column]):
            return True
        compares_methods = any(map(headings.is_method, table.header))
        return compares_methods or len(levels(table, column).names) >= FEW_INSTANCES

    @cached_property
    def instance(self) -> list[int]:
        """Those that it takes to name one, as where each data set numbers its questions from 1."""
        needed: list[int] = []
        for column in self.instances:
            if not is_fixed(levels(self.table, column).codes, self.key(needed)):
                needed.append(column)
        return sorted(needed)

    @cached_property
    def possible_ids(self) -> list[int]:
        """Columns such as "scenario", which name the replication only if nothing else does."""
        columns = self._headed(headings.may_be_replication)
        return [k for k in columns if k not in self.numberings and self._holds_names(k)]

    def _holds_names(self, column: int) -> bool:
        named = column in self.wordy or is_whole(self.table.columns[column])
        return named and varies(self.table, column)

    def _holds_ids(self, column: int) -> bool:
        """Whether the cells bear the heading out: "Trial" or "Index" may be an alternative."""
        table, heading = self.table, self.table.header[column]
        if headings.is_amount(heading):
            is_constant = len(table) > 1 and not varies(table, column)
            is_measured = column not in self.wordy and not is_whole(table.columns[column])
            if table.known or is_constant or is_measured:
                return False
        if table.known:
            return True
        numbers = list(filter(is_number, table.columns[column][:_SAMPLE]))
        wholes = [x for x in map(_whole_number, numbers) if x is not None]
        if 2 * len(wholes) < len(numbers):
            return False
        if column == 0 or not wholes or headings.is_surely_replication(heading):
            return True
        span = max(wholes) - min(wholes) + 1
        counts_once = span == len(wholes)
        counts_again = span == len(set(wholes)) <= len(wholes) / 2
        return counts_once or counts_again or 0 in self.wordy or recurs(table, 0)

    def _pairing_rank(self, column: int) -> tuple[bool, int]:
        heading = self.table.header[column]
        ranks = [k for k, word in enumerate(_PAIRING) if word in heading.lower()]
        return headings.is_amount(heading), min(ranks, default=len(_PAIRING))

    def key(self, ids: Sequence[int], apart: bool = False) -> Ints:
        """A code for each combination of ids. Files share none if they are pooled, or `apart`."""
        keys = [levels(self.table, k).codes for k in ids]
        if self.table.pieces and (apart or self.hints.pool):
            keys.insert(0, self.table.parts)
        if not keys:
            return np.zeros(len(self.table), dtype=np.intp)
        if len(keys) == 1:
            return keys[0]
        return grouped(*keys)

    # Bookkeeping

    @cached_property
    def indexes(self) -> list[int]:
        """Nameless columns without results, such as the row index that each saving adds."""
        return list(filter(self._is_index, self._headed(headings.is_unnamed)))

    def _is_index(self, column: int) -> bool:
        cells = self.table.columns[column]
        leading = all(map(headings.is_unnamed, self.table.header[:column]))
        if leading and (column in self.wordy or is_whole(cells)):
            return True
        return counts_up(self.table, column) == len(cells) or not any(map(is_number, cells))

    @cached_property
    def remarks(self) -> list[int]:
        """Dates, durations, statuses and error texts."""
        headed = [k for k in self._headed(headings.is_remark) if not self._is_balanced(k)]
        headed += self._headed(headings.is_timestamp)
        texts = [k for k in self.wordy if k in headed or self._explains_failures(k)]
        stamps = [k for k in self._headed(headings.is_timestamp) if not recurs(self.table, k)]
        return sorted({*texts, *stamps} - {*self.stated_factors, *self.stated_ids})

    def _is_balanced(self, column: int) -> bool:
        """Whether its values all recur equally often, as settings do and a run's status seldom."""
        if column not in self.wordy:
            return False
        tally = np.bincount(levels(self.table, column).codes)
        return len(tally) > 1 and bool(tally.min() == tally.max() > 1)

    def _explains_failures(self, column: int) -> bool:
        """Whether a column is filled only in the rows that have no result."""
        if not any(map(is_missing, self.table.columns[column][:_SAMPLE])) or self.is_needed(column):
            return False
        return not (filled(self.table, column) & self.has_result).any()

    @cached_property
    def has_result(self) -> Bools:
        """For each row, whether it has the objective. If none is named, the last output is it."""
        columns = range(len(self.table.header))
        asked = [k for k in columns if self.is_needed(k)]
        numeric = [k for k in columns if k not in self.wordy and k not in self.numberings]
        if not (asked or numeric):
            return np.ones(len(self.table), dtype=bool)
        if asked:
            column = asked[0]
        else:
            column = numeric[-1]
        return ~np.isnan(sizes(self.table, column))[levels(self.table, column).codes]

    # Designs

    @cached_property
    def labels(self) -> list[int]:
        """Columns that name the alternative by their heading, or else by holding words."""
        if self.stated_factors:
            return self.stated_factors
        if self._headed_labels:
            return self._headed_labels
        taken = {*self.numberings, *self.indexes, *self.remarks}
        others = self._headed(lambda h: h != self.known.entity and not headings.names_outputs(h))
        return [k for k in others if k in self.wordy and k not in taken]

    @cached_property
    def _headed_labels(self) -> list[int]:
        columns = self._headed(lambda h: headings.is_alternative(h) and h != self.known.entity)
        columns = [k for k in columns if any(map(text, self.table.columns[k]))]
        return sorted(columns, key=lambda k: headings.may_be_replication(self.table.header[k]))

    def named(self, ids: Sequence[int] = ()) -> list[int]:
        """The factors by the user's word, by the tool's format or by a heading such as "design"."""
        table = self.table
        if self.known.factors is not None:
            taken = {*self.stated_factors, *self.stated_ids, *self.ids}
            marked = [k for k, name in enumerate(table.header) if name in self.known.factors]
            return [*self.stated_factors, *(k for k in marked if k not in taken)]
        # A "name" that differs in every row is the run's own.
        headed = [k for k in self._headed_labels if varies(table, k) and recurs(table, k)]
        return self.stated_factors or [k for k in headed if k not in ids][:1]

    @cached_property
    def free(self) -> list[int]:
        """The columns whose role is still open."""
        taken = {*self.named(), *self.stated_ids, *self.ids, *self.indexes, *self.remarks}
        return [
            k
            for k, heading in enumerate(self.table.header)
            if k not in taken and not is_luck(heading) and not headings.is_unnamed(heading)
        ]

    @cached_property
    def possible_factors(self) -> list[int]:
        """The free columns and the remarks whose values recur, as those of a factor do."""
        table = self.table
        if self.known.factors is not None:
            return []
        outputs = {*table.stacked, *self.known.outputs}
        ids = [k for k in self.numberings if not headings.is_amount(table.header[k])]
        notes = [k for k in self.remarks if not headings.is_timestamp(table.header[k])]
        columns = sorted([*self.free, *(k for k in notes if filled(table, k).all())])
        columns = [k for k in columns if k not in ids and table.header[k] not in outputs]
        if len(self.hints.needed) == 1:
            # With constraints, a factor can be asked about too: the fewest servers that will do.
            columns = [k for k in columns if not self.is_needed(k)]
        columns = [k for k in columns if varies(table, k)]
        recurring = [k for k in columns if recurs(table, k)]
        numeric = [k for k in columns if k not in self.wordy]
        if numeric and set(numeric) <= set(recurring) and not (self.hints.needed or outputs):
            # Some column must hold the results.
            recurring.remove(min(reversed(numeric), key=self._odds_alone))
        return recurring

    def _odds_alone(self, column: int) -> float:
        codes = levels(self.table, column).codes
        return self.prior(column) + factors.regularity(np.zeros_like(codes), codes)

    def prior(self, column: int) -> float:
        """The odds that a column is a factor, from its heading and the kind of its values."""
        if column in self.remarks:
            return -math.inf  # No pattern will do, unless the replication ids start again with it.
        heading = self.table.header[column]
        odds = self._odds_of_values(column)
        if headings.is_method(heading):
            return odds + _HEADING
        if headings.is_outcome(heading) or (column in self.wordy and headings.is_remark(heading)):
            return odds - _HEADING
        return odds

    def _odds_of_values(self, column: int) -> float:
        names = levels(self.table, column).names
        if is_truth(names) or {name.lower() for name in names} == {"yes", "no"}:
            return _EITHER
        values = sizes(self.table, column)
        values = values[np.isfinite(values)]
        if column in self.wordy or len(values) < 2:
            return _WORDS
        return _odds_of_numbers(values)

    def is_placed(self, column: int) -> bool:
        """Whether it stands where factors do: no plain output parts it from the labels or ids."""
        return column in self._beside_labels and not headings.is_outcome(self.table.header[column])

    @cached_property
    def _beside_labels(self) -> set[int]:
        table = self.table
        outputs = np.zeros(len(table.header), dtype=bool)
        for column in set(self.free) - set(self.possible_factors) - self.wordy:
            outputs[column] = varies(table, column) and not headings.is_step(table.header[column])
        sections = np.cumsum(outputs)
        labels = [*self.named(), *(k for k in self.labels if varies(table, k))]
        anchors = labels or [*self.stated_ids, *self.ids, *self.instances]
        beside = np.isin(sections, sections[anchors].tolist() or [0])
        return set(np.flatnonzero(beside).tolist())

    def factor_columns(
        self, rows: Ints, runs: Ints | None = None, skipped: Sequence[int] = ()
    ) -> dict[int, factors.PossibleFactor]:
        """The possible factors on these rows. A factor does not change during a run."""
        found = {}
        for column in self.possible_factors:
            codes = levels(self.table, column).codes
            if column not in skipped and (runs is None or is_fixed(codes, runs)):
                placed = self.is_placed(column)
                if placed:
                    prior = self.prior(column) + _PLACE
                else:
                    prior = self.prior(column) - _PLACE
                is_switch = is_truth(levels(self.table, column).names)
                found[column] = factors.PossibleFactor(codes[rows], prior, placed, is_switch)
        return found

    def design_keys(self, columns: Sequence[int]) -> list[Ints]:
        """The codes of these factors, after those of the dict's keys if each is a design."""
        parts = self.table.parts
        if not self.table.keyed:
            parts = np.zeros_like(parts)
        return [parts, *(levels(self.table, k).codes for k in columns)]


def _odds_of_numbers(values: Floats) -> float:
    """From a column's distinct values, in the order of their first appearance."""
    gaps = np.diff(np.sort(values))
    if not (values % 1).any() and np.median(gaps) == 1:
        if 0 in values:
            return _COUNTS
        return _EITHER
    # Nothing, or a few times some unit, is as often a result as a setting.
    if 0 in values:
        return _EITHER
    in_order = len(set(np.sign(np.diff(values)))) == 1
    far_apart = values.max() >= 4 * values.min()
    is_sweep = len(values) < 4 or in_order or far_apart or np.allclose(gaps, gaps[0])
    if is_sweep:
        return _CHOSEN_NUMBERS
    return _SCATTERED_NUMBERS


def _whole_number(cell: object) -> float | None:
    readings = (parse(cell, mark) for mark in ".,")
    return next((x for x in readings if x is not None and x.is_integer()), None)
