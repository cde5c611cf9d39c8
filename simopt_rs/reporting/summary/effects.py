"""What the selection achieves: against the baseline, and on the other outputs."""

import math
import re

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.numbers import number_format, with_margins

_COMPARED, _OTHER_OUTPUTS = 4, 6
#: A label that reads well after "less than", as "today" and "plan B" do.
_WORDS = re.compile(r"[^\W\d_][\w '-]{0,30}")
#: Outputs have no units, but many a name ends in one.
_UNIT = re.compile(
    r"(?:^|[\W_])(seconds|minutes|hours|days|weeks|dollars|euros)\W?$", re.IGNORECASE
)
#: A rate or a weighted sum is not in the unit that it ends in.
_COMPOUND = re.compile(r"(?:^|[\W_])per[\W_]|[/·+]", re.IGNORECASE)


def against_baseline(result: Findings, full: bool) -> list[str]:
    """What became of the baseline, and how the selected differ from it on each judged output.

    Several such comparisons would only repeat the table, so they are left to the `full` account.
    """
    baseline = result.baseline
    if baseline is None or not result.indices:
        return []
    label = labels.name(result, baseline)
    today = _in_a_sentence(label)
    others = [k for k in ordering.members(result).tolist() if k != baseline]

    lines = []
    if baseline in result.indices and others:
        lines.append(f"The baseline, {label}, is also selected.")
    elif baseline in result.indices:
        lines.append(f"The baseline, {label}, is itself selected.")
    elif not result.feasible[baseline]:
        lines.append(f"The baseline, {label}, does not look feasible.")
    else:
        if today != label:
            lines.append(f"The baseline is {label}.")
        gains = _no_worse(result, baseline, others)
        if gains:
            lines.append(_as_good_as(today, count=len(gains)))
            if len(others) > _COMPARED or not full:
                others = gains

    if full or len(others) == 1:
        for place in ordering.evenly(len(others), _COMPARED):
            lines.append(_comparison(result, others[place], baseline, today))
    return lines


def _comparison(result: Findings, position: int, baseline: int, today: str) -> str:
    changes = []
    for output in measures.judged(result):
        difference = measures.differences(result, baseline, output)[position]
        words = change(difference, today, output, measures.finest(result, output))
        changes.append(f"{labels.mean_name(result, output)} is {words}")
    return f"With {labels.name(result, position)}, the {', and the '.join(changes)}."


def _in_a_sentence(baseline_label: str) -> str:
    if _WORDS.fullmatch(baseline_label):
        return baseline_label
    return "the baseline"


def _as_good_as(today: str, count: int) -> str:
    verb = "look"
    if count == 1:
        verb = "looks"
    return f"Of the selected, {count:,} {verb} at least as good as {today} on every objective."


def _no_worse(result: Findings, baseline: int, rows: list[int]) -> list[int]:
    """Those members of a Pareto set that look at least as good as the baseline all round."""
    if not measures.is_pareto(result):
        return []
    losses = [
        each.sign * measures.differences(result, baseline, each.output)[rows, 0]
        for each in result.objectives
    ]
    return [k for k, loss in zip(rows, np.max(losses, axis=0), strict=True) if loss <= 0]


def change(difference: Floats, than: str, output: str, finest: float = 0) -> str:
    """Such as "2.1 minutes less than today (1.6 to 2.6)"."""
    value, low, high = difference
    number = number_format(difference[None], finest)
    amount = f"{number(abs(value))} {_unit(output)}".rstrip()
    if not low and not high:
        return f"the same as {than}"
    if low <= 0 <= high:
        return f"not clearly different from {than} ({number(-low)} less to {number(high)} more)"
    ends = [number(end) for end in sorted([abs(low), abs(high)])]
    if ends[0] != ends[1]:
        interval = f" ({ends[0]} to {ends[1]})"
    else:
        interval = ""
    if value < 0:
        return f"{amount} less than {than}{interval}"
    return f"{amount} more than {than}{interval}"


def _unit(output: str) -> str:
    found = _UNIT.search(output)
    if found and not _COMPOUND.search(output):
        return found[1]
    return ""


def other_outputs(result: Findings) -> str:
    """The first selection's means on the outputs that the question does not use."""
    judged = measures.judged(result)
    others = [name for name in result.outputs if name not in judged]
    if not others or not result.indices:
        return ""
    first, parts = result.indices[0], []
    for name in others[:_OTHER_OUTPUTS]:
        estimate = measures.estimates(result, name)[[first]]
        if math.isnan(estimate[0, 0]):
            text = "unknown"
        else:
            text = with_margins(estimate)[0]
        parts.append(f"{labels.output_name(result, name)} {text}")
    rest = len(others) - len(parts)
    if rest:
        parts.append(f"and {rest:,} more in the report and the exported table")
    if len(result.indices) == 1:
        whose = "the selection"
    else:
        whose = labels.name(result, first)
    return f"Other means of {whose}: {'; '.join(parts)}."


def single_replications(result: Findings, output: str) -> str:
    """How far the first selection's replications stray from their mean."""
    if not result.indices or result.is_statistic(output):
        return ""
    first = result.indices[0]
    values = result.samples_of(output)[first]
    if not np.ptp(values):
        return ""
    number = number_format(measures.estimates(result, output)[[first]], float(np.std(values)))
    best, worst = values.min(), values.max()
    if measures.sign(result, output) < 0:
        best, worst = worst, best
    return (
        f"Of the {len(values):,} replications of {labels.name(result, first)}, the best gave "
        f"{number(best)} and the worst {number(worst)}."
    )
