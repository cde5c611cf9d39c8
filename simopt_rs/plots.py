"""Matplotlib plots of a `Result`. Each draws on the given or a new Axes, and returns it.

A plot that does not apply to the result raises `InputError`, which says why.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from simopt_rs.engine.findings import Findings
from simopt_rs.reporting.plots import comparison, diagnostics, distributions, fronts
from simopt_rs.reporting.plots.response import response as _response

_Plot = TypeVar("_Plot", bound=Callable[..., Any])


def _public(plot: _Plot) -> _Plot:
    """The plot, leaving out any alternatives that failed."""

    @wraps(plot)
    def draw(result: Findings, *arguments: Any, **keywords: Any) -> Any:
        return plot(result.without_failed, *arguments, **keywords)

    return cast(_Plot, draw)


allocation = _public(diagnostics.allocation)
confidence = _public(diagnostics.confidence)
constraint = _public(comparison.constraint)
correlation = _public(diagnostics.correlation)
differences = _public(comparison.differences)
distribution = _public(distributions.distribution)
exchange_rate = _public(fronts.exchange_rate)
objectives = _public(fronts.objectives)
response = _public(_response)
spread = _public(comparison.spread)
tradeoff = _public(fronts.tradeoff)

__all__ = [
    "allocation",
    "confidence",
    "constraint",
    "correlation",
    "differences",
    "distribution",
    "exchange_rate",
    "objectives",
    "response",
    "spread",
    "tradeoff",
]
