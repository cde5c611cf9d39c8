"""Which plots a report shows, and with what words."""

import base64
import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from simopt_rs.core.samples.statistics import Percentile, parse
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import labels, measures, ordering, tradeoffs
from simopt_rs.reporting.factors import BARE, varying
from simopt_rs.reporting.plots import comparison, diagnostics, distributions, fronts, response
from simopt_rs.reporting.plots.common import ROWS
from simopt_rs.reporting.summary import effects

#: A plot takes a fifth of a second, and a reader's patience is limited too.
_MOST_IN_SECTION = 6
#: Fewer scattered alternatives than this show nothing of what one of many parameters does.
_TELLING_CLOUD = 15
#: Inches. At this width the text is still legible on a phone.
_WIDTH = 4.8


class PlotSpec(NamedTuple):
    title: str
    caption: str
    plot: Callable[..., object]
    height: float = 3.2
    width: float = _WIDTH


class Image(NamedTuple):
    title: str
    caption: str
    source: str
    wide: bool


def images(result: Findings) -> dict[str, list[Image]]:
    """The drawn plots of each section of the page."""
    sections = {
        "tradeoff": _tradeoff,
        "limits": _limits,
        "comparison": _comparison,
        "spread": _spread,
        "response": _response,
        "method": _method,
    }
    comparable = measures.is_assessed(result) and len(result.labels) > 1
    drawn: dict[str, list[Image]] = {name: [] for name in sections}
    for name, specs in sections.items():
        if comparable or name == "method":
            for spec in itertools.islice(specs(result), _MOST_IN_SECTION):
                drawn[name].append(_drawn(result, spec))
    return drawn


def _tradeoff(result: Findings) -> Iterator[PlotSpec]:
    if not measures.is_pareto(result) or not result.indices:
        return
    outputs = measures.objectives(result)
    if len(outputs) > 2:
        yield PlotSpec(
            "The selected, objective by objective",
            "Read along a row to see what an alternative gains and what it gives up. Lines are "
            f"{measures.level(result)} intervals.",
            fronts.objectives,
            _height(len(ordering.leaders(result, ROWS)) + 1),
            2.6 + 1.4 * len(outputs),
        )
    pairs = itertools.combinations(outputs, 2)
    for pair in itertools.islice(pairs, max(len(outputs) - 1, 3)):
        x, y = (labels.output_name(result, output) for output in pair)
        caption = f"Each point is an alternative, and lines are {measures.level(result)} intervals."
        if len(outputs) > 2:
            caption += " A selected one that looks beaten here does better on another objective."
        yield PlotSpec(f"{y} against {x}", caption, partial(fronts.tradeoff, outputs=pair), 4.3)
    if len(outputs) == 2:
        yield from _exchange_rate(result)


def _exchange_rate(result: Findings) -> Iterator[PlotSpec]:
    ranges = tradeoffs.winning_ranges(result)
    if len(ranges) < 2:
        return
    x, y = (labels.output_name(result, output) for output in measures.objectives(result))
    caption = (
        f"Decide how much {x} one unit of {y} is worth to you, and find the bar at that rate. "
        "Black lines show how far each break-even rate could be off."
    )
    never_winning = len(result.indices) - len(ranges)
    if never_winning:
        caption += f" Of the selected, {never_winning:,} would win at no fixed rate."
    title = "Which one wins at which exchange rate"
    yield PlotSpec(title, caption, fronts.exchange_rate, _height(len(ranges) + 6))


def _limits(result: Findings) -> Iterator[PlotSpec]:
    for output in dict.fromkeys(each.output for each in result.procedure.constraints):
        yield PlotSpec(
            f"{labels.output_name(result, output)} against its limit",
            f"Estimates with {measures.level(result)} intervals. The dashed line is the limit, and "
            "the shaded band the tolerance beyond it.",
            partial(comparison.constraint, output=output),
            _height(len(result.labels)),
        )
    judged = measures.judged(result)
    if len(judged) > 1 and not measures.is_pareto(result):
        x, y = (labels.output_name(result, output) for output in judged[:2])
        caption = f"What a looser or a tighter limit on {y} would mean for {x}."
        yield PlotSpec(f"{y} against {x}", caption, fronts.tradeoff, 3.8)


def _comparison(result: Findings) -> Iterator[PlotSpec]:
    anchor = ordering.reference(result)
    if anchor is None or (measures.is_pareto(result) and result.baseline is None):
        return
    if result.baseline is None:
        origin = "selection"
    else:
        origin = "baseline"
    for each in result.objectives:
        if measures.is_pareto(result) and each.output not in _noisy(result):
            continue  # The trade-off plot says it all.
        caption = f"Lines are {measures.level(result)} intervals."
        if each.delta:
            caption += " Differences within the shaded band of ±δ are too small to matter."
        yield PlotSpec(
            f"{labels.mean_name(result, each.output)}: differences from the {origin}",
            caption,
            partial(comparison.differences, output=each.output),
            _height(len(result.labels) + 1),
        )


def _spread(result: Findings) -> Iterator[PlotSpec]:
    rows = len(ordering.leaders(result, comparison.SPREAD_ROWS))
    for output in _noisy(result):
        if distributions.has_distribution(result, output):
            yield _distribution(result, output)
            continue
        if output not in result.outputs:
            continue  # A single replication has no value of a ratio.
        yield PlotSpec(
            f"Good and bad runs{_of(result, output)}",
            "Small dots are single replications. Below them is the mean with its interval: more "
            "runs would narrow that, but not the spread. "
            + effects.single_replications(result, output),
            partial(comparison.spread, output=output),
            _height(2 * rows),
        )


def _distribution(result: Findings, output: str) -> PlotSpec:
    caption = "Each curve pools all the values that an alternative gave in its replications."
    if isinstance(parse(output, result.outputs), Percentile):
        caption += (
            " The percentile lies where a curve crosses the dotted line. The dot is the leader's "
            f"estimate, and the bar its {measures.level(result)} interval."
        )
    title = f"The distribution behind {labels.mean_name(result, output)}"
    return PlotSpec(title, caption, partial(distributions.distribution, output=output), 4.2)


def _response(result: Findings) -> Iterator[PlotSpec]:
    found = varying(result)
    # Alternatives that are just 0, 1, 2 … are positions, which no curve joins.
    if not found or (found[0].name == BARE and found[0].values == list(range(len(result.labels)))):
        return
    if len(found) <= 2:
        groups = [found]
    else:
        groups = [[factor] for factor in found]
    leader = "the selection"
    if len(result.indices) != 1:
        leader = labels.name(result, (result.indices or ordering.ranking(result))[0])
    for output, group in itertools.product(measures.judged(result), groups):
        names, mapped = [factor.name for factor in group], len(group) == 2
        if mapped:
            caption = "Darker is better."
        else:
            caption = f"With {measures.level(result)} intervals."
        if len(found) > 2 and response.in_slice(result, names).sum() > 1:
            caption += f" The other parameters are as in {leader}."
        elif len(found) > 2:
            if len(result.labels) < _TELLING_CLOUD:
                continue
            caption += " Each point is an alternative, so the other parameters vary too."
        yield PlotSpec(
            f"{labels.mean_name(result, output)} by {' and '.join(f.title for f in group)}",
            caption,
            partial(response.response, parameters=names, output=output),
            3.6 if mapped else 2.9,
        )


def _method(result: Findings) -> Iterator[PlotSpec]:
    if result.simulations:
        yield PlotSpec(
            "Where the simulations went",
            "Close calls need many runs, and clear losers few.",
            diagnostics.allocation,
            _height(len(result.labels)) if len(result.labels) <= ROWS else 3.2,
        )
    if result.history and not isinstance(result, Review):
        caption = "The dashed line is the level asked for."
        yield PlotSpec("How the confidence grew", caption, diagnostics.confidence)
    rows = len(diagnostics.well_sampled(result))
    if rows > 1 and not result.procedure.independent and measures.is_assessed(result):
        for output in _noisy(result)[:1]:
            yield PlotSpec(
                "How the alternatives move together",
                f"The correlation{_of(result, output, ' of ')} on the same scenarios, where there "
                f"are at least {diagnostics.ENOUGH_SCENARIOS}. The higher it is, the more common "
                "random numbers save.",
                partial(diagnostics.correlation, output=output),
                _height(rows),
            )


def _noisy(result: Findings) -> list[str]:
    leaders = ordering.leaders(result, comparison.SPREAD_ROWS)
    judged = measures.judged(result)
    return [name for name in judged if any(np.ptp(result.samples_of(name)[k]) for k in leaders)]


def _of(result: Findings, output: str, joint: str = ": ") -> str:
    if output == "value":
        return ""
    return joint + labels.output_name(result, output)


def _height(rows: int) -> float:
    return max(1.4 + 0.17 * min(rows, ROWS), 2.4)


def _drawn(result: Findings, spec: PlotSpec) -> Image:
    # The browser sets the text, so labels in any script show although Matplotlib's font lacks it.
    fixed = {"svg.fonttype": "none", "svg.hashsalt": "simopt-rs", "font.size": 10.5}
    image = io.BytesIO()
    with style.context(["default", fixed]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(spec.width, spec.height), layout="constrained")
        spec.plot(result, figure.subplots())
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return Image(spec.title, spec.caption, source, spec.width > _WIDTH)
