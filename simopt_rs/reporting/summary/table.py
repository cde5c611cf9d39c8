"""The table of alternatives, formatted for reading."""

from typing import Literal, NamedTuple

import numpy as np

from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.numbers import MISSING, number_format, with_margins

#: A table grows to hold a selection of up to this size, and a few rivals.
_WHOLE_SELECTION, _RIVALS = 500, 5


class Column(NamedTuple):
    heading: str
    texts: list[str]
    #: What to sort by, where the order of the texts is not the right one.
    keys: list[float] | None = None
    #: Words stand flush left, and a narrow screen does without details.
    kind: Literal["words", "number", "detail"] = "number"
    #: What such a screen shows below each text, in place of a column of its own.
    notes: list[str] | None = None


class Table(NamedTuple):
    columns: list[Column]
    #: For each row, whether it is selected.
    chosen: list[bool]
    #: How to read the table.
    caption: str


def table_of(result: Findings, limit: int) -> Table:
    if len(result.indices) <= _WHOLE_SELECTION:
        limit = max(limit, len(result.indices) + _RIVALS)
    shown, anchor, pareto = (
        ordering.nearest(result, limit),
        ordering.reference(result),
        measures.is_pareto(result),
    )
    if not pareto:  # However cheap the infeasible are, the selection leads.
        shown = shown[np.argsort([not result.feasible[k] for k in shown], kind="stable")]
    if len(shown) == 1 or (pareto and result.baseline is None):
        anchor = None
    columns, objectives = _identities(result, shown), measures.objectives(result)
    for output in measures.judged(result):
        columns += _means(result, output, shown, in_full=[output] == objectives)
        if anchor is not None and output in objectives:
            found = measures.differences(result, anchor, output)[shown]
            texts = np.where(
                shown == anchor, "", with_margins(found, measures.finest(result, output))
            ).tolist()
            heading = (
                f"difference in {labels.output_name(result, output)}" if pareto else "difference"
            )
            columns.append(Column(heading, texts, _keys(found)))
    if result.procedure.constraints:
        columns.append(
            Column("looks feasible", ["yes" if result.feasible[k] else "no" for k in shown])
        )
    counts = result.counts[shown].tolist()
    columns.append(Column("runs", [f"{count:,}" for count in counts], counts))
    if pareto and result.covered_by:
        columns = _with_covers(result, shown, columns)
    chosen = np.isin(shown, result.indices).tolist()
    return Table(columns, chosen, _caption(result, shown, anchor))


def plain_averages(result: Findings, output: str, shown: Ints) -> list[str]:
    """The plain averages; none if, in the digits shown, they are the estimates."""
    estimates = measures.estimates(result, output)[shown]
    number = number_format(estimates, measures.finest(result, output))
    texts = list(map(number, measures.averages(result, output)[shown]))
    return [] if texts == list(map(number, estimates[:, 0])) else texts


def _identities(result: Findings, shown: Ints) -> list[Column]:
    """A column for each factor, after the labels if those say more."""
    texts = [
        labels.name(result, k, labels.IN_TABLE) if labels.says_more(result, k) else ""
        for k in shown
    ]
    columns = [Column("alternative", texts, kind="words")] if any(texts) else []
    for factor in labels.columns(result):
        codes = factor.codes[shown].tolist()
        column = Column(factor.name, [factor.texts[code] for code in codes], codes)
        columns.append(column if factor.numeric else column._replace(keys=None, kind="words"))
    return columns


def _means(result: Findings, output: str, shown: Ints, in_full: bool) -> list[Column]:
    estimates, plain = (
        measures.estimates(result, output)[shown],
        plain_averages(result, output, shown),
    )
    heading, keys = "adjusted " * bool(plain) + labels.mean_name(result, output), _keys(estimates)
    columns = [Column(heading, with_margins(estimates, measures.finest(result, output)), keys)]
    if in_full:
        number = number_format(estimates, measures.finest(result, output))
        ends = [
            MISSING if np.isnan(low) else f"{number(low)} to {number(high)}"
            for _, low, high in estimates
        ]
        columns = [
            Column(heading, list(map(number, estimates[:, 0])), keys),
            Column(
                f"{measures.level(result)} interval",
                ends,
                _keys(estimates[:, 1:]),
                "detail",
            ),
        ]
    if plain:
        keys = _keys(measures.averages(result, output)[shown, None])
        columns[0] = columns[0]._replace(notes=[f"plain {each}" for each in plain])
        columns.append(Column("plain average", plain, keys, "detail"))
    return columns


def _with_covers(result: Findings, shown: Ints, columns: list[Column]) -> list[Column]:
    """Number the members, so that those left out can point to them briefly."""
    numbers = {k: str(n) for n, k in enumerate(ordering.members(result).tolist(), 1)}
    covers = [numbers.get(result.covered_by.get(k, -1), "") for k in shown.tolist()]
    own = [numbers.get(k, "") for k in shown.tolist()]
    return [Column("no.", own), *columns, Column("covered by no.", covers)]


def _keys(estimates: Floats) -> list[float]:
    return list(estimates[:, 0].tolist())


def _caption(result: Findings, shown: Ints, anchor: int | None) -> str:
    lines = []
    if measures.is_pareto(result):
        lines.append(f"Margins give {measures.level(result)} intervals.")
        if result.covered_by:
            lines.append("A cover is as good as the one left out on every objective, to within δ.")
    if anchor is not None:
        lines.append(f"Differences are from {labels.name(result, anchor)}.")
        if not result.procedure.independent:
            lines.append(
                "They compare like scenarios, so they decide even where intervals overlap."
            )
    if any(plain_averages(result, output, shown) for output in measures.judged(result)):
        lines.append(adjustment(result))
    if len(shown) < len(result.labels):
        lines.append(f"Only {len(shown):,} of the {len(result.labels):,} alternatives are shown.")
    return " ".join(lines)


def adjustment(result: Findings) -> str:
    if result.guarantee == "none":
        return "An adjusted mean also draws on the prior."
    return "An adjusted mean allows for how easy or hard the scenarios run happened to be."
