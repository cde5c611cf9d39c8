"""The order of the first stage."""

from collections.abc import Iterator, Sequence

from simopt_rs.core.random.scenario import Block


def in_rounds(blocks: Sequence[Block]) -> Iterator[Block]:
    """The same cells, a scenario at a time, so that a run cut short has seen every alternative."""
    first = min((block.start for block in blocks), default=0)
    for index in range(first, max((block.stop for block in blocks), default=0)):
        for row, start, stop, root_seed in blocks:
            if start <= index < stop:
                yield Block(row, index, index + 1, root_seed)
