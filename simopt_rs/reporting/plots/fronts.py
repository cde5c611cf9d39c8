"""Plots of the trade-off between outputs."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.optimize import isotonic_regression

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering, tradeoffs
from simopt_rs.reporting.numbers import rounded
from simopt_rs.reporting.plots import common
from simopt_rs.reporting.plots.axes import BLUE, GREY, prepared
from simopt_rs.reporting.plots.common import AS_TYPED, INK, ROWS, Style
from simopt_rs.reporting.plots.comparison import draw_limit
from simopt_rs.reporting.plots.ticks import plain_numbers, tick_text

NAMED = 16
#: With more alternatives than this, the intervals of those left out would hide the front.
_WITH_INTERVALS = 60
#: The room beyond the selection, in multiples of its own extent, before outliers are cut off.
_ROOM = 1.5
#: The share of an objective's panel that its scale takes.
_PANEL = 0.8
_SHORT_TICK = 6


def tradeoff(
    result: Findings, ax: Axes | None = None, *, outputs: Sequence[str] | None = None
) -> Axes:
    """Plot the means of two outputs against each other, with intervals, naming the selected.

    `outputs` are by default the first two objectives, or the objective and a constrained output.
    Of more than 16 selected, some are named at even steps. Alternatives far behind a Pareto set
    may lie outside the plot, which then says how many.
    """
    if outputs is None:
        pair = measures.judged(result)[:2]
    else:
        pair = list(outputs)
    if len(pair) != 2 or isinstance(outputs, str):
        raise InputError(f"Name two of {list(result.outputs)} as outputs=(x, y), not {outputs!r}.")
    x, y = (measures.estimates(result, common.checked_output(result, name)) for name in pair)
    ax = prepared(ax, NAMED)
    _points(ax, result, x, y)
    if set(pair) == set(measures.objectives(result)):
        front = ordering.members(result)
        ax.plot(x[front, 0], y[front, 0], color=BLUE, linewidth=1, alpha=0.5)
    for each in result.procedure.constraints:
        if each.output in pair:
            draw_limit(ax, each, vertical=each.output == pair[0])
    named = ordering.leaders(result, NAMED)
    named = named[np.isin(named, result.indices) | (named == result.baseline)]
    note = ""
    if measures.is_pareto(result):
        outside = _frame(ax, x, y, kept=np.union1d(named, result.indices).astype(int))
        if outside:
            note = f"({outside:,} more lie outside)"
    key = _name_points(ax, result, named, x[:, 0], y[:, 0])
    common.title_below(ax, common.axis_title(result, pair[0]), note)
    ax.set_ylabel(textwrap.fill(common.axis_title(result, pair[1]), 44), **AS_TYPED)
    if key:
        ax.set_title(textwrap.fill(key, 60), fontsize="small", color=GREY, pad=20, **AS_TYPED)
    plain_numbers(ax.xaxis)
    plain_numbers(ax.yaxis, 6)
    common.legend(ax)
    return ax


def _points(ax: Axes, result: Findings, x: Floats, y: Floats) -> None:
    """Every alternative, with the selected and the baseline in front."""
    for role, mask in common.roles(result, np.arange(len(x))):
        leading = role in (common.SELECTED, common.BASELINE)
        many = mask.sum() > common.MANY_POINTS
        look: Style = {"color": role.colour, "zorder": 2, "alpha": 0.55}
        size = 4
        if leading:
            look |= {"zorder": 3, "alpha": 1}
            size = 5
        if many:
            size = 2
        if (leading and not many) or len(x) <= _WITH_INTERVALS:
            ax.hlines(y[mask, 0], x[mask, 1], x[mask, 2], linewidth=1, **look)
            ax.vlines(x[mask, 0], y[mask, 1], y[mask, 2], linewidth=1, **look)
        ax.plot(
            x[mask, 0], y[mask, 0], role.marker, ms=size, label=role.name, rasterized=many, **look
        )


def _frame(ax: Axes, x: Floats, y: Floats, kept: Ints) -> int:
    """Keep far outliers from squeezing these into a corner, and count them."""
    if len(kept) < 3:
        return 0
    inside = np.ones(len(x), dtype=bool)
    for values, limits in ((x, ax.set_xlim), (y, ax.set_ylim)):
        extent = np.ptp(values[kept])
        if not extent > 0:  # Or NaN.
            continue
        means = values[:, 0]
        near = np.abs(means - means[kept].mean()) <= (0.5 + _ROOM) * extent
        if not near.all():
            seen = np.r_[means[near], values[kept].ravel()]
            limits(seen.min() - 0.05 * np.ptp(seen), seen.max() + 0.05 * np.ptp(seen))
            inside &= near | np.isnan(means)
    return int((~inside).sum())


def _name_points(ax: Axes, result: Findings, named: Ints, x: Floats, y: Floats) -> str:
    """Write names in a column on the right, each level with its point as far as there is room."""
    named = named[~np.isnan(x[named] + y[named])]
    if not len(named):
        return ""
    named = named[np.lexsort((x[named], y[named]))]
    names = labels.compact(result, named.tolist(), common.NAME_WIDTH)
    bottom, top = ax.get_ylim()
    steps = np.arange(len(named)) / (NAMED + 1)
    wanted = (y[named] - bottom) / (top - bottom) - steps
    # The closest heights that keep their order and a line's distance.
    heights = isotonic_regression(wanted).x.clip(0.02, 0.98 - steps.max()) + steps
    leader = {"arrowstyle": "-", "color": BLUE, "alpha": 0.35, "lw": 0.6, "relpos": (0, 0.5)}
    for k, text, height in zip(named, names.texts, heights, strict=True):
        ax.annotate(
            text,
            (x[k], y[k]),
            (1.03, height),
            textcoords="axes fraction",
            va="center",
            fontsize="small",
            color=BLUE if k in result.indices else INK,
            arrowprops=leader | {"shrinkB": 4, "patchA": None},
            zorder=2.5,
            **AS_TYPED,
        )
    return names.key


def objectives(result: Findings, ax: Axes | None = None) -> Axes:
    """Plot a Pareto set with a row for each member and a panel for each objective.

    In every panel, better is to the right. Of more than 25 members, some are shown at even steps.
    """
    if not measures.is_pareto(result) or not result.indices:
        raise InputError("This plot needs a selection made with two or more objectives.")
    shown = ordering.leaders(result, ROWS)
    ax = prepared(ax, len(shown) + 2)
    ticks: dict[float, str] = {}
    for panel, each in enumerate(result.objectives):
        estimates = measures.estimates(result, each.output)[shown]
        # A scale no finer than δ, so that differences that do not matter do not look large.
        extent = max(np.ptp(estimates), 2 * each.delta) or abs(estimates[0, 0]) or 1
        middle = (estimates.min() + estimates.max()) / 2
        marks = ticker.MaxNLocator(3).tick_values(middle - extent / 2, middle + extent / 2)
        marks = [mark for mark in marks if abs(mark - middle) <= 0.55 * extent]
        del marks[1:-1]  # A narrow panel has room for its two ends only.
        stretch = -each.sign * _PANEL / extent
        ticks |= {panel + (mark - middle) * stretch: tick_text(mark) for mark in marks}
        common.dots(ax, result, shown, panel + (estimates - middle) * stretch, named=False)
        ax.axvspan(panel - 0.47, panel + 0.47, color="0.95", linewidth=0, zorder=0)
        title = textwrap.fill(labels.output_name(result, each.output), 14)
        above = ax.get_xaxis_transform()
        ax.text(panel, 1.01, title, ha="center", va="bottom", transform=above, **AS_TYPED)
    ax.set_xticks(list(ticks), list(ticks.values()), fontsize="small")
    if max(map(len, ticks.values()), default=0) > _SHORT_TICK:
        ax.tick_params(axis="x", labelrotation=90)
    ax.set_xlim(-0.5, len(result.objectives) - 0.5)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.grid(axis="y", color="0.85", linewidth=0.6)
    ax.set_axisbelow(True)
    common.name_rows(ax, result, shown)
    common.title_below(ax, "means, with better ones to the right", common.part(result, len(shown)))
    return ax


def exchange_rate(result: Findings, ax: Axes | None = None) -> Axes:
    """Plot which member of a Pareto set wins at each rate of exchange between two objectives.

    The rate is how much of the first objective one unit of the second is worth. A member that
    wins at no rate is left out. A whisker is the range of a break-even rate that the intervals of
    the two differences allow. Of more than 25 winners, those with the widest ranges are shown.
    """
    if len(result.objectives) != 2 or not result.indices:
        raise InputError("An exchange rate needs a selection made with exactly two objectives.")
    ranges = tradeoffs.winning_ranges(result)
    rates = [winning.start for winning in ranges[1:]] or [1.0]
    left, right = rates[0] / 8, rates[-1] * 8
    widths = [winning.end / winning.start if winning.start else np.inf for winning in ranges]
    places = np.sort(np.argsort(np.negative(widths), kind="stable")[:ROWS])
    ax = prepared(ax, len(places) + 2)
    for row, place in enumerate(places):
        winning = ranges[place]
        start, end = max(winning.start, left), min(winning.end, right)
        ax.barh(row, end - start, 0.6, start, color=BLUE, alpha=0.75)
        if place:
            _, low, high = tradeoffs.break_even(result, ranges[place - 1], winning)
            ax.hlines(row, max(low, left), min(high, right), color=INK, linewidth=1)
        beside = ax.get_yaxis_transform()
        ax.text(1.03, row, _range(winning), transform=beside, va="center", fontsize="small")
    ax.set(xscale="log", xlim=(left, right))
    plain_numbers(ax.xaxis)
    common.name_rows(ax, result, np.array([ranges[place].position for place in places]))
    first, second = (labels.output_name(result, name) for name in measures.objectives(result))
    note = ""
    if len(places) < len(ranges):
        note = f"({len(places)} of {len(ranges):,} winners)"
    common.title_below(ax, f"worth of one unit of {second},", f"in {first}", note)
    return ax


def _range(winning: tradeoffs.WinningRange) -> str:
    start, end = rounded(winning.start), rounded(winning.end)
    if winning.start == 0 and winning.end == np.inf:
        return "any rate"
    if winning.end == np.inf:
        return f"over {start}"
    if start == end:
        return f"about {start}"
    if winning.start == 0:
        return f"under {end}"
    return f"{start} to {end}"
