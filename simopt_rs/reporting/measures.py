"""A result's performance measures: which outputs it judges, and their estimates."""

import numpy as np

from simopt_rs.core.types import Floats
from simopt_rs.engine.findings import Findings
from simopt_rs.posteriors.state import reaches
from simopt_rs.reporting.cache import per_result
from simopt_rs.targets.question import criteria


def is_pareto(result: Findings) -> bool:
    return len(result.objectives) > 1


def is_assessed(result: Findings) -> bool:
    return bool(result.counts.min() >= 2)


def is_too_early(result: Findings) -> bool:
    """Whether there is no answer yet, for want of two replications of each alternative."""
    return not result.indices and not is_assessed(result)


def is_far_from_sure(result: Findings) -> bool:
    """Whether the confidence is too low to quote.

    It is a bound that adds up doubts, so it can be 0 for a choice that is as likely right as not.
    """
    return not result.converged and result.confidence < 0.5


def awaits_rare_events(result: Findings) -> bool:
    """Whether the confidence was reached, but the run ended before it had looked for those."""
    return not result.converged and reaches(result.confidence, result.procedure.alpha)


def seeks_the_best(result: Findings) -> bool:
    """Whether the question is for one best alternative on one objective."""
    return result.procedure.target.best_m == 1 and not is_pareto(result)


def level(result: Findings) -> str:
    """The 1 − α that was asked for, such as "95%"."""
    return f"{100 * (1 - result.procedure.alpha):.10g}%"


def objectives(result: Findings) -> list[str]:
    return [each.output for each in result.objectives]


def judged(result: Findings) -> list[str]:
    """The outputs that the question uses, the objectives first."""
    limited = [each.output for each in result.procedure.constraints]
    names = list(dict.fromkeys([*objectives(result), *limited]))
    if is_assessed(result):
        return names
    return [name for name in names if name in result.outputs]


def reported(result: Findings) -> list[str]:
    """The outputs in the model's order, and then the statistics that the question uses."""
    return list(dict.fromkeys([*result.outputs, *judged(result), *objectives(result)]))


def sign(result: Findings, output: str) -> int:
    """1 if the question prefers the output low, −1 if high, and 0 if it does not say."""
    limits = {each.output: each.sign for each in result.procedure.constraints}
    return (limits | {each.output: each.sign for each in result.objectives}).get(output, 0)


@per_result
def estimates(result: Findings, output: str) -> Floats:
    return result.estimates(output)


@per_result
def averages(result: Findings, output: str) -> Floats:
    return result.averages(output)


@per_result
def differences(result: Findings, anchor: int, output: str) -> Floats:
    return result.differences(anchor, output=output)


@per_result
def finest(result: Findings, output: str) -> float:
    """The smallest margin worth its digits. Controls can leave one that is all but zero."""
    values = result.samples_of(output)[result.counts.argmax()]
    values = values[~np.isnan(values)]
    if len(values):
        noise = float(np.std(values))
    else:
        noise = 0.0
    margins = {
        each.output: each.margin for each in criteria(result.procedure, result.objective)[::-1]
    }
    margins |= {each.output: each.delta for each in result.objectives}
    if margins.get(output):
        return min(margins[output] / 10, noise / 100)
    return noise / 10_000
