"""Working on code that is nested as deeply as Python allows."""

import ast
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from simopt_rs.core.errors import PastLimit

#: Each level of a syntax tree takes a few frames to walk, and each term of a sum is a level.
_FRAMES_FOR_TREES = 60_000
#: What a program starts with.
_USUAL_LIMIT = 1000


@contextmanager
def recursion_limit(frames: int) -> Iterator[None]:
    """Allow at least so many frames, and put the limit back afterwards."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, frames))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


@contextmanager
def walking_trees(what: str) -> Iterator[None]:
    """Make room for recursion over syntax trees. `what` names their code in a refusal."""
    try:
        with recursion_limit(_FRAMES_FOR_TREES):
            yield
    except RecursionError:
        raise too_deep(what) from None


def parse(text: str, what: str, file: str = "<unknown>", mode: str = "exec") -> ast.AST:
    """`ast.parse`, with as much room as Python has at its start. More could overrun its stack."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(_USUAL_LIMIT + stack_depth())
    try:
        tree: ast.AST = ast.parse(text, file, mode)
    except (RecursionError, MemoryError):  # The parser reports its own limit as the second.
        raise too_deep(what) from None
    finally:
        sys.setrecursionlimit(before)
    return tree


def stack_depth() -> int:
    depth = 0
    frame = inspect.currentframe()
    while frame is not None:
        depth += 1
        frame = frame.f_back
    return depth


def too_deep(what: str) -> PastLimit:
    return PastLimit(f"{what} is nested too deeply for Python. Break it into smaller parts.")
