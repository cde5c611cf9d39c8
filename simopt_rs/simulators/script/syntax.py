"""Walking a script's syntax tree."""

import ast
from collections.abc import Iterator, Mapping
from typing import TypeAlias

Function: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
Scope: TypeAlias = Function | ast.ClassDef | ast.Module
#: For each "if" or "match" around a node, the side that it is on.
Branches: TypeAlias = Mapping[ast.AST, str]
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
LOOPS = (ast.For, ast.AsyncFor, ast.While)


def scopes(node: Scope, outer: tuple[Scope, ...] = ()) -> Iterator[tuple[Scope, ...]]:
    """Each scope, as the chain that leads to it from the module."""
    chain = (*outer, node)
    yield chain
    for child in own_nodes(node):
        if isinstance(child, Function | ast.ClassDef):
            yield from scopes(child, chain)


def own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes below this one in the order of the text, without the insides of inner scopes."""
    return (child for child, _ in with_branches(node))


def with_branches(node: ast.AST) -> Iterator[tuple[ast.AST, Branches]]:
    """`own_nodes`, each with the branches that lead to it."""
    waiting = _children(node, {})[::-1]
    while waiting:
        child, branches = waiting.pop()
        yield child, branches
        if not isinstance(child, Function | ast.ClassDef):
            waiting += reversed(_children(child, branches))


def _children(node: ast.AST, branches: Branches) -> list[tuple[ast.AST, Branches]]:
    found = []
    for field, value in ast.iter_fields(node):
        within = branches
        if isinstance(node, ast.If | ast.IfExp) and field != "test":
            within = {**branches, node: field}
        children = value
        if not isinstance(value, list):
            children = [value]
        for position, child in enumerate(children):
            if isinstance(child, ast.match_case):
                within = {**branches, node: f"case {position}"}
            if isinstance(child, ast.AST):
                found.append((child, within))
    return found


def exclude(first: Branches, second: Branches) -> bool:
    """Whether the one is only reached instead of the other."""
    return any(second.get(choice, side) != side for choice, side in first.items())


def path_of(chain: tuple[Scope, ...]) -> tuple[str, ...]:
    return tuple(getattr(scope, "name", "lambda") for scope in chain[1:])


def argument_names(scope: Scope) -> list[str]:
    if not isinstance(scope, Function):
        return []
    return [node.arg for node in ast.iter_child_nodes(scope.args) if isinstance(node, ast.arg)]


def local_names(scope: Scope) -> set[str]:
    """The names that belong to a function; none for another scope."""
    if not isinstance(scope, Function):
        return set()
    names = set(argument_names(scope))
    shared: set[str] = set()
    for node in own_nodes(scope):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            shared.update(node.names)
    return names - shared


def dotted(node: ast.AST) -> str | None:
    """The text of a name such as ``g.beds``; None for any other expression."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute):
        base = dotted(node.value)
        return base and f"{base}.{node.attr}"
    return None


def last_name(node: ast.AST) -> str | None:
    """The name, attribute or constant key with which an expression ends."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute):
        return node.attr
    if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
        return str(node.slice.value)
    return None


def is_constant(node: ast.AST) -> bool:
    """Whether an expression is made of literals alone, such as ``8 * 60``."""
    return not any(isinstance(each, ast.Name | ast.Lambda) for each in ast.walk(node))


def assignments(statement: ast.AST) -> Iterator[tuple[ast.expr, ast.expr | None]]:
    """What a statement assigns to, each with its value if that is an expression of its own."""
    if isinstance(statement, ast.Assign):
        for target in statement.targets:
            yield from _unpacked(target, statement.value)
    elif isinstance(statement, ast.AnnAssign) and statement.value:
        yield statement.target, statement.value
    elif isinstance(statement, ast.AugAssign | ast.For | ast.AsyncFor):
        yield from _unpacked(statement.target, None)
    elif isinstance(statement, ast.With):
        for item in statement.items:
            if item.optional_vars:
                yield from _unpacked(item.optional_vars, None)


def _unpacked(
    target: ast.expr, value: ast.expr | None
) -> Iterator[tuple[ast.expr, ast.expr | None]]:
    if not isinstance(target, ast.Tuple | ast.List):
        yield target, value
        return
    values: list[ast.expr | None] = [None] * len(target.elts)
    if isinstance(value, ast.Tuple | ast.List) and len(value.elts) == len(values):
        is_starred = any(isinstance(each, ast.Starred) for each in (*value.elts, *target.elts))
        if not is_starred:
            values = [*value.elts]
    for part, part_value in zip(target.elts, values, strict=True):
        yield from _unpacked(part, part_value)
