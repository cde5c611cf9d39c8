"""Working something out once for a result, which text, tables and plots all ask for."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

_Function = TypeVar("_Function", bound=Callable[..., Any])


def per_result(function: _Function) -> _Function:
    """Cache `function(result, *arguments)` for as long as the result lives."""
    known: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(result: Any, *arguments: Any) -> Any:
        own = known.setdefault(result, {})
        if arguments not in own:
            own[arguments] = function(result, *arguments)
        return own[arguments]

    return cast(_Function, cached)
