"""One way to read a table: which columns are the designs, the replication and the outputs."""

from typing import NamedTuple

import attrs

from simopt_rs.core.types import Ints
from simopt_rs.reading.errors import Arguments, described
from simopt_rs.reading.levels import varies
from simopt_rs.reading.roles import Roles


class Within(NamedTuple):
    """The columns that tell the rows of one run apart."""

    step: int | None = None
    entity: int | None = None
    #: Whether the runs were observed at the same times, and not whenever something happened.
    regular: bool = True

    @property
    def columns(self) -> list[int]:
        return [k for k in (self.step, self.entity) if k is not None]


@attrs.frozen(kw_only=True, eq=False)
class Reading:
    """Its lists are column positions, and its arrays have a code for each row."""

    roles: Roles
    #: The columns that together name the replication.
    ids: list[int]
    outputs: list[int]
    designs: Ints
    #: Whether each of the `outputs` is an alternative. Then `designs` is the same for all rows.
    wide: bool = False
    #: The fewest columns that tell the `designs` apart.
    factors: list[int] = attrs.Factory(list)
    #: Columns that could well be further factors.
    doubtful: list[int] = attrs.Factory(list)
    #: If runs have several rows: the run of each, and what tells them apart.
    runs: Ints | None = None
    within: Within = attrs.Factory(Within)
    #: Whether a design's runs with the same id count as one, as its seeds on one data set do;
    #: and the columns, if any, that number them.
    averaged: bool = False
    inner_ids: list[int] = attrs.Factory(list)

    @property
    def label_columns(self) -> list[int]:
        """The factors that name the alternatives. The user may have asked to pool the others."""
        return self.roles.stated_factors or self.factors

    @property
    def arguments(self) -> Arguments:
        """What tells this reading of a long table from its rivals."""
        roles = self.roles
        if self.averaged and not roles.hints.replication:
            return {"replication": one_or_all(roles.names(self.ids))}
        return {"alternative": roles.names(self.label_columns)}

    def description(self) -> str:
        """What each column is taken for, to end a message with."""
        roles, table = self.roles, self.roles.table
        kinds = dict.fromkeys(roles.indexes, "a saved index")
        kinds |= dict.fromkeys(roles.remarks, "a remark")
        kinds |= dict.fromkeys(self.outputs, "an output")
        kinds |= dict.fromkeys(self.doubtful, "an output or a factor")
        kinds |= dict.fromkeys([*roles.numberings, *self.ids], "a run number or seed")
        kinds |= dict.fromkeys(self.factors, "a factor")
        kinds |= dict.fromkeys(roles.instances, "an instance")
        if self.within.step is not None:
            kinds[self.within.step] = "a time step"
        if self.within.entity is not None:
            kinds[self.within.entity] = "an entity's id"
        kinds |= {k: "a constant" for k in range(len(table.header)) if not varies(table, k)}
        return described(table, kinds)


def one_or_all(names: list[str]) -> str | list[str]:
    if len(names) == 1:
        return names[0]
    return names
