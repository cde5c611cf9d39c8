"""Plots of how the method worked."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import ordering
from simopt_rs.reporting.plots import common
from simopt_rs.reporting.plots.axes import BLUE, GREY, prepared
from simopt_rs.reporting.plots.common import ROWS
from simopt_rs.reporting.plots.ticks import counts_on_log_scale

#: On fewer scenarios, unrelated outputs show a correlation beyond ±0.45 more than once in twenty.
ENOUGH_SCENARIOS = 20


def allocation(result: Findings, ax: Axes | None = None) -> Axes:
    """Plot each alternative's replications, best first; against rank, if there are over 25."""
    order = ordering.ranking(result)
    counts, chosen = result.counts[order], np.isin(order, result.indices)
    ax = prepared(ax, min(len(order), ROWS))
    if len(order) <= ROWS:
        bars = ax.barh(range(len(order)), counts, color=np.where(chosen, BLUE, GREY).tolist())
        ax.bar_label(bars, [f"{count:,}" for count in counts], padding=3, fontsize="small")
        common.name_rows(ax, result, order)
        ax.margins(x=0.15)
        ax.locator_params(axis="x", nbins=4, integer=True)
        ax.set_xlabel("simulations")
        return ax
    ranks, many = np.arange(1, len(order) + 1), len(order) > common.MANY_POINTS
    ax.plot(ranks[~chosen], counts[~chosen], ".", color=GREY, rasterized=many)
    ax.plot(ranks[chosen], counts[chosen], "D", color=BLUE, ms=5, label="selected", rasterized=many)
    ax.set(xscale="log", yscale="log", xlabel="estimated rank", ylabel="simulations")
    counts_on_log_scale(ax.xaxis, at=_multiples(len(order)))
    counts_on_log_scale(ax.yaxis, at=_multiples(int(counts.max())))
    common.legend(ax)
    return ax


def _multiples(largest: int) -> tuple[int, ...]:
    """The wider a log scale, the fewer ticks fit into each power of ten."""
    if largest < 100:
        return (1, 2, 3, 5)
    if largest < 3000:
        return (1, 3)
    return (1,)


def confidence(result: Findings, ax: Axes | None = None) -> Axes:
    """Plot the confidence after each batch against the simulations so far."""
    ax = prepared(ax)
    simulations, reached = np.array(result.history, dtype=float).reshape(-1, 2).T
    if len(reached) <= 60:
        marker = "o"
    else:
        marker = ""
    ax.plot(simulations, reached, color=BLUE, marker=marker, markersize=3, clip_on=False)
    ax.axhline(1 - result.procedure.alpha, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel="simulations", ylabel="confidence", ylim=(0, 1), xlim=(0, None))
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    return ax


def correlation(result: Findings, ax: Axes | None = None, *, output: str | None = None) -> Axes:
    """Plot the correlation of each pair on its shared scenarios, for the 25 best sampled.

    Alternatives with fewer than 20 replications are left out, as their figures would be noise.
    `output` is the objective by default.
    """
    shown = well_sampled(result)
    ax = prepared(ax, len(shown))
    if not len(shown):
        note = f"No alternative has {ENOUGH_SCENARIOS} replications,\nwhich a correlation needs."
        ax.text(0.5, 0.5, note, ha="center", va="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    samples = result.samples
    if output is not None:
        samples = result.samples_of(common.checked_output(result, output))
    matrix = _correlations([samples[k] for k in shown])
    ax.set_facecolor("0.8")  # Shows through where a constant output has no correlation.
    image = ax.imshow(matrix, cmap="RdBu", vmin=-1, vmax=1, aspect="auto", interpolation="none")
    common.name_rows(ax, result, shown)
    ax.set_xticks([])
    common.title_below(ax, "the same, in that order", common.part(result, len(shown)))
    ax.figure.colorbar(image, ax=ax, label="correlation", ticks=[-1, -0.5, 0, 0.5, 1])
    return ax


def well_sampled(result: Findings) -> Ints:
    order = ordering.ranking(result)
    order = order[result.counts[order] >= ENOUGH_SCENARIOS]
    return order[np.sort(np.argsort(-result.counts[order], kind="stable")[:ROWS])]


def _correlations(rows: list[Floats]) -> Floats:
    matrix = np.full((len(rows), len(rows)), np.nan)
    for i, j in zip(*np.triu_indices(len(rows)), strict=True):
        shared = min(len(rows[i]), len(rows[j]))
        pair = np.array([rows[i][:shared], rows[j][:shared]])
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if pair.shape[1] >= ENOUGH_SCENARIOS and np.ptp(pair, axis=1).all():
            matrix[i, j] = matrix[j, i] = np.corrcoef(pair)[0, 1]
    return matrix
