"""Drawing means with their errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from simopt_rs.core.shortening import shortened
from simopt_rs.core.types import Floats
from simopt_rs.reporting.plots.axes import PALETTE, label_rows, prepared

_MARKERS = "os^Dv<>P"


def dot_plot(
    procedures: Sequence[str],
    problems: Sequence[str],
    measures: Floats,
    metric: str,
    title: str,
    ax: Axes | None,
) -> Axes:
    """A row per problem, and in it a dot per procedure, from a (mean, error) for each."""
    count = len(procedures)
    ax = prepared(ax, len(problems) * max(1, count // 2) + 3)
    rows, handles = np.arange(len(problems)), []
    for k, (mean, error) in enumerate(measures.transpose(0, 2, 1)):
        offset = 0.6 * (k - (count - 1) / 2) / count
        handles.append(
            ax.errorbar(mean, rows + offset, xerr=bars(mean, error, metric), ls="", **style(k))
        )
    label_rows(ax, problems, 32)
    ax.set_yticks(rows[1:] - 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.9")
    ax.set_xlabel(title)
    if metric == "simulations":
        ax.set_xscale("log")
        plain_ticks(ax, "x")
    names = [shortened(name, 30) for name in procedures]
    legend = ax.legend(
        handles, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False
    )
    for name in legend.get_texts():
        name.set(parse_math=False, fontsize="small")
    return ax


def bars(mean: Floats, error: Floats, metric: str) -> Floats:
    """Two standard errors down and up, cut where they would leave a log axis or exceed 100 %."""
    down = np.minimum(2 * error, mean * (0.8 if metric == "simulations" else 1))
    is_share = metric in ("correct", "good", "within_2_delta", "capped")
    return np.array([down, np.minimum(2 * error, 1 - mean) if is_share else 2 * error])


def style(k: int) -> dict[str, Any]:
    return {"color": PALETTE[k % len(PALETTE)], "marker": _MARKERS[k % len(_MARKERS)], "ms": 4}


def plain_ticks(ax: Axes, which: str) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:,.0f}")
    axis.set_minor_formatter(ticker.NullFormatter())
