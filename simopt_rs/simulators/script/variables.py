"""The names that a script assigns, and finding the one that a user means."""

import ast
import difflib
from collections.abc import Collection, Iterator, Sequence
from types import MappingProxyType
from typing import NamedTuple

import attrs

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.simulators.script import syntax
from simopt_rs.simulators.script.sources import MAIN, Source
from simopt_rs.simulators.script.syntax import Scope

#: With one of these, a script can read a variable without naming it.
_READING_ALL_NAMES = {
    "globals",
    "locals",
    "vars",
    "__dict__",
    "eval",
    "getattr",
    "asdict",
    "astuple",
}


class Binding(NamedTuple):
    """One place where a variable gets a value."""

    source: Source
    #: The statement; for an argument, its function.
    statement: ast.stmt
    #: The expression that is assigned, or an argument's default. None if there is no such thing.
    value: ast.expr | None
    #: Whether it stands in a loop, or sets a global name from within a function.
    may_repeat: bool = False
    branches: syntax.Branches = MappingProxyType({})

    @property
    def line(self) -> int:
        return (self.value or self.statement).lineno

    @property
    def is_argument(self) -> bool:
        return isinstance(self.statement, ast.FunctionDef)


@attrs.define(eq=False)
class Variable:
    """A name, an attribute of a class, or an entry of a dict or of a call's keywords."""

    module: str
    #: The classes, functions and dicts that lead to it, and its own name.
    path: tuple[str, ...]
    #: What it belongs to: "module", "class", "function" or "entry".
    kind: str
    bindings: list[Binding] = attrs.Factory(list)

    @property
    def name(self) -> str:
        if self.module == MAIN:
            return ".".join(self.path)
        return ".".join([self.module, *self.path])

    @property
    def definition(self) -> Binding | None:
        """The first assignment, unless its value is one of several that the script tries."""
        return next(iter(self.definitions), None)

    @property
    def definitions(self) -> list[Binding]:
        """That one, and any that are reached instead of it, as under ``else``."""
        found: list[Binding] = []
        for binding in self.bindings:
            is_single = binding.value and (
                not binding.may_repeat or syntax.is_constant(binding.value)
            )
            if is_single and all(syntax.exclude(binding.branches, each.branches) for each in found):
                found.append(binding)
        return found


class Variables:
    """All those of a script and its modules. The bindings point into `trees`."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.trees = {source.module: source.parse() for source in sources}
        self._by_path: dict[tuple[str, tuple[str, ...]], Variable] = {}
        for source in sources:
            if source.module == MAIN or source.path != sources[0].path:
                for chain in syntax.scopes(self.trees[source.module]):
                    self._read_scope(source, chain)

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._by_path.values())

    def find(self, name: str) -> Variable:
        """The variable of this name, whose leading parts may be left out if that is clear."""
        script = self.sources[0].name
        stem = script.rpartition(".")[0]
        exact = [each for each in self if name in (each.name, f"{stem}.{each.name}")]
        endings = [each for each in self if each.name.endswith(f".{name}")]
        constants = [each for each in endings if _has_constant(each)]
        found = exact or constants or [each for each in endings if each.definition] or endings
        if len(found) > 1 and not exact:
            names = series(each.name for each in found)
            raise InputError(f"{script} has several names {name!r}: {names}. Say which in full.")
        if not found:
            known = [each.name for each in self if each.definition]
            raise InputError(
                f"{script} assigns no {name!r}.{did_you_mean(name, known)} "
                f"'simopt-rs check {script}' lists what can be varied."
            )
        return found[0]

    def _read_scope(self, source: Source, chain: tuple[Scope, ...]) -> None:
        scope = chain[-1]
        if isinstance(scope, ast.FunctionDef):
            self._read_arguments(source, chain, scope)
        nodes = list(syntax.own_nodes(scope))
        loops = (node for node in nodes if isinstance(node, syntax.LOOPS))
        in_loops = {id(node) for loop in loops for node in syntax.own_nodes(loop)}
        local = syntax.local_names(scope)
        for statement, branches in syntax.with_branches(scope):
            if not isinstance(statement, ast.stmt):
                continue
            self._read_option(source, statement)
            for target, value in syntax.assignments(statement):
                binding = Binding(source, statement, value, id(statement) in in_loops, branches)
                if isinstance(target, ast.Name):
                    self._read_name(target.id, chain, local, binding)
                elif isinstance(target, ast.Attribute):
                    self._read_attribute(target, chain, binding)

    def _read_option(self, source: Source, statement: ast.stmt) -> None:
        """The default in ``parser.add_argument("--tills", default=2)`` is ``args.tills``."""
        call = getattr(statement, "value", None)
        if not isinstance(call, ast.Call) or syntax.last_name(call.func) != "add_argument":
            return
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        spellings = [str(getattr(each, "value", "")) for each in call.args]
        name = getattr(keywords.get("dest"), "value", max(spellings, key=len, default=""))
        if "default" in keywords:
            path = ("args", str(name).lstrip("-").replace("-", "_"))
            self._add(path, "entry", Binding(source, statement, keywords["default"]))

    def _read_arguments(
        self, source: Source, chain: tuple[Scope, ...], function: ast.FunctionDef
    ) -> None:
        arguments = function.args
        positional = reversed([*arguments.posonlyargs, *arguments.args])
        defaults: dict[str, ast.expr | None] = dict.fromkeys(syntax.argument_names(function))
        for argument, value in zip(positional, reversed(arguments.defaults), strict=False):
            defaults[argument.arg] = value
        for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
            defaults[argument.arg] = default
        for name, default in defaults.items():
            binding = Binding(source, function, default)
            if default and function.name == "__init__":
                self._add((*syntax.path_of(chain[:-1]), name), "class", binding)
            else:
                self._add((*syntax.path_of(chain), name), "function", binding)

    def _read_name(
        self, name: str, chain: tuple[Scope, ...], local: set[str], binding: Binding
    ) -> None:
        if isinstance(chain[-1], syntax.Function) and name not in local:
            binding = binding._replace(may_repeat=True)
            while len(chain) > 1 and name not in syntax.local_names(chain[-1]):
                chain = chain[:-1]
        kinds = {ast.Module: "module", ast.ClassDef: "class"}
        self._add((*syntax.path_of(chain), name), kinds.get(type(chain[-1]), "function"), binding)

    def _read_attribute(
        self, target: ast.Attribute, chain: tuple[Scope, ...], binding: Binding
    ) -> None:
        holder = syntax.dotted(target.value)
        path = syntax.path_of(chain)
        if holder == "self" and path[-1:] == ("__init__",):
            if binding.value and not syntax.is_constant(binding.value):
                self._add_entries((*path[:-1], target.attr), binding)
            else:
                self._add((*path[:-1], target.attr), "class", binding)
        elif holder and not path:
            self._add((*holder.split("."), target.attr), "entry", binding)

    def _add(self, path: tuple[str, ...], kind: str, binding: Binding) -> None:
        module = binding.source.module
        variable = self._by_path.setdefault((module, path), Variable(module, path, kind))
        variable.bindings.append(binding)
        self._add_entries(path, binding)

    def _add_entries(self, path: tuple[str, ...], binding: Binding) -> None:
        entries: list[tuple[object, ast.expr]] = []
        if isinstance(binding.value, ast.Dict):
            keys = (getattr(key, "value", None) for key in binding.value.keys)
            entries = list(zip(keys, binding.value.values, strict=True))
        elif isinstance(binding.value, ast.Call):
            entries = [(keyword.arg, keyword.value) for keyword in binding.value.keywords]
        for key, value in entries:
            if isinstance(key, str) and (syntax.is_constant(value) or isinstance(value, ast.Dict)):
                self._add((*path, key), "entry", binding._replace(value=value))


def is_unused(variable: Variable, variables: Variables) -> bool:
    """Whether no code could read it, other than to print it as it is."""
    if variable.kind == "entry":  # It may be passed on with the rest of its dict.
        return False
    words: set[str | None] = set()
    for tree in variables.trees.values():
        shown = {id(node) for node in _printed_as_they_are(tree)}
        for node in ast.walk(tree):
            is_assigned = isinstance(getattr(node, "ctx", None), ast.Store)
            if isinstance(node, ast.AugAssign):
                words.add(syntax.last_name(node.target))
            elif isinstance(node, ast.Constant):
                words.add(str(node.value))
            elif isinstance(node, ast.alias):
                words.add(node.asname and node.name)
            elif not is_assigned and id(node) not in shown:
                words.add(syntax.last_name(node))
    return variable.path[-1] not in words and not words & _READING_ALL_NAMES


def _printed_as_they_are(tree: ast.Module) -> Iterator[ast.expr]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and syntax.dotted(node.func) == "print":
            yield from node.args
            for each in ast.walk(node):
                if isinstance(each, ast.FormattedValue):
                    yield each.value


def _has_constant(variable: Variable) -> bool:
    definition = variable.definition
    return bool(definition and definition.value and syntax.is_constant(definition.value))


def did_you_mean(name: str, known: Collection[str]) -> str:
    """A sentence with a space before it that offers the nearest name, if any is near."""
    spellings = {each.rpartition(".")[2].lower(): each for each in reversed(list(known))}
    spellings |= {each.lower(): each for each in known}
    for wanted in (name, name.rpartition(".")[2]):
        for nearest in difflib.get_close_matches(wanted.lower(), spellings, n=1):
            return f" Did you mean {spellings[nearest]!r}?"
    return ""
