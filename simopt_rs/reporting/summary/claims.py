"""What a result claims, and what its confidence means, for someone who has not read the paper."""

from simopt_rs.engine.findings import Findings
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.numbers import percent, rounded
from simopt_rs.targets.margins import Percent


def in_brief(result: Findings) -> str:
    """The claim in a few words, to follow "that"."""
    if not any(result.feasible):
        return _none_feasible(result)
    if measures.is_pareto(result):
        return f"this set is right to within δ ({_deltas(result)})"
    if not measures.seeks_the_best(result):
        return f"no comparison behind this is wrong{_margin(result)}"
    plain = result._noun == "alternative"
    if result.procedure.constraints:
        if plain:
            rival = "one"
        else:
            rival = result._noun
        return f"it is feasible and no feasible {rival} is better{_margin(result)}"
    if plain:
        rivals = "none"
    else:
        rivals = f"no other {result._noun}"
    return f"{rivals} is better{_margin(result)}"


def meaning(result: Findings) -> str:
    """The claim in full, with the kind of statement that the confidence makes about it."""
    if measures.is_too_early(result):
        return "Comparing alternatives takes at least two replications of each."
    if result.guarantee == "bayesian":
        return _bayesian(result)
    if result.guarantee == "frequentist":
        return _frequentist(result)
    if result.guarantee == "indifference-zone":
        return (
            "If one alternative is better than all others by at least "
            f"δ = {result.objectives[0].delta:g}, a run that goes to its end finds it with "
            f"probability {measures.level(result)} or more. A run cut short promises nothing."
        )
    return "The estimates lean on the prior, and carry no stated chance of being right."


def _bayesian(result: Findings) -> str:
    statement = (
        f"Given these simulations, the probability is at least {percent(result.confidence)} "
        f"that {_in_full(result)}."
    )
    if measures.is_far_from_sure(result):
        return (
            f"{statement} That bound adds up the doubts about every comparison, so while many are "
            "open it lies far below the true chance."
        )
    if result.objectives[0].delta:
        where = "just beyond δ"
    else:
        where = "close together"
    return (
        f"{statement} That holds on average over problems, and can be optimistic when many rivals "
        f"lie {where}."
    )


def _frequentist(result: Findings) -> str:
    if result.approximate:
        return (
            f"The claim is that {_in_full(result)}. At most {100 * result.procedure.alpha:g}% of "
            f"runs should ever reach a confidence of {measures.level(result)} in a false claim. "
            "For statistics that is an approximation, and has no proof."
        )
    assumption = "with normally distributed output"
    if result.distribution_free:
        assumption = "and whatever the distribution of the output within its bounds,"
    return (
        f"The claim is that {_in_full(result)}. Whatever the true means, {assumption} at most "
        f"{100 * result.procedure.alpha:g}% of runs ever reach a confidence of "
        f"{measures.level(result)} in a false claim."
    )


def _in_full(result: Findings) -> str:
    if not any(result.feasible):
        return _none_feasible(result)
    constrained = bool(result.procedure.constraints)
    if constrained:
        rival = f"feasible {result._noun}"
    else:
        rival = result._noun
    if measures.is_pareto(result):
        claim = (
            f"for each {rival} left out, a selected one is as good on every objective to within δ "
            f"({_deltas(result)}), and that no {rival} beats a selected one by more than δ on "
            "every objective"
        )
    elif measures.seeks_the_best(result):
        claim = f"no other {rival} is better{_margin(result)}"
    else:
        claim = f"no comparison behind this answer is wrong{_margin(result)}"
    if constrained:
        return f"the selection is feasible within the tolerance, and {claim}"
    return claim


def _none_feasible(result: Findings) -> str:
    return f"every {result._noun} breaks a constraint"


def _margin(result: Findings) -> str:
    delta = result.objectives[0].delta
    if isinstance(result.procedure.delta, Percent):
        return f" by more than δ = {result.procedure.delta} ({rounded(delta, 3)})"
    if not delta:
        return ""
    return f" by more than δ = {delta:g}"


def _deltas(result: Findings) -> str:
    return ", ".join(
        f"{objective.delta:g} for {labels.output_name(result, objective.output)}"
        for objective in result.objectives
    )
