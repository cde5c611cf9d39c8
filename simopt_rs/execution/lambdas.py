"""The text of a lambda, which unlike its bytecode is the same on every version of Python."""

import ast
import dis
import functools
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType

from simopt_rs.core.code.unparsing import unparse


@functools.lru_cache(maxsize=1024)
def text_of(code: CodeType) -> str | None:
    """None if it has no file, or if that has been edited since."""
    lambdas, codes = _lambdas_in("".join(linecache.getlines(code.co_filename)))
    if code not in codes:
        return None
    steps = (step for step in dis.get_instructions(code) if step.opname != "RETURN_VALUE")
    positions = (tuple(step.positions or ()) for step in steps)
    spans = [span for span in positions if None not in span and span[2:] != (0, 0)]
    # Several may share the line. Its own is the innermost whose body has all the instructions.
    around = [
        node
        for node in lambdas
        if node.lineno == code.co_firstlineno and all(_holds(node.body, span) for span in spans)
    ]
    if not spans or not around:
        return None
    return unparse(max(around, key=lambda node: (node.body.lineno, node.body.col_offset)))


@functools.lru_cache(maxsize=8)
def _lambdas_in(text: str) -> tuple[list[ast.Lambda], set[CodeType]]:
    """Its lambdas, and all the code that it compiles to."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They were given when it was imported.
            tree = ast.parse(text)
            module = compile(tree, "<text>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError):
        return [], set()
    return [node for node in ast.walk(tree) if isinstance(node, ast.Lambda)], set(_within(module))


def _within(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _within(constant)


def _holds(node: ast.expr, span: tuple[int | None, ...]) -> bool:
    first_line, last_line, first_column, last_column = (each or 0 for each in span)
    starts_within = (node.lineno, node.col_offset) <= (first_line, first_column)
    end = (node.end_lineno or 0, node.end_col_offset or 0)
    return starts_within and (last_line, last_column) <= end
