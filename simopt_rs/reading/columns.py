"""What each column of a long table may be, before the design is known."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from simopt_rs.core.luck import is_luck
from simopt_rs.core.types import Ints
from simopt_rs.reading import headings
from simopt_rs.reading.factors import Candidate
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.layouts.time_steps import could_be_steps
from simopt_rs.reading.levels import count, grouped, is_fixed, is_text, levels
from simopt_rs.reading.roles import Roles
from simopt_rs.reading.table import Table, is_missing

_TWO_VALUED = [{"0", "1"}, {"true", "false"}, {"yes", "no"}]
#: In a longer column, a sample of this size shows whether its values recur at all.
_GLANCE = 20_000


@attrs.frozen(eq=False, slots=False)
class Columns:
    table: Table
    roles: Roles
    hints: Hints
    #: Whether no other table comes with this one.
    alone: bool = True

    @cached_property
    def named(self) -> list[int]:
        """The factors by the user's word, by the tool's format or by a heading such as "design"."""
        table, known = self.table, self.table.known
        told = self.roles.labels if self.hints.alternative else []
        if known and known.factors is not None:
            marked = [k for k, name in enumerate(table.header) if name in known.factors]
            ids = [k for k in self.ids if not headings.is_alternative(table.header[k])]
            return [*told, *(k for k in marked if k not in ids and k not in told)]
        headed = [k for k in self.roles.labels if headings.is_alternative(table.header[k])]
        # A "name" that differs in every row is the run's own.
        return told or [k for k in headed if self.varies(k) and self.recurs(k)][:1]

    @cached_property
    def ids(self) -> list[int]:
        """The columns that may tell a design's runs apart, the best first."""
        if self.hints.replication:
            return self.roles.ids[:1]
        varied = [k for k in self.roles.ids if self.varies(k)]
        # Beside true ids, "initial seeds" is a factor.
        sure = [k for k in varied if not headings.is_amount(self.table.header[k])]
        return sure or varied or self.roles.ids[:1]

    @cached_property
    def free(self) -> list[int]:
        """The columns whose role is open."""
        return [
            k
            for k, heading in enumerate(self.table.header)
            if k not in (*self.named, *self.ids)
            and not (headings.is_unnamed(heading) or is_luck(heading))
        ]

    @cached_property
    def given(self) -> list[Ints]:
        """Keys that are known to tell designs apart."""
        keys = [levels(self.table, k).codes for k in self.named]
        return [self.table.parts * self.table.keyed, *keys]

    def varies(self, column: int) -> bool:
        cells = self.table.columns[column]
        return len(set(cells[:100])) > 10 or len(levels(self.table, column).names) > 1

    def recurs(self, column: int) -> bool:
        """Whether its values occur several times, as those of a factor do."""
        cells = self.table.columns[column]
        if len(cells) > 2 * _GLANCE:
            rows = np.random.default_rng(0).choice(len(cells) // 10, _GLANCE // 10, replace=False)
            glance = {cell for row in (10 * rows).tolist() for cell in cells[row : row + 10]}
            if len(glance) > 0.97 * _GLANCE:
                return False
        return len(levels(self.table, column).names) <= 0.8 * len(cells)

    def key(self, ids: int | None, apart: bool = False) -> Ints:
        """Codes for a column of ids. They differ from file to file if pooled, or `apart`."""
        parts = self.table.parts * (apart or self.hints.pool)
        return parts if ids is None else grouped(parts, levels(self.table, ids).codes)

    @cached_property
    def possible(self) -> list[int]:
        """The free columns that could be factors."""
        table, hints, known = self.table, self.hints, self.table.known
        if known and known.factors is not None:
            return []
        outputs = {*table.stacked, *(known.outputs if known else ())}
        ids = [k for k in self.roles.ids if not headings.is_amount(table.header[k])]
        columns = [k for k in self.free if k not in ids and table.header[k] not in outputs]
        columns = list(filter(self.varies, columns))
        if len(hints.needed) == 1:
            # With constraints, a factor can be asked about too: the fewest servers that will do.
            columns = [k for k in columns if not hints.needs(table.header[k])]
        numeric = [k for k in columns if not is_text(table.columns[k])]
        if not hints.needed and not outputs and numeric and all(map(self.recurs, numeric)):
            columns.remove(max(numeric[::-1], key=lambda k: len(levels(table, k).names)))
        return [k for k in columns if self.recurs(k) and not self._is_remark(k)]

    def _is_remark(self, column: int) -> bool:
        wordy = is_text(self.table.columns[column])
        return wordy and headings.is_remark(self.table.header[column])

    def candidates(
        self, rows: Ints, runs: Ints | None = None, skipped: Sequence[int] = ()
    ) -> dict[int, Candidate]:
        """The possible factors on these rows. A factor does not change during a run."""
        found = {}
        for column in self.possible:
            names, codes = levels(self.table, column)
            if column not in skipped and (runs is None or is_fixed(codes, runs)):
                values = {name.lower() for name in names[:4] if not is_missing(name)}
                found[column] = Candidate(
                    codes[rows],
                    wordy=is_text(names),
                    binary=any(values <= pair for pair in _TWO_VALUED),
                    placed=self.is_placed(column),
                )
        return found

    def is_placed(self, column: int) -> bool:
        """Whether it stands where factors do: no plain output parts it from the labels or ids."""
        counted = headings.measures(self.table.header[column]) & {"count", "lost", "late"}
        return column in self._beside_labels and not counted

    @cached_property
    def _beside_labels(self) -> set[int]:
        header = self.table.header
        outputs = np.zeros(len(header), dtype=bool)
        for column in set(self.free) - set(self.possible):
            outputs[column] = self.varies(column) and not headings.is_step(header[column])
        sections = np.cumsum(outputs)
        anchors = [*self.named, *filter(self.varies, self.roles.labels)] or self.ids
        return set(np.flatnonzero(np.isin(sections, sections[anchors] if anchors else 0)).tolist())

    def last_resort(self, ids: Sequence[int | None]) -> list[int]:
        """A column to name the designs if structure finds none: the only label, or a second id."""
        if self.named and any(map(self.varies, self.named)):
            return []
        labels = [k for k in self.roles.labels if self.varies(k) and k not in self.named]
        if len(labels) == 1 and not (self.table.known and self.table.known.factors is not None):
            return labels
        # AnyLogic counts the designs as iterations, and other tools as trials or runs.
        others = [
            k
            for k in self.ids[1:]
            if k not in ids
            and not headings.is_surely_replication(self.table.header[k])
            and not (headings.is_row_number(self.table.header[k]) and could_be_steps(self.table, k))
        ]
        repeated = bool(self.ids) and count(self.key(self.ids[0])) < len(self.table)
        return [k for k in others if repeated and self.recurs(k)][:1]
