"""What the user has said about the data."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import attrs

from simopt_rs.reading.table import folded


@attrs.frozen(kw_only=True)
class Hints:
    """What the user has said about the data. The fields are arguments of `analyze`."""

    layout: Literal["wide", "long", "rows"] | None = None
    alternative: tuple[str, ...] = ()
    replication: tuple[str, ...] = ()
    steps: Literal["last", "mean", "pool"] | None = None
    skip_missing: bool = False
    pool: bool = False
    header_row: int | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    independent: bool = False
    #: The outputs that the question is about; empty if any will do.
    needed: tuple[str, ...] = ()
    #: Whether it asks for statistics of them, and not only for their means.
    statistics: bool = False

    def needs(self, output: str) -> bool:
        return folded(output) in map(folded, self.needed)

    def changed(self, arguments: Mapping[str, Any]) -> "Hints":
        """The hints with these further arguments of `analyze`."""
        changes = dict(arguments)
        for name in changes.keys() & {"alternative", "replication"}:
            changes[name] = as_names(changes[name])
        if "objective" in changes:
            changes["needed"] = (changes.pop("objective"), *self.needed[1:])
        return attrs.evolve(self, **changes)


def as_names(names: str | Sequence[str] | None) -> tuple[str, ...]:
    if isinstance(names, str):
        return (names,)
    return tuple(names or ())
