"""Saying why a statistic's comparisons are unsettled, or outside a proof."""

from collections.abc import Iterator

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.stepped.belief import SteppedBelief
from simopt_rs.engine.stepped.edges import edges
from simopt_rs.engine.stepped.staircase import coarse


def about_statistics(assessment: Assessment) -> Iterator[str]:
    if assessment.state.deficit.any():
        yield from _about_deficits(assessment)
    elif not assessment.state.confident:
        yield from _about_weights(assessment)
        yield from _about_steps(assessment)
    yield from _about_smoothing(assessment)
    approximate = [name for name, table in assessment.tables.items() if table.approximate]
    guarantee = assessment.setting.posterior.guarantee
    if approximate and guarantee in ("frequentist", "indifference-zone"):
        yield (
            f"The {guarantee} proof is about the means of single numbers, and does not cover "
            f"{series(approximate)}. There the confidence is an approximation, which improves "
            "with the number of replications."
        )


def _about_deficits(assessment: Assessment) -> Iterator[str]:
    for name, table in assessment.tables.items():
        deficit = np.minimum(table.deficit, assessment.state.deficit)
        row = int(deficit.argmax())
        if deficit[row]:
            count = table.samples.counts[row]
            yield (
                f"There are too few replications to judge {name}, so comparisons of it count as "
                f"unsettled. {table.samples.labels[row]!r} has {count:,}, and needs about "
                f"{count + table.deficit[row]:,}."
            )


def _about_weights(assessment: Assessment) -> Iterator[str]:
    """Say so if a comparison is in doubt only because its heaviest scenarios may be missing."""
    allowance = assessment.state.allowance
    for evidence, pairs, doubts in assessment.answer.claims:
        table, margin = evidence.table, evidence.criterion.margin
        if table.error_factors.max() == 1:
            continue
        first, second = pairs.T
        held_back = doubts > allowance
        held_back &= evidence.belief.doubt(first, second, margin) <= allowance
        rows = pairs[held_back][pairs[held_back] < len(table.samples)]
        if len(rows) and table.error_factors[rows].max() > 1:
            row = rows[table.error_factors[rows].argmax()]
            count = table.samples.counts[row]
            yield (
                f"A few replications weigh far more than the others in "
                f"{evidence.criterion.output}, as long lists do, and the heaviest may not have "
                f"come yet. So the confidence is lower than the margins suggest until there are "
                f"about {count * table.error_factors[row]:,.0f}. {table.samples.labels[row]!r} "
                f"has {count:,}."
            )


def _about_steps(assessment: Assessment) -> Iterator[str]:
    found = list(edges(assessment.answer, assessment.state.allowance))
    if not found:
        return
    claims, row, steps, share = max(found, key=lambda each: assessment.state.counts[each.row])
    criterion = claims.evidence.criterion
    low, high = steps.values[steps.edge : steps.edge + 2]
    if criterion.level is None:
        remedy = f"delta to {steps.height:g}"
    else:
        remedy = f"the tolerance to {steps.height:g}"
    yield (
        f"In {criterion.output}, the percentile of {claims.evidence.samples.labels[row]!r} could "
        f"be {low:g} or {high:g}, as about {share:.1%} of its values are at most {low:g}. It moves "
        f"in whole steps, so more runs may never tell. Raise {remedy}, or ask about the share of "
        f"values above {low:g} instead."
    )


def _about_smoothing(assessment: Assessment) -> Iterator[str]:
    """A posterior that keeps to the smoothed percentile may be sure of a value between steps."""
    for evidence, _, _ in assessment.answer.claims:
        has_steps = coarse(evidence.table.steps, evidence.criterion.margin)
        if has_steps and not isinstance(evidence.belief, SteppedBelief):
            yield (
                f"{type(assessment.setting.posterior).__name__} compared a smoothed "
                f"{evidence.criterion.output}. The true percentile moves in steps, and may put the "
                "alternatives in another order. The default procedure allows for that."
            )
