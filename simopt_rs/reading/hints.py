"""What the user has said about the data."""

from typing import Literal

import attrs

from simopt_rs.reading.table import folded


@attrs.frozen(kw_only=True)
class Hints:
    """What the user has said about the data. The fields are arguments of `analyze`."""

    layout: Literal["wide", "long", "rows"] | None = None
    alternative: tuple[str, ...] = ()
    replication: str | None = None
    steps: Literal["last", "mean"] | None = None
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

    def needs(self, output: str) -> bool:
        return folded(output) in map(folded, self.needed)
