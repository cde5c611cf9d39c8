"""Plots with a row for each leading alternative."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.plots import common
from simopt_rs.reporting.plots.axes import BLUE, GREY, ORANGE, prepared
from simopt_rs.reporting.plots.common import ROWS
from simopt_rs.reporting.plots.ticks import plain_numbers
from simopt_rs.targets.constraints import Constraint, limit_in_words

SPREAD_ROWS = 8
_DOTS_IN_ROW = 150
#: Steps of this size, modulo 1, scatter points evenly with no random numbers.
_GOLDEN = 0.618034


def differences(result: Findings, ax: Axes | None = None, *, output: str | None = None) -> Axes:
    """Plot each mean's difference from the baseline, or else from the last one selected.

    Each has its interval, and an objective has its band of ±δ. Under common random numbers these
    decide, even where the separate intervals overlap. Of more than 25 alternatives, those nearest
    the selection are shown. `output` is the objective by default.
    """
    anchor = ordering.reference(result)
    shown = ordering.nearest(result, ROWS)
    if anchor is None:
        raise InputError("Nothing is selected, so there are no differences from the selection.")
    output = common.checked_output(result, output)
    ax = prepared(ax, len(shown))
    delta = {each.output: each.delta for each in result.objectives}.get(output)
    if delta:
        ax.axvspan(-delta, delta, color=BLUE, alpha=0.15, linewidth=0, label=f"±δ = {delta:g}")
    ax.axvline(0, color=GREY, linewidth=0.8)
    common.dots(ax, result, shown, measures.differences(result, anchor, output)[shown])
    common.name_rows(ax, result, shown)
    names = labels.compact(result, [anchor, *shown], common.NAME_WIDTH)
    title = [f"{labels.mean_name(result, output)} minus that of", names.texts[0]]
    if len(names.texts[0]) < 10:
        title = [" ".join(title)]
    common.title_below(ax, *title, common.part(result, len(shown)))
    plain_numbers(ax.xaxis)
    common.legend(ax)
    return ax


def constraint(result: Findings, ax: Axes | None = None, *, output: str | None = None) -> Axes:
    """Plot a constrained output's means and intervals against its limit and tolerance.

    The rows are in the order of the objective, so those above the selection show what the limit
    rules out. `output` is that of the first constraint by default.
    """
    constraints = result.procedure.constraints
    if not constraints:
        raise InputError("The question has no constraints to plot.")
    if output is None:
        name = constraints[0].output
    else:
        name = output
    limits = [each for each in constraints if each.output == name]
    if not limits:
        limited = [each.output for each in constraints]
        raise InputError(f"There is no constraint on {name!r}, only on {limited}.")
    estimates = measures.estimates(result, common.checked_output(result, name))
    if result.indices:
        shown = ordering.nearest(result, ROWS)
    else:
        shown = _closest(result, limits)
    ax = prepared(ax, len(shown))
    common.dots(ax, result, shown, estimates[shown])
    for each in limits:
        draw_limit(ax, each, vertical=True)
    common.name_rows(ax, result, shown)
    common.title_below(ax, labels.mean_name(result, name), common.part(result, len(shown)))
    plain_numbers(ax.xaxis)
    common.legend(ax)
    return ax


def draw_limit(ax: Axes, limit: Constraint, vertical: bool) -> None:
    line: Callable[..., object] = ax.axhline
    span: Callable[..., object] = ax.axhspan
    if vertical:
        line, span = ax.axvline, ax.axvspan
    line(limit.limit, color=ORANGE, linestyle="--", linewidth=1, label=limit_in_words(limit))
    beyond = limit.limit + limit.sign * limit.tolerance
    span(limit.limit, beyond, color=ORANGE, alpha=0.15, linewidth=0)


def _closest(result: Findings, limits: list[Constraint]) -> Ints:
    means = measures.estimates(result, limits[0].output)[:, 0]
    excess = np.max([each.sign * (means - each.limit) for each in limits], axis=0)
    return np.argsort(excess, kind="stable")[:ROWS]


def spread(result: Findings, ax: Axes | None = None, *, output: str | None = None) -> Axes:
    """Plot the single replications of up to 8 leading alternatives, and below them each mean.

    The bar holds the middle 90 % of the replications. Of more than 150, evenly spaced quantiles
    are drawn, both extremes among them. A list is drawn as its average. `output` is the objective
    by default.
    """
    output = common.checked_output(result, output)
    if output not in result.outputs:
        raise InputError(
            f"A single replication has no value of {output!r}. Plot its distribution, or the "
            f"spread of one of {list(result.outputs)}."
        )
    shown = ordering.leaders(result, SPREAD_ROWS)
    ax = prepared(ax, 2 * len(shown))
    for row, k in enumerate(shown):
        values = result.outputs[output][k]
        values = np.sort(values[~np.isnan(values)])
        if not len(values):
            continue
        if k in result.indices:
            colour = BLUE
        else:
            colour = GREY
        low, high = np.percentile(values, [5, 95])
        if ax.patches:
            label = None
        else:
            label = "middle 90 %"
        ax.barh(row - 0.3, high - low, 0.36, low, color=colour, alpha=0.2, linewidth=0, label=label)
        values = values[ordering.evenly(len(values), _DOTS_IN_ROW)]
        heights = row - 0.44 + 0.28 * (np.arange(len(values)) * _GOLDEN % 1)
        ax.plot(values, heights, ".", color=colour, markersize=4.5, alpha=0.7, markeredgewidth=0)
    common.dots(ax, result, shown, measures.estimates(result, output)[shown])
    common.name_rows(ax, result, shown)
    ax.set_ylim(len(shown) - 0.7, -0.7)
    ax.use_sticky_edges = False
    if output == "value":
        name = "output"
    else:
        name = labels.output_name(result, output)
    common.title_below(ax, f"{name} in single replications", common.part(result, len(shown)))
    plain_numbers(ax.xaxis)
    common.legend(ax)
    return ax
