"""The text of a syntax tree, the same on every version of Python.

Such texts name random streams and identify models in checkpoints. `ast.unparse` is stable but for
the quotes in f-strings, so those are chosen here, by the rules of Python 3.11.
"""

import ast
import copy
from collections.abc import Callable, Sequence
from typing import Any

_QUOTES = ("'", '"', '"""', "'''")


def unparse(tree: ast.AST) -> str:
    text = ast.unparse(tree)
    if "f'" not in text and 'f"' not in text:
        return text
    return ast.unparse(_spelled_out(tree, in_field=False))


def chosen(*, native: bool) -> Callable[[ast.AST], str]:
    """`unparse`; or this Python's own, for texts that must match those of checkpoint format 3."""
    if native:
        return ast.unparse
    return unparse


def _spelled_out(node: Any, in_field: bool) -> Any:
    """A copy in which each f-string, and each string within one, is a name with its final text."""
    if isinstance(node, list):
        return [_spelled_out(each, in_field) for each in node]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.JoinedStr) and in_field:
        return ast.Name("f" + _quoted([(_inside(node), False)]))
    if isinstance(node, ast.JoinedStr):
        parts = [(_inside(each), isinstance(each, ast.Constant)) for each in node.values]
        return ast.Name("f" + _quoted(parts))
    if in_field and isinstance(node, ast.Constant) and isinstance(node.value, str):
        return ast.Name((node.kind or "") + _quoted([(node.value, False)]))
    copied = copy.copy(node)
    for field, value in ast.iter_fields(node):
        setattr(copied, field, _spelled_out(value, in_field))
    return copied


def _inside(node: ast.AST) -> str:
    """What stands between the quotes for an f-string, or for a part of one."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(_inside, node.values))
    if isinstance(node, ast.Constant):
        return str(node.value).replace("{", "{{").replace("}", "}}")
    assert isinstance(node, ast.FormattedValue)
    # Before "if", an expression gets just the brackets that it needs in a field.
    choice = ast.IfExp(ast.Name("a"), _spelled_out(node.value, in_field=True), ast.Name("b"))
    text = ast.unparse(choice).removesuffix(" if a else b")
    if text.startswith("{"):
        text = " " + text
    if node.conversion != -1:
        text += "!" + chr(node.conversion)
    if node.format_spec:
        text += ":" + _inside(node.format_spec)
    return "{" + text + "}"


def _quoted(parts: Sequence[tuple[str, bool]]) -> str:
    """The parts in the first quotes that suit them all. Each says if it escapes tabs and breaks."""
    quotes: Sequence[str] = _QUOTES
    texts = []
    for part, escapes_space in parts:
        text, suitable = _escaped(part, escapes_space, quotes)
        if not set(suitable) & set(quotes):
            whole = "".join(repr('"' + each)[2:-1] for each, _ in parts)
            return f"'''{whole}'''"
        texts.append(text)
        quotes = suitable
    return quotes[0] + "".join(texts) + quotes[0]


def _escaped(part: str, escapes_space: bool, quotes: Sequence[str]) -> tuple[str, list[str]]:
    """The part's text, and those of the quotes that can enclose it, the best first."""
    text = "".join(_character(each, escapes_space) for each in part)
    suitable = [quote for quote in quotes if quote not in text]
    if "\n" in text:
        suitable = [quote for quote in suitable if len(quote) == 3]
    if not suitable:
        literal = repr(part)
        alike = [quote for quote in quotes if literal[0] in quote]
        return literal[1:-1], alike[:1] or [literal[0]]
    suitable.sort(key=lambda quote: text.endswith(quote[0]))
    if text.endswith(suitable[0][0]):
        text = text[:-1] + "\\" + text[-1]
    return text, suitable


def _character(character: str, escapes_space: bool) -> str:
    if character in "\n\t" and not escapes_space:
        return character
    if character == "\\" or not character.isprintable():
        return character.encode("unicode_escape").decode("ascii")
    return character
