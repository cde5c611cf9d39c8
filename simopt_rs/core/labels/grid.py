"""Alternatives as the combinations of some parameters' levels."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.conditions import Condition, Where
from simopt_rs.core.labels.labels import MAX_ALTERNATIVES, listed


def grid(**levels: Iterable[Any] | Where) -> list[dict[str, Any]]:
    """Return every combination of the levels, the last parameter varying fastest.

    Parameters
    ----------
    **levels : iterable
        Each parameter's values.
    where : str or callable, optional
        Keep only the combinations for which this is true. It is a Python expression in the
        parameters' names, which is run as code, or a function of the dict of parameters. Given a
        list of levels, ``where`` is a parameter like any other.

    Examples
    --------
    >>> rs.grid(s=[20, 40], S=[60, 80])
    [{'s': 20, 'S': 60}, {'s': 20, 'S': 80}, {'s': 40, 'S': 60}, {'s': 40, 'S': 80}]
    >>> rs.grid(s=[20, 40], S=[30, 60], where="s < S")
    [{'s': 20, 'S': 30}, {'s': 20, 'S': 60}, {'s': 40, 'S': 60}]
    """
    where = levels.get("where")
    if isinstance(where, Iterable) and not isinstance(where, str):
        return combinations(levels)
    levels.pop("where", None)
    return combinations(levels, where)


def combinations(levels: Mapping[str, Any], where: Where | None = None) -> list[dict[str, Any]]:
    """`grid`, for parameters of any name."""
    if not levels:
        raise InputError("grid needs at least one parameter, such as grid(servers=[1, 2, 3]).")
    lists = [listed(f"The levels of {name!r}", values) for name, values in levels.items()]
    size = math.prod(map(len, lists))
    if size > MAX_ALTERNATIVES:
        raise InputError(
            f"This grid has {size:,} combinations; the limit is {MAX_ALTERNATIVES:,}. "
            "Search a space this large with rs.optimize."
        )
    designs = (dict(zip(levels, point, strict=True)) for point in itertools.product(*lists))
    if where is None:
        return list(designs)
    condition = Condition(where)
    allowed = [design for design in designs if condition.allows(design)]
    if not allowed:
        raise InputError(
            f"{condition} rules out all {size:,} combinations. Loosen it, or add other levels."
        )
    return allowed
