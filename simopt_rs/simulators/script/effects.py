"""Noticing from the results that a varied name never reached the simulation.

The text of a script cannot always tell, as when a caller passes another value in its place. A cost
such as ``mean(waits) + 2*NURSES`` then picks the fewest nurses, with great confidence.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from simopt_rs.core.samples.samples import Samples

#: Noise below this share of an output's own is rounding.
_RESOLUTION = 1e-9


def notes_on_idle_names(
    designs: Sequence[Mapping[str, Any]], outputs: Iterable[Samples], unused: Collection[str]
) -> list[str]:
    """Those that the script leaves `unused` have a note of their own."""
    tables = [table for table in outputs if any(len(row) and np.ptp(row) > 0 for row in table)]
    return [
        f"Varying {name} seems to have changed nothing in the simulation: designs that differ only "
        "in it had the same random results on every scenario. That is right for a price, or for a "
        "limit that is never reached. Otherwise the script does not use the value that was varied."
        for name in dict.fromkeys(name for design in designs for name in design)
        if tables and name not in unused and _is_idle(name, designs, tables)
    ]


def _is_idle(name: str, designs: Sequence[Mapping[str, Any]], tables: list[Samples]) -> bool:
    groups = defaultdict(list)
    for row, design in enumerate(designs):
        groups[repr([item for item in design.items() if item[0] != name])].append(row)
    pairs = [(first, other) for first, *others in groups.values() for other in others]
    return bool(pairs) and all(
        _differ_by_a_constant(table[first], table[other])
        for first, other in pairs
        for table in tables
    )


def _differ_by_a_constant(first: Any, second: Any) -> bool:
    count = min(len(first), len(second))
    if count < 3:
        return False
    return bool(np.ptp(first[:count] - second[:count]) <= _RESOLUTION * np.ptp(first[:count]))
