"""Every output of the leading alternatives, side by side."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.labels.shortening import distinct
from simopt_rs.core.types import Ints
from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures, ordering
from simopt_rs.reporting.numbers import with_margins
from simopt_rs.reporting.summary.table import adjustment, plain_averages

#: A selection is shown whole up to the larger number, and rivals fill up to the smaller.
_FEW, _MANY = 6, 12
_OUTPUTS = 200


class Score(NamedTuple):
    text: str
    key: float
    #: The plain average and the difference, where there are any to show.
    notes: list[str]
    #: "better" or "worse" than the reference, if the question has a preference and that is clear.
    verdict: str


class Card(NamedTuple):
    name: str
    chosen: bool
    feasible: bool
    #: One for each output.
    scores: tuple[Score, ...]


class Scorecard(NamedTuple):
    outputs: list[str]
    cards: list[Card]
    caption: str


def scorecard(result: Findings) -> Scorecard | None:
    """None if there is just one output."""
    outputs = list(dict.fromkeys([*measures.judged(result), *result.outputs]))[:_OUTPUTS]
    if len(outputs) < 2 or not measures.is_assessed(result):
        return None
    wanted = len({*result.indices, result.baseline} - {None})
    shown = ordering.leaders(result, min(max(wanted, _FEW), _MANY))
    anchor = result.baseline
    if anchor is None and not measures.is_pareto(result):
        anchor = int(shown[0])
    scores = zip(*(_scores(result, name, shown, anchor) for name in outputs), strict=True)
    cards = [
        Card(labels.name(result, k), k in result.indices, result.feasible[k], own)
        for k, own in zip(shown, scores, strict=True)
    ]
    caption = [f"Estimates with their {measures.level(result)} intervals."]
    if anchor is not None and len(shown) > 1:
        caption.append(
            f"Below each is its difference from {labels.name(result, anchor)}, where that is "
            "clear of zero. Among many, a few will be so by chance."
        )
        if not result.procedure.independent:
            caption.append("Differences compare like scenarios, which the estimates may not.")
    if any(plain_averages(result, name, shown) for name in outputs):
        caption.append(f"One with a plain figure below it is adjusted. {adjustment(result)}")
    missing = len(result.indices) - sum(card.chosen for card in cards)
    if missing:
        caption.append(f"The exported table has the other {missing:,} of the selected.")
    if len(outputs) < len(result.outputs):
        caption.append(f"Only {len(outputs)} of the {len(result.outputs):,} outputs are shown.")
    return Scorecard(distinct(outputs, labels.IN_SENTENCE), cards, " ".join(caption))


def _scores(result: Findings, output: str, shown: Ints, anchor: int | None) -> list[Score]:
    estimates = measures.estimates(result, output)[shown]
    gaps = np.zeros((len(shown), 3))
    if anchor is not None:
        gaps[:] = [result.difference(k, anchor, output=output) for k in shown]
    finest = measures.finest(result, output)
    texts = with_margins(estimates, finest)
    gap_texts = with_margins(gaps, finest, signed=True)
    plain = plain_averages(result, output, shown)

    scores = []
    for row, (gap, low, high) in enumerate(gaps):
        notes, verdict = [], ""
        if plain and plain[row] != texts[row].split()[0]:
            notes.append(f"plain {plain[row]}")
        if low > 0 or high < 0:
            verdict = _verdict(loss=measures.sign(result, output) * gap)
            notes.append(f"{gap_texts[row]} {verdict}".rstrip())
        scores.append(Score(texts[row], float(estimates[row, 0]), notes, verdict))
    return scores


def _verdict(loss: float) -> str:
    if loss < 0:
        return "better"
    if loss > 0:
        return "worse"
    return ""
