"""Noticing from the results that a varied name never reached the simulation.

The text of a script cannot always tell, as when a caller passes another value in its place. A cost
such as ``mean(waits) + 2*NURSES`` then picks the fewest nurses, with great confidence.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats

#: Noise below this share of an output's own is rounding.
_RESOLUTION = 1e-9
#: Fewer scenarios than this may agree by chance.
_LEAST_SCENARIOS = 3


def notes_on_idle_names(
    designs: Sequence[Mapping[str, Any]],
    outputs: Mapping[str, Samples],
    unused: Collection[str],
    reaches_a_draw: Callable[[str], bool],
) -> Iterator[str]:
    """Those that the script leaves `unused` have a note of their own."""
    random = {name: table for name, table in outputs.items() if _varies(table)}
    for name in dict.fromkeys(name for design in designs for name in design):
        pairs = _pairs_that_differ_in(name, designs)
        if name in unused or not (random and pairs):
            continue
        shifted = _shifted_outputs(random, pairs)
        if shifted is None:
            continue
        # The mean of a normal draw moves all its values alike, and is part of the simulation.
        if not (shifted and reaches_a_draw(name)):
            yield _note(name, list(random), shifted)


def _shifted_outputs(
    outputs: Mapping[str, Samples], pairs: Sequence[tuple[int, int]]
) -> list[str] | None:
    """Those in which some pair differs by a constant. None as soon as one differs by more."""
    shifted = []
    for output, table in outputs.items():
        for first, other in pairs:
            shift = _shift(table[first], table[other])
            if shift is None:
                return None
            if shift and output not in shifted:
                shifted.append(output)
    return shifted


def _note(name: str, outputs: Sequence[str], shifted: Sequence[str]) -> str:
    if shifted:
        evidence = f"differ in {series(shifted, 5)} by the same amount"
        sound = "a price"
    else:
        evidence = f"have the same {series(outputs, 5)}"
        sound = "a limit that is never reached"
    return (
        f"Varying {name} seems to have changed nothing that is random: designs that differ only in "
        f"it {evidence} on every scenario. That is right for {sound}. Otherwise the simulation "
        "does not use the value that was varied."
    )


def _varies(table: Samples) -> bool:
    return any(len(row) and np.ptp(row) > 0 for row in table)


def _pairs_that_differ_in(name: str, designs: Sequence[Mapping[str, Any]]) -> list[tuple[int, int]]:
    groups = defaultdict(list)
    for row, design in enumerate(designs):
        groups[repr([item for item in design.items() if item[0] != name])].append(row)
    return [(first, other) for first, *others in groups.values() for other in others]


def _shift(first: Floats, second: Floats) -> float | None:
    """The amount by which two rows differ on every scenario; None if it is not one amount."""
    count = min(len(first), len(second))
    if count < _LEAST_SCENARIOS:
        return None
    differences, rounding = first[:count] - second[:count], _RESOLUTION * np.ptp(first[:count])
    if not np.ptp(differences) <= rounding:
        return None
    if abs(differences[0]) <= rounding:
        return 0.0
    return float(differences[0])
