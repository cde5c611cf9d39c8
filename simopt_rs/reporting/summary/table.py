"""The table of alternatives, formatted for reading."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.numbers import row_formats, with_margins

#: A table grows to hold a selection of up to this size, and a few rivals.
_WHOLE_SELECTION, _RIVALS = 500, 5
#: A short table lists everyone up to the first number, and close rivals up to the second.
_EVERYONE, _CLOSE_RIVALS = 10, 12
_CLOSE = "too close to tell apart"


class Column(NamedTuple):
    heading: str
    texts: list[str]
    #: What to sort by, where the order of the texts is not the right one.
    keys: Sequence[float] | None = None
    #: Words stand flush left, estimates line up at their decimal points, and a narrow screen does
    #: without details.
    kind: Literal["words", "number", "estimate", "detail"] = "number"
    #: What such a screen shows below each text, in place of a column of its own.
    notes: list[str] | None = None


class DisplayTable(NamedTuple):
    columns: list[Column]
    #: For each row, whether it is selected.
    chosen: list[bool]
    #: How to read the table, and who is not in it.
    caption: str


def short_table(result: Findings) -> DisplayTable:
    """What helps to decide: the selected and their close rivals, with the others counted."""
    if len(result.labels) <= _EVERYONE:
        return _table(result, _nearest(result, _EVERYONE), full=False)
    shown = _nearest(result, min(len(result.indices), _EVERYONE) + _RIVALS)
    ranking, standings = ordering.ranking(result), _standings(result)
    close = [k for k in ranking if standings[k] == _CLOSE][:_CLOSE_RIVALS]
    if close:
        shown = ranking[np.isin(ranking, [*shown, *close])]
    return _table(result, shown, full=False)


def full_table(result: Findings, limit: int) -> DisplayTable:
    """Up to `limit` alternatives, or more to hold the selection, with the columns explained."""
    return _table(result, _nearest(result, limit), full=True)


def plain_averages(result: Findings, output: str, shown: Ints) -> list[str]:
    """The plain averages; none if, in the digits shown, they are the estimates."""
    if result._moves_in_steps(output):  # Its average is smoothed, and so lies between the steps.
        return []
    estimates = measures.estimates(result, output)[shown]
    averages = measures.averages(result, output)[shown]
    formats = row_formats(estimates, measures.finest(result, output))
    plain = [number(average) for number, average in zip(formats, averages, strict=True)]
    adjusted = [number(mean) for number, mean in zip(formats, estimates[:, 0], strict=True)]
    if plain == adjusted:
        return []
    return plain


def adjustment(result: Findings) -> str:
    if result.guarantee == "none":
        return "An adjusted mean also draws on the prior."
    return "An adjusted mean allows for how easy or hard the scenarios run happened to be."


def _nearest(result: Findings, limit: int) -> Ints:
    if len(result.indices) <= _WHOLE_SELECTION:
        limit = max(limit, len(result.indices) + _RIVALS)
    return ordering.nearest(result, limit)


def _table(result: Findings, shown: Ints, full: bool) -> DisplayTable:
    if not measures.is_pareto(result):
        # However cheap the infeasible are, the selection leads.
        infeasible = [not result.feasible[k] for k in shown]
        shown = shown[np.argsort(infeasible, kind="stable")]
    anchor = ordering.reference(result)
    if len(shown) == 1 or (measures.is_pareto(result) and result.baseline is None):
        anchor = None

    columns = _identities(result, shown)
    for output in measures.judged(result):
        columns += _means(result, output, shown, full)
        if anchor is not None and output in measures.objectives(result):
            columns.append(_differences(result, output, shown, anchor))
    if result.procedure.constraints:
        verdicts = ["yes" if result.feasible[k] else "no" for k in shown]
        columns.append(Column("looks feasible", verdicts))
    counts = result.counts[shown].tolist()
    columns.append(Column("runs", [f"{count:,}" for count in counts], keys=counts))
    if measures.is_pareto(result) and result.covered_by:
        columns = _with_covers(result, shown, columns)

    caption = [_left_out(result, shown), _margins(result, columns), _rough(result, shown)]
    if anchor is not None and (full or result.indices != (anchor,)):
        caption.append(f"Differences are from {labels.name(result, anchor)}.")
    if full:
        caption += _explanations(result, columns, anchor)
    elif any(column.kind == "detail" for column in columns):
        caption.append(_adjustment_in_brief(result))
    chosen = np.isin(shown, result.indices).tolist()
    return DisplayTable(columns, chosen, " ".join(filter(None, caption)))


def _identities(result: Findings, shown: Ints) -> list[Column]:
    """A column for each factor, after the labels if those say more."""
    columns = []
    names = [
        labels.name(result, k, labels.IN_TABLE) if labels.says_more(result, k) else ""
        for k in shown
    ]
    if any(names):
        columns.append(Column("alternative", names, kind="words"))
    for factor in labels.columns(result):
        codes = factor.codes[shown].tolist()
        texts = [factor.texts[code] for code in codes]
        if factor.numeric:
            columns.append(Column(factor.name, texts, keys=codes))
        else:
            columns.append(Column(factor.name, texts, kind="words"))
    return columns


def _means(result: Findings, output: str, shown: Ints, full: bool) -> list[Column]:
    """The estimates, and the plain averages where those tell another story."""
    estimates = measures.estimates(result, output)[shown]
    texts = with_margins(estimates, measures.finest(result, output))
    means = Column(labels.mean_name(result, output), texts, estimates[:, 0].tolist(), "estimate")
    plain = plain_averages(result, output, shown)
    if not plain:
        return [means]

    means = means._replace(heading=f"adjusted {means.heading}")
    averages = measures.averages(result, output)[shown]
    standard_errors = (estimates[:, 2] - estimates[:, 1]) / 4  # Near enough for this purpose.
    agree = np.abs(averages - estimates[:, 0]) <= standard_errors
    if agree.all() and not full:
        return [means]
    return [
        means._replace(notes=[f"plain {text}" for text in plain]),
        Column(labels.plain_name(result, output), plain, averages.tolist(), "detail"),
    ]


def _differences(result: Findings, output: str, shown: Ints, anchor: int) -> Column:
    differences = measures.differences(result, anchor, output)[shown]
    texts = with_margins(differences, measures.finest(result, output))
    texts = ["" if k == anchor else text for k, text in zip(shown, texts, strict=True)]
    heading = "difference"
    if measures.is_pareto(result):
        heading += f" in {labels.output_name(result, output)}"
    return Column(heading, texts, differences[:, 0].tolist(), "estimate")


def _with_covers(result: Findings, shown: Ints, columns: list[Column]) -> list[Column]:
    """Number the members, so that those left out can point to them briefly."""
    numbers = {k: str(n) for n, k in enumerate(ordering.members(result).tolist(), 1)}
    covers = [numbers.get(result.covered_by.get(k, -1), "") for k in shown.tolist()]
    own = [numbers.get(k, "") for k in shown.tolist()]
    return [Column("no.", own), *columns, Column("covered by no.", covers)]


def _margins(result: Findings, columns: list[Column]) -> str:
    texts = [text for column in columns if column.kind == "estimate" for text in column.texts]
    if not any(" " in text for text in texts):  # An exact value stands alone.
        return ""
    return f"Margins are {measures.level(result)} intervals."


def _rough(result: Findings, shown: Ints) -> str:
    """A statistic that lacks the runs for an interval must not pass for an exact value."""
    for output in filter(result.is_statistic, measures.judged(result)):
        values, lows, _ = measures.estimates(result, output)[shown].T
        if (np.isnan(lows) & ~np.isnan(values)).any():
            name = labels.output_name(result, output)
            return f"Where {name} has no margin, its runs are too few for one."
    return ""


def _adjustment_in_brief(result: Findings) -> str:
    if result.guarantee == "none":
        return adjustment(result)
    if any(map(result.is_statistic, measures.judged(result))):
        return "Adjusted estimates allow for luck."
    return "Adjusted means allow for luck."


def _explanations(result: Findings, columns: list[Column], anchor: int | None) -> list[str]:
    lines = []
    if anchor is not None and not result.procedure.independent:
        lines.append("They compare like scenarios, so they decide even where intervals overlap.")
    if measures.is_pareto(result) and result.covered_by:
        lines.append("A cover is as good as the one left out on every objective, to within δ.")
    if any(column.kind == "detail" for column in columns):
        lines.append(adjustment(result))
    return lines


def _left_out(result: Findings, shown: Ints) -> str:
    """Such as "Not shown: 25 clearly worse and 3 that look infeasible."."""
    if len(shown) == len(result.labels):
        return ""
    standings = np.delete(_standings(result), shown).tolist()
    groups = [f"{number:,} {standing}" for standing, number in Counter(standings).most_common()]
    return f"Not shown: {series(groups)}."


def _standings(result: Findings) -> list[str]:
    """For each alternative, how it stands to the selection, in words that follow a count."""
    standings = np.full(len(result.labels), "more", dtype=object)
    if measures.is_pareto(result):
        standings[list(result.covered_by)] = "covered by the selected"
    elif result.indices:
        objective = result.objectives[0]
        differences = measures.differences(result, result.indices[-1], objective.output)
        losses = objective.sign * differences[:, 1:]
        standings[:] = _CLOSE
        standings[(losses == 0).all(axis=1)] = "just as good"
        standings[(losses > 0).all(axis=1)] = "clearly worse"
        standings[(losses < 0).all(axis=1)] = "clearly better"
    standings[~np.array(result.feasible)] = "seemingly infeasible"
    standings[list(result.indices)] = "of the selected"
    return list(standings)
