"""How every plot of a result marks alternatives and writes names."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from simopt_rs.core.errors import InputError
from simopt_rs.core.types import Bools, Floats, Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.plots.axes import BLUE, GREY, ORANGE, label_rows
from simopt_rs.targets.objectives import direction

Style = dict[str, Any]

ROWS, NAME_WIDTH = 25, 28
INK = "#1c2430"
#: Users' text is neither mathematics nor TeX.
AS_TYPED: Style = {"parse_math": False, "usetex": False}
#: With more points than this, a picture is smaller and quicker than their outlines.
MANY_POINTS = 500


class Role(NamedTuple):
    """What an alternative is in the answer, and how that looks."""

    name: str | None
    colour: str
    marker: str


SELECTED, BASELINE = Role("selected", BLUE, "D"), Role("baseline", INK, "s")
OTHER, INFEASIBLE = Role(None, GREY, "o"), Role("looks infeasible", ORANGE, "x")


def roles(result: Findings, shown: Ints) -> Iterator[tuple[Role, Bools]]:
    """Each role that occurs, with which of the shown have it."""
    chosen = np.isin(shown, result.indices)
    baseline = (shown == result.baseline) & ~chosen
    infeasible = ~np.array(result.feasible)[shown] & ~baseline
    other = ~(chosen | baseline | infeasible)
    masks = {SELECTED: chosen, BASELINE: baseline, OTHER: other, INFEASIBLE: infeasible}
    return ((role, mask) for role, mask in masks.items() if mask.any())


def dots(ax: Axes, result: Findings, shown: Ints, estimates: Floats, named: bool = True) -> None:
    """A row for each alternative, with its estimate and interval."""
    rows = np.arange(len(shown))
    value, low, high = estimates.T
    for role, mask in roles(result, shown):
        ax.hlines(rows[mask], low[mask], high[mask], color=role.colour)
        if named:
            label = role.name
        else:
            label = None
        ax.plot(value[mask], rows[mask], role.marker, color=role.colour, ms=5, label=label)


def name_rows(ax: Axes, result: Findings, shown: Ints) -> None:
    names = labels.compact(result, shown.tolist(), NAME_WIDTH)
    label_rows(ax, names.texts, labels.WHOLE)
    ax.tick_params(axis="y", length=0, labelsize="small")
    if names.key:
        ax.set_ylabel(textwrap.fill(names.key, 44), fontsize="small", color=GREY, **AS_TYPED)


def axis_title(result: Findings, output: str) -> str:
    title = labels.mean_name(result, output)
    for objective in result.objectives:
        if objective.output == output:
            return f"{title} ({direction(objective)} is better)"
    return title


def legend(ax: Axes) -> None:
    """Above the axes, where it covers nothing."""
    if ax.get_legend_handles_labels()[0]:
        place: Style = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
        spacing: Style = {"columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.2}
        ax.legend(frameon=False, fontsize="small", ncols=3, **place, **spacing)


def title_below(ax: Axes, *texts: str) -> None:
    lines = (textwrap.fill(line, 36, break_on_hyphens=False) for line in texts if line)
    ax.set_xlabel("\n".join(lines), **AS_TYPED)


def part(result: Findings, shown: int) -> str:
    total = len(result.labels)
    if shown == total:
        return ""
    return f"({shown:,} of {total:,} alternatives)"


def checked_output(result: Findings, output: str | None) -> str:
    """The output to plot, the objective by default."""
    if output is None:
        name = result.objective
    else:
        name = output
    if not measures.is_assessed(result):
        raise InputError("This plot needs two replications of every alternative.")
    if np.isnan(measures.estimates(result, name)[:, 0]).all():
        raise InputError(f"The output {name!r} has too few values to plot.")
    return name
