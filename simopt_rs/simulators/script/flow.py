"""Following a name through a script's text, to see whether it has a say in a random draw."""

import ast
from collections.abc import Iterable, Iterator, Sequence

from simopt_rs.simulators.script import syntax
from simopt_rs.simulators.script.uses import NAMES_OF_DRAWS


def reaches_a_draw(name: str, trees: Iterable[ast.Module]) -> bool:
    """Whether it, or something worked out from it, is an argument of a draw.

    It also counts if its only use is in one formula with a draw.

    Names are followed by their spelling alone, through assignments and the arguments of calls.
    """
    nodes = [node for tree in trees for node in ast.walk(tree)]
    flows = [(target, _names_in(value)) for target, value in _flows(nodes)]
    own = name.rpartition(".")[2]
    reached, size = {own}, 0
    while len(reached) > size:
        size = len(reached)
        reached |= {target for target, sources in flows if sources & reached}
    draws = [node for node in nodes if _is_draw(node)]
    if any(_names_in(draw) & reached for draw in draws):
        return True
    # A term beside a draw may be a price, while another use of the name has gone astray.
    reads = [node for node in nodes if _is_read(node) and syntax.last_name(node) == own]
    formulas = (node for node in nodes if isinstance(node, ast.BinOp) and own in _names_in(node))
    return len(reads) == 1 and any(any(map(_is_draw, ast.walk(each))) for each in formulas)


def _flows(nodes: Sequence[ast.AST]) -> Iterator[tuple[str, ast.expr]]:
    """Each name that is given a value, with that value."""
    functions = {node.name: node.args for node in nodes if isinstance(node, ast.FunctionDef)}
    for node in nodes:
        for target, value in syntax.assignments(node):
            assigned = syntax.last_name(target)
            if assigned and value:
                yield assigned, value
        if isinstance(node, ast.Call):
            yield from ((each.arg, each.value) for each in node.keywords if each.arg)
            called = functions.get(syntax.last_name(node.func) or "")
            if called:
                parameters = [each.arg for each in called.args if each.arg != "self"]
                yield from zip(parameters, node.args, strict=False)


def _names_in(expression: ast.AST) -> set[str]:
    names = (node for node in ast.walk(expression) if isinstance(node, ast.Name | ast.Attribute))
    return {name for name in map(syntax.last_name, names) if name}


def _is_draw(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and syntax.last_name(node.func) in NAMES_OF_DRAWS


def _is_read(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Load)
