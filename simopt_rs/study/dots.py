"""Drawing means with their errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simopt_rs.core.labels.shortening import shortened
from simopt_rs.core.types import Floats
from simopt_rs.reporting.plots.axes import PALETTE, label_rows, prepared
from simopt_rs.reporting.plots.ticks import counts_on_log_scale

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
        counts_on_log_scale(ax.xaxis)
    names = [shortened(name, 30) for name in procedures]
    legend = ax.legend(
        handles, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False
    )
    for name in legend.get_texts():
        name.set(parse_math=False, fontsize="small")
    return ax


def bars(mean: Floats, error: Floats, metric: str) -> Floats:
    """Two standard errors down and up, cut where they would leave a log axis or exceed 100 %."""
    if metric == "simulations":
        reach = 0.8
    else:
        reach = 1
    down = np.minimum(2 * error, reach * mean)
    up = 2 * error
    if metric in ("correct", "good", "within_2_delta", "capped"):
        up = np.minimum(up, 1 - mean)
    return np.array([down, up])


def style(k: int) -> dict[str, Any]:
    return {"color": PALETTE[k % len(PALETTE)], "marker": _MARKERS[k % len(_MARKERS)], "ms": 4}
