"""Plots of an output against the alternatives' parameters."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable

from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.shortening import distinct
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.factors import Factor, varying
from simopt_rs.reporting.numbers import rounded
from simopt_rs.reporting.plots import common
from simopt_rs.reporting.plots.axes import GREY, ORANGE, prepared
from simopt_rs.reporting.plots.common import AS_TYPED, Style
from simopt_rs.reporting.plots.comparison import draw_limit
from simopt_rs.reporting.plots.ticks import plain_numbers

_TICKS, _WITH_INTERVALS = 10, 60
#: The characters that fit along an axis, and the fewest worth breaking a text into.
_CHARACTERS, _SHORTEST_LINE = 40, 13
_GOLD = "#f0e442"
#: A heat map's cells hold their figures up to so many columns and rows.
_WRITTEN = (8, 14)
#: Alternatives that fill less than this share of their grid are drawn as points.
_FILLED = 0.25
#: Colours end this many interquartile ranges out, or a few hopeless designs would take them all.
_FENCE = 1.5


def response(
    result: Findings,
    ax: Axes | None = None,
    *,
    parameters: str | Sequence[str] | None = None,
    output: str | None = None,
) -> Axes:
    """Plot an output's mean against one parameter as a line, or against two as a heat map.

    Other parameters are held at the values of the first one selected. If that leaves no other
    alternative, as after a search, all are drawn as points. `parameters` are by default the first
    one or two that vary, and `output` is the objective.
    """
    output = common.checked_output(result, output)
    found = {factor.name: factor for factor in varying(result)}
    if not found:
        raise InputError(
            "The alternatives have no parameters that vary. Give them as numbers, dicts, named "
            "tuples or dataclasses."
        )
    if parameters is None:
        names = list(found)[:2]
    elif isinstance(parameters, str):
        names = [parameters]
    else:
        names = list(parameters)
    if not 1 <= len(set(names)) == len(names) <= 2 or not set(names) <= set(found):
        raise InputError(f"parameters must be one or two of {list(found)}, not {parameters!r}.")
    ax = prepared(ax)
    shown = in_slice(result, names)
    if shown.sum() < 2:
        shown = np.ones_like(shown)
    if len(names) == 1:
        _line(ax, result, output, shown, found[names[0]])
    else:
        _heat_map(ax, result, output, shown, across=found[names[0]], up=found[names[1]])
    common.legend(ax)
    return ax


def in_slice(result: Findings, names: Sequence[str]) -> Bools:
    """The alternatives that differ from the leader in these parameters alone."""
    leader = (result.indices or ordering.ranking(result))[0]
    same = np.ones(len(result.labels), dtype=bool)
    for factor in varying(result):
        if factor.name not in names:
            same &= factor.codes == factor.codes[leader]
    return same


def _line(ax: Axes, result: Findings, output: str, shown: Bools, factor: Factor) -> None:
    rows = np.flatnonzero(shown)
    rows = rows[np.argsort(factor.codes[rows], kind="stable")]
    x = _coordinates(factor)[rows]
    value, low, high = measures.estimates(result, output)[rows].T
    many = len(rows) > common.MANY_POINTS
    if factor.numeric and np.diff(x).all() and in_slice(result, [factor.name])[rows].all():
        ax.plot(x, value, color=GREY, linewidth=1, rasterized=many)
        ax.fill_between(x, low, high, color=GREY, alpha=0.2, linewidth=0, rasterized=many)
    for role, mask in common.roles(result, rows):
        leading = role in (common.SELECTED, common.BASELINE)
        look: Style = {"color": role.colour, "zorder": 2, "rasterized": many}
        if leading:
            look["zorder"] = 3
            size = 6.0
        elif len(rows) <= _WITH_INTERVALS:
            size = 4
        else:
            size = 1.5
        if leading or len(rows) <= _WITH_INTERVALS:
            ax.vlines(x[mask], low[mask], high[mask], linewidth=1, **look)
        ax.plot(x[mask], value[mask], role.marker, ms=size, label=role.name, **look)
    for each in result.procedure.constraints:
        if each.output == output:
            draw_limit(ax, each, vertical=False)
    _scale(ax.xaxis, factor, factor.numeric)
    if not factor.numeric:
        ax.set_xlim(-0.5, len(factor.levels) - 0.5)
    if not shown.all():  # Slices share their scale, so that the steeper one matters more.
        slices = np.any([in_slice(result, [each.name]) for each in varying(result)], axis=0)
        ends = measures.estimates(result, output)[slices, 1:].ravel()
        ax.update_datalim(np.column_stack([np.full_like(ends, x[0]), ends]))
        ax.autoscale_view()
    ax.set_ylabel(textwrap.fill(labels.mean_name(result, output), 30), **AS_TYPED)
    plain_numbers(ax.yaxis, 5)


def _heat_map(
    ax: Axes, result: Findings, output: str, shown: Bools, across: Factor, up: Factor
) -> None:
    rows = np.flatnonzero(shown)
    means = measures.estimates(result, output)[rows, 0]
    shape = (len(up.levels), len(across.levels))
    cells = len(np.unique(np.ravel_multi_index((up.codes[rows], across.codes[rows]), shape)))
    is_grid = cells == len(rows) and cells >= _FILLED * shape[0] * shape[1]
    norm, extend = _colour_range(means)
    # Darker is better.
    palette = colormaps["Blues"]
    if measures.sign(result, output) > 0:
        palette = colormaps["Blues_r"]
    palette = colors.ListedColormap(palette(np.linspace(0.1, 0.9, 128))).with_extremes(bad="white")
    image: ScalarMappable
    if is_grid:
        x, y = across.codes[rows].astype(float), up.codes[rows].astype(float)
        table = np.full(shape, np.nan)
        table[up.codes[rows], across.codes[rows]] = means
        image = ax.imshow(table, palette, norm, aspect="auto", origin="lower", interpolation="none")
        if shape[1] <= _WRITTEN[0] and shape[0] <= _WRITTEN[1]:
            _write_means(ax, image, x, y, means)
            x, y = x - 0.36, y + 0.28  # The marks make way, into a corner of their cells.
    else:
        x, y = _coordinates(across)[rows], _coordinates(up)[rows]
        many = len(rows) > common.MANY_POINTS
        if many:
            size = 6
        else:
            size = 40
        image = ax.scatter(x, y, s=size, c=means, cmap=palette, norm=norm, rasterized=many)
    _mark(ax, result, rows, x, y)
    _scale(ax.xaxis, across, across.numeric and not is_grid)
    _scale(ax.yaxis, up, up.numeric and not is_grid)
    bar = ax.figure.colorbar(image, ax=ax, extend=extend)
    bar.set_label(textwrap.fill(common.axis_title(result, output), 36), **AS_TYPED)
    plain_numbers(bar.ax.yaxis, 5)


def _write_means(ax: Axes, image: ScalarMappable, x: Floats, y: Floats, means: Floats) -> None:
    for across, up, mean in zip(x, y, means, strict=True):
        brightness = np.mean(image.to_rgba(mean)[:3])
        if brightness < 0.55:
            ink = "white"
        else:
            ink = common.INK
        if np.isnan(mean):
            text = ""
        else:
            text = rounded(mean, _digits(means))
        ax.text(across, up, text, ha="center", va="center", fontsize="x-small", color=ink)


def _mark(ax: Axes, result: Findings, rows: Ints, x: Floats, y: Floats) -> None:
    """The usual colours would vanish in the map's, so these are light with a dark edge."""
    fills = {common.SELECTED: _GOLD, common.BASELINE: "white", common.INFEASIBLE: ORANGE}
    for role, mask in common.roles(result, rows):
        if role not in fills:
            continue
        look: Style = {"mfc": fills[role], "mec": common.INK}
        if mask.sum() > _WITH_INTERVALS:
            look |= {"markersize": 2.5, "mew": 0, "zorder": 2, "rasterized": True}
        else:
            look |= {"markersize": 6, "mew": 0.6, "zorder": 3}
        ax.plot(x[mask], y[mask], role.marker.replace("x", "X"), label=role.name, **look)


def _colour_range(means: Floats) -> tuple[colors.Normalize, str]:
    """The range, and at which ends the colour bar shows that some means lie beyond it."""
    least, lower, upper, most = np.nanpercentile(means, [0, 25, 75, 100])
    reach = _FENCE * (upper - lower) or np.inf
    low, high = max(least, lower - reach), min(most, upper + reach)
    norm = colors.Normalize(low, high)
    if low > least and high < most:
        return norm, "both"
    if low > least:
        return norm, "min"
    if high < most:
        return norm, "max"
    return norm, "neither"


def _digits(means: Floats) -> int:
    """Three, and more if the means agree in their first."""
    extent = np.nanmax(means) - np.nanmin(means)
    if not extent:
        return 3
    shared = np.log10(np.nanmax(np.abs(means)) / extent)
    return int(np.clip(2.5 + shared, 3, 8))


def _coordinates(factor: Factor) -> Floats:
    if factor.numeric:
        return np.array(factor.levels, dtype=float)[factor.codes]
    return np.arange(len(factor.levels), dtype=float)[factor.codes]


def _is_geometric(levels: Floats) -> bool:
    """Whether levels such as 0.01, 0.1, 1 and 10 would crowd into one end of a linear scale."""
    return bool(levels[0] > 0 and levels[-1] >= 8 * np.median(levels))


def _scale(axis: Axis, factor: Factor, to_scale: bool) -> None:
    axis.set_label_text(textwrap.fill(factor.title, 40), **AS_TYPED)
    if not to_scale:
        _name_levels(axis, factor)
        return
    if _is_geometric(np.array(factor.levels, dtype=float)):
        if isinstance(axis, XAxis):
            axis.axes.set_xscale("log")
        else:
            axis.axes.set_yscale("log")
    plain_numbers(axis, bins=6, integer=all(type(level) is int for level in factor.levels))


def _name_levels(axis: Axis, factor: Factor) -> None:
    step = math.ceil(len(factor.levels) / _TICKS)
    places = range(0, len(factor.levels), step)
    texts = distinct(factor.texts, 26)[::step]
    room = _SHORTEST_LINE
    if isinstance(axis, XAxis):
        room = _CHARACTERS // len(texts)
    slant: Style = {}
    if room < _SHORTEST_LINE and max(map(len, texts)) > room:
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    else:
        texts = [textwrap.fill(text, room) for text in texts]
    axis.set_ticks(places, texts, fontsize="small", **slant, **AS_TYPED)
