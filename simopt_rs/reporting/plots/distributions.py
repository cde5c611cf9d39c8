"""The whole distribution of an output, for questions about its percentiles, tails or shares."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples import statistics
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.samples.samples import lists_of
from simopt_rs.core.samples.statistics import OfOutput, OfTail, Percentile, Share
from simopt_rs.core.types import Floats
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.pooling.pools import pool_of
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.plots import common
from simopt_rs.reporting.plots.axes import GREY, ORANGE, PALETTE, prepared
from simopt_rs.reporting.plots.comparison import draw_limit
from simopt_rs.reporting.plots.ticks import plain_numbers

CURVES = 5
#: Orange is for limits.
_COLOURS = [colour for colour in PALETTE if colour != ORANGE]
#: A tail as thin as this is drawn on a log scale, down to the second number times itself.
_THIN, _DEPTH = 0.25, 0.05
_MOST_STEPS = 400


def distribution(result: Findings, ax: Axes | None = None, *, output: str | None = None) -> Axes:
    """Plot the share of an output's values beyond each level, for up to 5 leading alternatives.

    The values of lists are pooled. For a percentile, the leader's estimate is marked with its
    interval, and so is any limit. `output` is an output or a statistic of one, by default the
    question's first.
    """
    if output is None:
        drawable = (name for name in measures.judged(result) if has_distribution(result, name))
        output = next(drawable, result.objective)
    name = common.checked_output(result, output)
    statistic = statistics.parse(name, result.outputs)
    if not isinstance(statistic, OfOutput) or statistic.output not in result.outputs:
        raise InputError(f"{name!r} is of several outputs. Name one of {list(result.outputs)}.")
    ax, upper = prepared(ax), _is_upper(statistic)
    shown = ordering.leaders(result, CURVES).tolist()
    names = labels.compact(result, shown, common.NAME_WIDTH)
    if isinstance(statistic, OfTail):
        least = _DEPTH * statistic.tail
    else:
        least = 0.001
    curves = []
    for row, colour in zip(shown, _COLOURS, strict=False):
        values = pool_of(result.outputs[statistic.output], row).distribution
        if row in result.indices:
            width = 2.4
        else:
            width = 1.2
        curves += ax.plot(*_steps(values, upper, least), color=colour, linewidth=width)
        if isinstance(statistic, Percentile) and row == shown[0]:  # More would hide each other.
            value, low, high = measures.estimates(result, name)[row]
            height = _beyond(statistic, upper)
            ax.hlines(height, low, high, color=colour, linewidth=5, alpha=0.35)
            ax.plot(value, height, "o", color=colour, markersize=5)
    _draw_question(ax, result, name, statistic)
    _scale_shares(ax, statistic, least)
    if statistic.output == "value":
        subject = "output"
    else:
        subject = statistic.output
    common.title_below(ax, subject, common.part(result, len(shown)))
    if upper:
        ax.set_ylabel("share of the values above")
    else:
        ax.set_ylabel("share of the values at or below")
    plain_numbers(ax.xaxis)
    limits, limit_names = ax.get_legend_handles_labels()
    texts = [
        f"{text} (selected)" if row in result.indices else text
        for row, text in zip(shown, names.texts, strict=True)
    ]
    legend = ax.legend(
        [*curves, *limits],
        [*texts, *limit_names],
        title=names.key or None,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if max(map(len, texts)) < 16 else 1,
        fontsize="small",
        frameon=False,
    )
    for text in [*legend.get_texts(), legend.get_title()]:
        text.set(**common.AS_TYPED)
    return ax


def has_distribution(result: Findings, name: str) -> bool:
    """Whether a name is about one output's single values: a statistic of it, or its lists."""
    if name in result.outputs:
        return lists_of(result.outputs[name]) is not None
    statistic = statistics.parse(name, result.outputs)
    return isinstance(statistic, OfOutput) and statistic.output in result.outputs


def _is_upper(statistic: OfOutput) -> bool:
    if isinstance(statistic, Share):
        return "<" not in statistic.relation
    return not isinstance(statistic, OfTail) or statistic.level >= 0.5


def _beyond(statistic: OfTail, upper: bool) -> float:
    if upper:
        return 1 - statistic.level
    return statistic.level


def _steps(values: ValueList, upper: bool, least: float) -> tuple[Floats, Floats]:
    """The corners of the curve, leaving out both ends where under `least` of the values lie."""
    if not values.size:
        return np.empty(0), np.empty(0)
    levels = np.sin(np.linspace(math.asin(least**0.5), math.acos(least**0.5), _MOST_STEPS)) ** 2
    places = np.unique(values.shares.searchsorted(levels))
    after = values.shares[places]
    before = after - values.counts[places] / values.size
    below = np.column_stack([before, after]).ravel()
    corners = values.values[places].repeat(2)
    if upper:
        return corners, 1 - below
    return corners, below


def _draw_question(ax: Axes, result: Findings, name: str, statistic: OfOutput) -> None:
    """A share is read off the vertical axis, and a percentile off the horizontal one."""
    if isinstance(statistic, Share):
        ax.axvline(statistic.threshold, color=GREY, linestyle=":", linewidth=1)
    if isinstance(statistic, OfTail):
        ax.axhline(_beyond(statistic, _is_upper(statistic)), color=GREY, linestyle=":", linewidth=1)
    for limit in result.procedure.constraints:
        if limit.output != name:
            continue
        if isinstance(statistic, Percentile):
            draw_limit(ax, limit, vertical=True)
        elif isinstance(statistic, Share) and statistic.relation not in ("==", "!="):
            draw_limit(ax, limit, vertical=False)


def _scale_shares(ax: Axes, statistic: OfOutput, least: float) -> None:
    if isinstance(statistic, OfTail) and statistic.tail <= _THIN:
        ax.set_yscale("log")
        ax.set_ylim(least, 1)
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_ylim(0, 1)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
