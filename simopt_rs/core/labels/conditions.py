"""Conditions that rule out combinations of parameters before anything is simulated."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from simopt_rs.core.code.nesting import too_deep
from simopt_rs.core.errors import InputError

#: An expression in the parameters' names, or a function of the dict of parameters.
Where: TypeAlias = str | Callable[[dict[str, Any]], object]


class Condition:
    """A user's `where`, which says whether a design is allowed."""

    def __init__(self, where: Where) -> None:
        if isinstance(where, str):
            self._test = _compiled(where)
            self._name = f"The condition {where!r}"
        elif callable(where):
            self._test = where
            self._name = "The function given as where"
        else:
            raise InputError(
                "where must be an expression such as 's < S', or a function of the dict of "
                f"parameters, not {where!r}. Join several conditions with 'and'."
            )

    def __str__(self) -> str:
        return self._name

    def allows(self, design: Mapping[str, Any]) -> bool:
        try:
            answer = self._test(dict(design))
        except Exception as error:
            raise InputError(
                f"{self} failed on {design!r} with {type(error).__name__}: {error}. "
                f"It can use the parameters {list(design)}."
            ) from error
        # A forgotten "return", or "s - S" for "s < S", would silently rule out the wrong designs.
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"{self} must give True or False, but gave {answer!r} for {design!r}.")
        return bool(answer)


def _compiled(expression: str) -> Callable[[dict[str, Any]], object]:
    try:
        code = compile(expression.strip(), "<where>", "eval")
    except (RecursionError, MemoryError):
        raise too_deep("The condition") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(
            f"The condition {expression[:200]!r} is not a Python expression. "
            "Write it like 's < S' or 'nurses + doctors <= 20 and shifts == 2'."
        ) from error
    return lambda design: eval(code, _variables(design))


class _Namespace(SimpleNamespace):
    """The parameters whose names begin alike, such as ``g.beds`` and ``g.nurses``."""


def _variables(design: Mapping[str, Any]) -> dict[str, Any]:
    """The design as an expression sees it, in which a dotted name reads as an attribute."""
    variables: dict[str, Any] = {}
    for path, value in design.items():
        *groups, name = str(path).split(".")
        scope = variables
        for group in groups:
            if not isinstance(scope.get(group), _Namespace):
                scope[group] = _Namespace()
            scope = vars(scope[group])
        scope[name] = value
    return variables
