"""Making a design's value the kind of thing that it replaces in the script.

A value of another kind seldom fails. ``2 * RATES`` repeats a list, ``np.full(7, STOCK)`` truncates
after a whole number, and no word is equal to a member of an enum.
"""

import ast
import re
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.simulators.script import syntax

_NUMPY = re.compile(r"\b(?:(?:np|numpy)\.|array\()")
_DOTTED = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)*")
_MISSING = object()


class Original(NamedTuple):
    """The expression that a value replaces."""

    #: "array", "float", "text", "name" or "other".
    kind: str
    text: str


def original_of(expression: ast.expr) -> Original:
    text = ast.unparse(expression)
    literal = None
    if isinstance(expression, ast.Constant):
        literal = expression.value
    if isinstance(literal, str):
        return Original("text", text)
    if isinstance(literal, float):
        return Original("float", text)
    if syntax.dotted(expression):
        return Original("name", text)
    if _NUMPY.search(text):
        return Original("array", text)
    return Original("other", text)


def texts_in(trees: Iterable[ast.Module]) -> dict[str, str]:
    """The strings of a script, by their lower case."""
    nodes = (node for tree in trees for node in ast.walk(tree))
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    return {each.lower(): each for each in constants if isinstance(each, str)}


def conformed(value: Any, original: Original, frame: FrameType, texts: Mapping[str, str]) -> Any:
    """Raises LookupError for a word that should name something in the script, and does not."""
    if original.kind == "array" and isinstance(value, list | tuple):
        return np.array(value)
    if original.kind == "float" and type(value) is int:
        return float(value)
    if original.kind == "text" and isinstance(value, int | float | None):
        # The command line cannot tell that the script compares it with "none" or "2".
        return texts.get(str(value).lower(), value)
    if original.kind == "name" and isinstance(value, str):
        return _named(value, original.text, frame)
    return value


def _named(word: str, original: str, frame: FrameType) -> Any:
    """In place of ``Rule.FIFO``, "LIFO" is ``Rule.LIFO``."""
    replaced = _look_up(original, frame)
    holder = original.rpartition(".")[0]
    for name in (f"{holder}.{word}", word):
        found = _look_up(name, frame)
        if found is not _MISSING and isinstance(found, str) == isinstance(replaced, str):
            return found
    if replaced is _MISSING or isinstance(replaced, str | None):
        return word
    raise LookupError(word)


def _look_up(name: str, frame: FrameType) -> Any:
    if not _DOTTED.fullmatch(name):
        return _MISSING
    try:
        return eval(name, frame.f_globals, frame.f_locals)
    except (NameError, AttributeError, SyntaxError):
        return _MISSING
