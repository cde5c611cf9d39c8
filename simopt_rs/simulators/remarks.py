"""What replications want the result to say, beyond their numbers.

A remark is a sentence, or a fact that needs a sentence only for some questions.
"""

from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

import attrs

SEEDING_IGNORED = "The model's own seeding was ignored, so that scenarios differ."
REPEATS_IGNORED = (
    "The model uses one seed twice, or restores or copies a generator. That was ignored, like all "
    "its seeding, so those parts now draw different numbers. If they must see the same ones, draw "
    "them once into a list."
)


class Rounding(NamedTuple):
    """An output moves by `step` with the last digit of the number printed after `text`."""

    output: str
    text: str
    step: float


@attrs.frozen
class Unused:
    """A script never reads this name, which was given a value."""

    name: str


@attrs.frozen
class ReadBack:
    """A script writes this file and reads it again."""

    file: str


def notes_on(
    remarks: Collection[Hashable], margins: Mapping[str, float], *, is_parallel: bool = False
) -> list[str]:
    """`margins` has, for each output that is judged, the difference too small to matter."""
    notes = sorted(each for each in remarks if isinstance(each, str))
    for name in sorted(each.name for each in remarks if isinstance(each, Unused)):
        notes.append(
            f"The script never uses {name}, unless to print it, so its value does not reach the "
            "simulation. Look for a number or another name that stands in its place."
        )
    files = sorted(each.file for each in remarks if isinstance(each, ReadBack))
    if files and is_parallel:
        notes.append(
            f"The script writes {files[0]} and reads it back. Workers that share that file read "
            "each other's results, and then this answer is wrong. Run it with one worker."
        )
    # Python drops trailing zeros, so the finest step that was seen is the true one.
    finest: dict[tuple[str, str], float] = {}
    for output, text, step in sorted(each for each in remarks if isinstance(each, Rounding)):
        finest.setdefault((output, text), step)
    for (output, text), step in finest.items():
        # Rounding can move the difference between two means by up to a whole step.
        if 0 < margins.get(output, 0) < 2 * step:
            notes.append(
                f"The number printed after {text!r} is rounded, so {output!r} moves in steps of "
                f"{step:g}. That is too coarse for a margin of {margins[output]:g}, and may have "
                "changed the answer. Print more digits, or measure the variable itself."
            )
    return notes
