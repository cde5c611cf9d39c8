"""What each call in a script draws for, as far as its text tells.

A call site is known by its text and not by its line. Comments and edits elsewhere then leave the
random numbers alone, and ``expon(MEAN_SERVICE)`` is one use even if it stands in two branches.
"""

import ast
import bisect
import zlib
from collections import defaultdict
from collections.abc import Callable
from operator import itemgetter

from simopt_rs.simulators.routing.numpy_random import GENERATOR_DRAWS, LEGACY_DRAWS
from simopt_rs.simulators.routing.places import Position, Use
from simopt_rs.simulators.routing.python_random import DRAWS
from simopt_rs.simulators.script import syntax
from simopt_rs.simulators.script.syntax import Scope

#: A call of one of these says nothing by its name. ``sample`` is also what users call their own.
NAMES_OF_DRAWS = {*DRAWS, *GENERATOR_DRAWS, *LEGACY_DRAWS, "rvs"} - {"sample"}
_LONGEST = 60


def uses_in(tree: ast.Module, unparse: Callable[[ast.AST], str]) -> dict[Position, Use]:
    uses = {}
    for chain in syntax.scopes(tree):
        nodes = list(syntax.own_nodes(chain[-1]))
        is_process = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)
        is_helper = not is_process and _is_helper(chain[-1], nodes)
        local = set().union(*map(syntax.local_names, chain))
        earlier: dict[str, list[tuple[int, syntax.Branches]]] = defaultdict(list)
        for call, branches in syntax.with_branches(chain[-1]):
            if not isinstance(call, ast.Call):
                continue
            text = _shortened(unparse(call))
            names = _telling_names(call)
            if names:
                number = _number(earlier[text], branches)
            else:  # Nothing says that "random()" in two branches serves one purpose.
                number = _number(earlier[text], {})
            bisect.insort(earlier[text], (number, branches), key=itemgetter(0))
            if number > 1:
                text += f" #{number}"
            name = ".".join([*_qualifier(chain, names, local), text])
            uses[call.end_lineno, call.end_col_offset] = Use(name, is_helper)
    return uses


def _number(earlier: list[tuple[int, syntax.Branches]], branches: syntax.Branches) -> int:
    """The same text further down is another use, unless it is reached instead."""
    for number, other in reversed(earlier):
        if not syntax.exclude(branches, other):
            return number + 1
    return 1


def _is_helper(scope: Scope, nodes: list[ast.AST]) -> bool:
    """Whether it turns its arguments into one draw, so that its caller tells the use."""
    returns = isinstance(scope, ast.Lambda) or any(
        isinstance(node, ast.Return) and node.value for node in nodes
    )
    loops = any(isinstance(node, syntax.LOOPS + syntax.COMPREHENSIONS) for node in nodes)
    return bool(syntax.argument_names(scope)) and returns and not loops


def _telling_names(call: ast.Call) -> set[str]:
    """The variables that tell what a call is for."""
    parts: list[ast.AST] = [*call.args, *call.keywords]
    if not parts and syntax.last_name(call.func) not in NAMES_OF_DRAWS:
        parts = [call.func]
    return {node.id for part in parts for node in ast.walk(part) if isinstance(node, ast.Name)}


def _qualifier(chain: tuple[Scope, ...], names: set[str], local: set[str]) -> tuple[str, ...]:
    """The widest scope within which the same text means the same thing."""
    path = syntax.path_of(chain)
    if names and not names & local:
        return ()
    if names & local == {"self"}:
        return path[:-1]
    return path


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST:
        return text
    return f"{text[:_LONGEST]}…{zlib.crc32(text.encode('utf-8', 'replace')):x}"
