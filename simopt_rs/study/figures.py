"""Plots of studies."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from simopt_rs.reporting.plots.axes import prepared
from simopt_rs.reporting.plots.ticks import counts_on_log_scale
from simopt_rs.study.dots import bars, style
from simopt_rs.study.paper import CORRELATIONS, MEANS, TARGETS, case_name
from simopt_rs.study.summary import Study

_ALLOCATORS = ("default", "DPW", "GreedyOCBA", "Equal")


def dot_figure(study: Study, metric: str = "simulations") -> Figure:
    height = 1.6 + len(study.problems) * (0.12 + 0.04 * len(study.procedures))
    figure = Figure(figsize=(8, min(max(height, 3), 100)), layout="constrained")
    study.plot(metric, figure.subplots())
    return figure


def paper_figures(part: str, study: Study) -> Iterator[tuple[str, Figure]]:
    """The figures of one part of the paper's study, with their file names."""
    panels: dict[str, tuple[str, str]]
    # The default comes first, so that it has the same colour throughout.
    procedures = sorted(study.procedures, key=lambda name: name != "default")
    if part == "pluck":
        yield part, dot_figure(study.subset(procedures))
    elif part == "kn":
        panels = {f"{means}, Best 1": (means, "Best 1") for means in MEANS}
        yield part, _panels(study, panels, procedures, "simulations")
    else:
        panels = {f"{part}, {target}": (part, target) for target in TARGETS}
        yield part, _panels(study, panels, _ALLOCATORS, "simulations")
        yield (
            f"{part}_marginal",
            _panels(study, panels, ("default", "DPW", "DPW, marginal"), "simulations"),
        )
        yield f"{part}_correct", _panels(study, panels, _ALLOCATORS, "correct")


def _panels(
    study: Study, panels: dict[str, tuple[str, str]], procedures: Sequence[str], metric: str
) -> Figure:
    """A metric against the correlation, a panel per case and a line per procedure."""
    procedures = [name for name in procedures if name in study.procedures]
    figure = Figure(figsize=(9.5, 3.4), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True)
    for ax, (title, case) in zip(axes, panels.items(), strict=True):
        for k, procedure in enumerate(procedures):
            found = [study.measure(metric, procedure, case_name(*case, c)) for c in CORRELATIONS]
            mean, error = np.array(found).T
            ax.errorbar(
                CORRELATIONS, mean, bars(mean, error, metric), label=procedure, lw=1.2, **style(k)
            )
        prepared(ax).set(title=title, xlabel="correlation")
        ax.grid(axis="y", color="0.92")
        if metric == "simulations":
            ax.set_yscale("log")
            counts_on_log_scale(ax.yaxis)
        else:
            ax.axhline(0.95, color="0.5", linestyle="--", linewidth=1)
    if metric == "simulations":
        axes[0].set_ylabel("mean simulations")
    else:
        axes[0].set_ylabel(f"share {metric}")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    return figure
