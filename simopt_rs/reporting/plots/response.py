"""Plots of an output against the alternatives' parameters."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable

from simopt_rs.core.errors import InputError
from simopt_rs.core.shortening import distinct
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
    output, found = common.checked_output(result, output), {f.name: f for f in varying(result)}
    if not found:
        raise InputError(
            "The alternatives have no parameters that vary. Give them as numbers, dicts, named "
            "tuples or dataclasses."
        )
    names = list(found)[:2] if parameters is None else parameters
    names = [names] if isinstance(names, str) else list(names)
    if not 1 <= len(set(names)) == len(names) <= 2 or not set(names) <= set(found):
        raise InputError(f"parameters must be one or two of {list(found)}, not {parameters!r}.")
    ax, shown = prepared(ax), in_slice(result, names)
    if shown.sum() < 2:
        shown = np.ones_like(shown)
    draw = _line if len(names) == 1 else _heat_map
    draw(ax, result, output, shown, *(found[name] for name in names))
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
    x, (value, low, high) = _coordinates(factor)[rows], measures.estimates(result, output)[rows].T
    many = len(rows) > common.MANY_POINTS
    if factor.numeric and np.diff(x).all() and in_slice(result, [factor.name])[rows].all():
        ax.plot(x, value, color=GREY, linewidth=1, rasterized=many)
        ax.fill_between(x, low, high, color=GREY, alpha=0.2, linewidth=0, rasterized=many)
    for role, mask in common.roles(result, rows):
        leading = role in (common.SELECTED, common.BASELINE)
        look: Style = {"color": role.colour, "zorder": 2 + leading, "rasterized": many}
        if leading or len(rows) <= _WITH_INTERVALS:
            ax.vlines(x[mask], low[mask], high[mask], linewidth=1, **look)
        size = 6 if leading else 4 if len(rows) <= _WITH_INTERVALS else 1.5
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
    means, shape = measures.estimates(result, output)[rows, 0], (len(up.levels), len(across.levels))
    cells = len(np.unique(np.ravel_multi_index((up.codes[rows], across.codes[rows]), shape)))
    is_grid = cells == len(rows) and cells >= _FILLED * shape[0] * shape[1]
    x, y = ((1.0 * f.codes if is_grid else _coordinates(f))[rows] for f in (across, up))
    norm, extend = _colour_range(means)
    # Darker is better.
    palette = colormaps["Blues_r" if measures.sign(result, output) > 0 else "Blues"]
    palette = colors.ListedColormap(palette(np.linspace(0.1, 0.9, 128))).with_extremes(bad="white")
    image: ScalarMappable
    if is_grid:
        table = np.full(shape, np.nan)
        table[up.codes[rows], across.codes[rows]] = means
        image = ax.imshow(table, palette, norm, aspect="auto", origin="lower", interpolation="none")
        written = shape[1] <= _WRITTEN[0] and shape[0] <= _WRITTEN[1]
        for i, j, mean in zip(x, y, means, strict=True) if written else ():
            ink = "white" if np.mean(palette(norm(mean))[:3]) < 0.55 else common.INK
            text = "" if np.isnan(mean) else rounded(mean, _digits(means))
            ax.text(i, j, text, ha="center", va="center", fontsize="x-small", color=ink)
    else:
        many, written = len(rows) > common.MANY_POINTS, False
        image = ax.scatter(x, y, 6 if many else 40, means, cmap=palette, norm=norm, rasterized=many)
    _mark(ax, result, rows, x - 0.36 * written, y + 0.28 * written)
    _scale(ax.xaxis, across, across.numeric and not is_grid)
    _scale(ax.yaxis, up, up.numeric and not is_grid)
    bar = ax.figure.colorbar(image, ax=ax, extend=extend)
    bar.set_label(textwrap.fill(common.axis_title(result, output), 36), **AS_TYPED)
    plain_numbers(bar.ax.yaxis, 5)


def _mark(ax: Axes, result: Findings, rows: Ints, x: Floats, y: Floats) -> None:
    """The usual colours would vanish in the map's, so these are light with a dark edge."""
    fills = {common.SELECTED: _GOLD, common.BASELINE: "white", common.INFEASIBLE: ORANGE}
    for role, mask in common.roles(result, rows):
        if role in fills:
            many, marker = mask.sum() > _WITH_INTERVALS, role.marker.replace("x", "X")
            look: Style = {"markersize": 2.5, "mew": 0} if many else {"markersize": 6, "mew": 0.6}
            look |= {"mfc": fills[role], "mec": common.INK, "rasterized": many}
            ax.plot(x[mask], y[mask], marker, label=role.name, zorder=2 + (not many), **look)


def _colour_range(means: Floats) -> tuple[colors.Normalize, str]:
    least, lower, upper, most = np.nanpercentile(means, [0, 25, 75, 100])
    reach = _FENCE * (upper - lower) or np.inf
    low, high = max(least, lower - reach), min(most, upper + reach)
    extend = ["neither", "min", "max", "both"][(low > least) + 2 * (high < most)]
    return colors.Normalize(low, high), extend


def _digits(means: Floats) -> int:
    """Three, and more if the means agree in their first."""
    extent = np.nanmax(means) - np.nanmin(means)
    shared = np.log10(np.nanmax(np.abs(means)) / extent) if extent else 0
    return int(np.clip(2.5 + shared, 3, 8))


def _coordinates(factor: Factor) -> Floats:
    levels = factor.levels if factor.numeric else range(len(factor.levels))
    return np.array(levels, dtype=float)[factor.codes]


def _is_geometric(levels: Floats) -> bool:
    """Whether levels such as 0.01, 0.1, 1 and 10 would crowd into one end of a linear scale."""
    return bool(levels[0] > 0 and levels[-1] >= 8 * np.median(levels))


def _scale(axis: Axis, factor: Factor, to_scale: bool) -> None:
    axis.set_label_text(textwrap.fill(factor.title, 40), **AS_TYPED)
    if to_scale:
        if _is_geometric(np.array(factor.levels, dtype=float)):
            axis.axes.set(**{"xscale" if isinstance(axis, XAxis) else "yscale": "log"})
        plain_numbers(axis, 6, all(type(level) is int for level in factor.levels))
        return
    places = range(0, len(factor.levels), -(-len(factor.levels) // _TICKS))
    texts, across = distinct(factor.texts, 26)[:: places.step], isinstance(axis, XAxis)
    room = _CHARACTERS // len(texts) if across else _SHORTEST_LINE
    slanted = room < _SHORTEST_LINE and max(map(len, texts)) > room
    texts = texts if slanted else [textwrap.fill(text, room) for text in texts]
    slant: Style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    axis.set_ticks(places, texts, fontsize="small", **slant, **AS_TYPED)
