"""Changing a script's syntax tree so that it takes a design's values.

A varied name gets its value where it is assigned, so whatever is derived from it follows. Each
other statement that could assign it is followed by a check. Whether such a statement is ever
reached is left to the run, as many are not: think of ``if DEBUG``. No line changes its number.
"""

import ast
from collections import defaultdict
from collections.abc import Iterator

from simopt_rs.core.errors import InputError
from simopt_rs.simulators.script import syntax
from simopt_rs.simulators.script.sources import MAIN, Source, origin_of
from simopt_rs.simulators.script.values import original_of
from simopt_rs.simulators.script.variables import Binding, Variable, Variables

#: The name under which the rewritten code finds its `Hooks`. A class would mangle a shorter one.
HOOKS = "__simopt_rs__"


class Rewriter(ast.NodeTransformer):
    """Collects the changes, and then makes them in one pass."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        #: The statements to run once a statement has bound its names.
        self._checks: dict[ast.AST, list[ast.stmt]] = defaultdict(list)
        #: The hook to call in place of an expression, and those to pass its value through.
        self._replaced: dict[ast.AST, str] = {}
        self._wrapped: dict[ast.AST, list[str]] = defaultdict(list)

    def vary(self, name: str, variable: Variable) -> None:
        definition = variable.definition
        if definition is None or definition.value is None:
            first = variable.bindings[0]
            raise InputError(
                f"{name} cannot be varied, as the script gives it values of its own at "
                f"{first.source.quote(first.line)}. Assign it one value, as in "
                f"{variable.path[-1]} = 1, or vary the name that those values come from."
            )
        if definition.value in self._replaced:
            raise InputError(
                f"{name} and another of the varied names get their value from one expression, at "
                f"{definition.source.quote(definition.line)}. Vary only one, or assign each alone."
            )
        for each in variable.definitions:
            self._replace(name, variable, each)
        if variable.kind == "entry":
            self._check_holder(name, variable)
        else:
            self._check_names(name, variable, definition)
        if variable.kind != "function":
            self._check_attributes(name, variable, definition)
        if variable.kind == "module":
            self._check_it_is_read(name, variable)

    def keep_locals(self, variable: Variable) -> None:
        """Have the function of this variable hand over its frame, to be read at the end."""
        for chain in syntax.scopes(self._variables.trees[variable.module]):
            if syntax.path_of(chain) == variable.path[:-1]:
                hook = f"keep({variable.name.rpartition('.')[0]!r})"
                if all(hook not in ast.unparse(each) for each in self._checks[chain[-1]]):
                    self._checks[chain[-1]].append(_statement(hook, chain[-1]))

    def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
        if node in self._replaced:
            return _call(self._replaced[node], node)
        self.generic_visit(node)
        checks = self._checks.get(node, [])
        if isinstance(node, ast.For | ast.AsyncFor | ast.With | ast.FunctionDef):
            start = 0
            if isinstance(node, ast.FunctionDef) and ast.get_docstring(node):
                start = 1
            node.body[start:start] = checks
        elif checks:
            return [node, *checks]
        for hook in self._wrapped.get(node, []):
            call = _call(hook, node)
            call.args.append(node)  # type: ignore[arg-type]
            node = call
        return node

    def _replace(self, name: str, variable: Variable, binding: Binding) -> None:
        statement, value = binding.statement, binding.value
        assert value is not None
        original = original_of(value)
        hook = f"value({name!r}, kind={original.kind!r}, original={original.text!r})"
        is_chained = isinstance(statement, ast.Assign) and len(statement.targets) > 1
        if not is_chained or variable.kind == "entry":
            self._replaced[value] = hook
            return
        # In "A = B = 3", B is not derived from A.
        for target, _ in syntax.assignments(statement):
            if syntax.last_name(target) == variable.path[-1]:
                text = f"{ast.unparse(target)} = {HOOKS}.{hook}"
                self._checks[statement].append(_located(ast.parse(text).body[0], statement))

    def _check_names(self, name: str, variable: Variable, definition: Binding) -> None:
        """After each other assignment of the plain name, and where a caller may pass it."""
        own_name = variable.path[-1]
        for binding in [*variable.bindings, *self._bindings_of_importers(variable)]:
            if binding is definition and not binding.is_argument:
                continue
            if binding.is_argument or own_name in map(syntax.dotted, _targets(binding.statement)):
                hook = f"check({name!r}, {_where(binding.source, binding.line)}, {own_name})"
                self._checks[binding.statement].append(_statement(hook, binding.statement))

    def _check_holder(
        self,
        name: str,
        variable: Variable,
    ) -> None:
        """An entry is lost when its dict or object is replaced, other than by argparse."""
        defining = [each.statement for each in variable.definitions]
        for holder in self._variables:
            if (holder.module, holder.path) != (variable.module, variable.path[:-1]):
                continue
            for binding in holder.bindings:
                if binding.statement not in defining and "parse_" not in ast.unparse(
                    binding.statement
                ):
                    hook = f"overwritten({name!r}, {_where(binding.source, binding.line)})"
                    self._checks[binding.statement].append(_statement(hook, binding.statement))

    def _bindings_of_importers(self, variable: Variable) -> Iterator[Binding]:
        """After "from config import N", an N that is assigned there hides the varied one."""
        if variable.kind != "module" or variable.module == MAIN:
            return
        for other in self._variables:
            if other.path != variable.path or other is variable:
                continue
            source = other.bindings[0].source
            for node in ast.walk(self._variables.trees[other.module]):
                if not isinstance(node, ast.ImportFrom):
                    continue
                names_it = any(alias.name in ("*", *variable.path) for alias in node.names)
                if names_it and origin_of(node, source) == variable.module:
                    yield from other.bindings

    def _check_attributes(self, name: str, variable: Variable, definition: Binding) -> None:
        """After each statement or call that may set it from outside, as ``g.beds = 5`` does."""
        own_name = variable.path[-1]
        holder = (variable.module.rpartition(".")[2], *variable.path)[-2]
        for source in self._variables.sources:
            for node in ast.walk(self._variables.trees[source.module]):
                if variable.kind == "class" and _may_make(node, holder, own_name):
                    where = _where(source, node.lineno)  # type: ignore[attr-defined]
                    self._wrapped[node].append(f"check_instance({name!r}, {where})")
                if node is definition.statement or not isinstance(node, ast.stmt):
                    continue
                for target in _targets(node):
                    hook = _check_of(target, node, holder, own_name, variable.kind)
                    if hook:
                        call = f"{hook[0]}({name!r}, {_where(source, node.lineno)}, {hook[1]})"
                        self._checks[node].append(_statement(call, node))

    def _check_it_is_read(self, name: str, variable: Variable) -> None:
        own_name = variable.path[-1]
        namesakes = [
            other.bindings[0]
            for other in self._variables
            if other.kind == "function" and other.path[-1] == own_name
        ]
        if namesakes and not any(_reads(tree, own_name) for tree in self._variables.trees.values()):
            raise InputError(
                f"Varying {name} would change nothing. The script never reads it, and uses "
                f"another {own_name} instead, which it sets at "
                f"{namesakes[0].source.quote(namesakes[0].line)}."
            )


def _targets(statement: ast.AST) -> list[ast.expr]:
    return [target for target, _ in syntax.assignments(statement)]


def _check_of(
    target: ast.expr, statement: ast.stmt, holder: str, own_name: str, kind: str
) -> tuple[str, str] | None:
    """The hook that checks an assignment to this target, and the expression to give it."""
    if not isinstance(target, ast.Attribute | ast.Subscript):
        return None
    base = syntax.dotted(target.value)
    if base is None or syntax.last_name(target) != own_name:
        return None
    if syntax.last_name(target.value) == holder:
        return "check", ast.unparse(target)
    # With "self.stock -= 1", the varied value is where an instance's own state starts from.
    value = getattr(statement, "value", statement)
    is_derived = isinstance(statement, ast.AugAssign) or any(
        isinstance(node, ast.Attribute) and node.attr == own_name and node is not target
        for node in ast.walk(value)
    )
    if kind == "class" and not is_derived:
        return "check_instance", base
    return None


def _may_make(node: ast.AST, class_name: str, field: str) -> bool:
    """Whether it is a call that could give an instance its own value, as a data class allows."""
    if not isinstance(node, ast.Call):
        return False
    if any(keyword.arg == field for keyword in node.keywords):
        return True
    return syntax.last_name(node.func) == class_name and bool(node.args or node.keywords)


def _reads(tree: ast.Module, name: str) -> bool:
    """Whether any code may read the global of this name."""
    for chain in syntax.scopes(tree):
        is_hidden = any(name in syntax.local_names(scope) for scope in chain)
        for node in syntax.own_nodes(chain[-1]):
            if isinstance(node, ast.arguments):  # Defaults are worked out in the scope around.
                if any(isinstance(n, ast.Name) and n.id == name for n in ast.walk(node)):
                    return True
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                if node.id in ("globals", "vars") or (node.id == name and not is_hidden):
                    return True
            elif name in (getattr(node, "attr", None), getattr(node, "name", None)):
                return True
    return False


def _where(source: Source, line: int) -> str:
    return repr(source.quote(line))


def _call(hook: str, at: ast.AST) -> ast.Call:
    call = ast.parse(f"{HOOKS}.{hook}", mode="eval").body
    assert isinstance(call, ast.Call)
    _located(call, at)
    return call


def _statement(hook: str, at: ast.AST) -> ast.stmt:
    return _located(ast.Expr(_call(hook, at)), at)


def _located(new: ast.AST, at: ast.AST) -> ast.stmt:
    for node in ast.walk(new):
        ast.copy_location(node, at)
    return new  # type: ignore[return-value]
