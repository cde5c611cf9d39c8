"""Outputs, as expressions among a script's variables when it has ended."""

import ast
import builtins
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from simopt_rs.core.code import nesting
from simopt_rs.core.errors import InputError
from simopt_rs.simulators.script import syntax

OF_RESOURCES = ("waits", "utilisation", "utilization", "queue_length")
#: Stands before a name that is called, so that it can be told from a variable of the script.
CALLED = "call "


def _numbers(values: Any) -> Any:
    if isinstance(values, Mapping):
        values = values.values()
    if isinstance(values, Iterable) and not hasattr(values, "__array__"):
        values = list(values)
    numbers = np.asarray(values, dtype=float)
    has_fields = hasattr(values, "columns") or (
        isinstance(values, list) and any(isinstance(each, tuple) for each in values[:1])
    )
    if has_fields and numbers.shape[-1] > 1:
        raise ValueError(
            "that would mix several columns. Pick one, as in 'mean(table[\"wait\"])' or "
            "'mean(row[1] for row in log)'"
        )
    if not numbers.size:
        raise ValueError(
            "the list is empty. Say what counts then, as in 'mean(x) if len(x) else 0', or judge "
            "the list itself, which pools all replications"
        )
    return numbers


def mean(values: Any) -> float:
    numbers = _numbers(values)
    return float(numbers.sum() / numbers.size)


def quantile(values: Any, level: float) -> float:
    if not 0 <= level <= 1:
        raise ValueError(f"a quantile's level is from 0 to 1, such as 0.9, and not {level!r}")
    return float(np.quantile(_numbers(values), level))


def median(values: Any) -> float:
    return quantile(values, 0.5)


#: What an expression can use, unless the script has the name itself.
COMMON: dict[str, Any] = vars(builtins) | {"math": math, "np": np}
COMMON |= {"mean": mean, "median": median, "quantile": quantile}
PROVIDED = {*COMMON, *OF_RESOURCES, "printed"}


class Expression:
    """An output's compiled expression. Each of `whole` is read as one name, dots and all."""

    def __init__(self, output: str, text: str, whole: Collection[str] = ()) -> None:
        what = f"The output {output!r}"
        try:
            tree = nesting.parse(text.strip(), what, mode="eval")
        except InputError:
            raise
        except (SyntaxError, ValueError) as error:
            raise InputError(
                f"{what} is {text[:200]!r}, which is not a Python expression "
                f"({getattr(error, 'msg', error)}). Write it like 'mean(stays) + 0.25*RAMPS'."
            ) from None
        self.text = text
        renamer = _Renamer(whole, own=_bound_within(tree))
        with nesting.walking_trees(what):
            self.code = compile(renamer.visit(tree), f"<output {output}>", "eval")
        #: The names that it needs, in the order in which it mentions them.
        self.names = tuple(renamer.names)


def _bound_within(tree: ast.AST) -> set[str]:
    """The names of its comprehensions and lambdas."""
    names = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
    return names


class _Renamer(ast.NodeTransformer):
    def __init__(self, whole: Collection[str], own: Collection[str]) -> None:
        self._whole = whole
        self._own = own
        self.names: dict[str, None] = {}

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id in PROVIDED:
            node.func.id = CALLED + node.func.id
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        name = syntax.dotted(node)
        if name is None or name not in self._whole:
            return self.generic_visit(node)
        return self.visit_Name(ast.copy_location(ast.Name(name, ast.Load()), node))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in self._own:
            self.names[node.id] = None
        return node
