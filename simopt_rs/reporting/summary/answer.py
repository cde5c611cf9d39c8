"""The answer and what its confidence means, in the sentences that every form of a result shares."""

from collections.abc import Sequence

from simopt_rs.core.prose import series
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.numbers import percent
from simopt_rs.targets.ranks import Best

#: How many a sentence names. The table has the rest.
_SELECTED, _CONTENDERS = 30, 12
_CAUSES = {
    "MaxSimulations": "The run stopped at its simulation limit",
    "MaxSeconds": "The run stopped at its time limit",
    "Interrupted": "The run was interrupted",
    "ModelError": "The run stopped when the model failed",
    None: "The run is still going",
}


def _names(result: Findings, positions: Sequence[int], most: int, width: int) -> list[str]:
    shown = [labels.name(result, k, width) for k in positions[:most]]
    return shown + [f"and {len(positions) - most:,} more"] * (len(positions) > most)


def headline(result: Findings) -> tuple[str, list[str]]:
    """The answer: a phrase and the names that it leads up to, or a sentence and no names."""
    if not result.indices and not measures.is_assessed(result):
        return "No selection yet: some alternatives have fewer than two replications.", []
    if not any(result.feasible):
        return f"None of the alternatives {'is' if result.converged else 'looks'} feasible.", []
    wishes = [
        f"{'lower' if each.sign > 0 else 'higher'} {labels.mean_name(result, each.output)}"
        for each in result.objectives
    ]
    what, direction = result.procedure.target.describe(), f"{wishes[0]} is better"
    if measures.is_pareto(result):
        size, direction = len(result.indices), f"{series(wishes)} are better"
        what = f"the {size:,} best trade-offs" if size > 1 else "the best on every objective"
    among = " among the feasible" if result.procedure.constraints else ""
    settled = result.converged or result.guarantee == "none"
    verb = "Selected" if settled else "Provisionally selected"
    chosen = _names(result, result.indices, _SELECTED, labels.WHOLE) or ["none"]
    return f"{verb} as {what}{among} ({direction}):", chosen


def sentence(result: Findings) -> str:
    """The answer in a sentence."""
    phrase, chosen = headline(result)
    return f"{phrase} {'; '.join(chosen)}".rstrip()


def status(result: Findings) -> str:
    """How sure the answer is, and what it took."""
    effort = f"{result.simulations:,} simulations"
    effort += "" if result.seed is None else f" (seed {result.seed})"
    if result.resumed:
        share = "all" if result.resumed == result.simulations else f"{result.resumed:,}"
        effort += f", {share} of them from the checkpoint"
    if result.guarantee == "none":
        return f"NOT SURE: this procedure claims no confidence. It ran {effort}."
    reached = f"{percent(result.confidence)} ({result.guarantee.replace('bayes', 'Bayes')})"
    if result.converged:
        return f"Confidence {reached} after {effort}."
    cause = _CAUSES.get(result.stopped_by, f"The run was stopped by {result.stopped_by}")
    if isinstance(result, Review):
        cause = "The data are not enough yet"
    return (
        f"NOT SURE: the confidence is only {reached}, short of the {measures.level(result)} "
        f"asked for. {cause}, after {effort}."
    )


def meaning(result: Findings) -> str:
    """What the confidence figure says, for someone who has not read the paper."""
    if not result.indices and not measures.is_assessed(result):
        return "Comparing alternatives takes at least two replications of each."
    claim, delta = _claim(result), result.objectives[0].delta
    output = "with normally distributed output"
    if result.distribution_free:
        output = "and whatever the distribution of the output within its bounds,"
    return {
        "bayesian": (
            f"Given these simulations, the probability is at least {percent(result.confidence)} "
            f"that {claim}. That holds on average over problems, and can be optimistic when many "
            f"rivals lie {'just beyond δ' if delta else 'close together'}."
        ),
        "frequentist": (
            f"The claim is that {claim}. Whatever the true means, {output} at most "
            f"{100 * result.procedure.alpha:g}% of runs ever reach a confidence of "
            f"{measures.level(result)} in a false claim."
        ),
        "indifference-zone": (
            f"If one alternative is better than all others by at least δ = {delta:g}, a "
            f"run that goes to its end finds it with probability {measures.level(result)} or "
            "more. A run cut short promises nothing."
        ),
        "none": "The estimates lean on the prior, and carry no stated chance of being right.",
    }[result.guarantee]


def _claim(result: Findings) -> str:
    procedure, delta = result.procedure, result.objectives[0].delta
    if not any(result.feasible):
        return "every alternative breaks a constraint"
    feasible = "feasible " if procedure.constraints else ""
    margin = f" by more than δ = {delta:g}" if delta else ""
    claim = f"no comparison behind this answer is wrong{margin}"
    if measures.is_pareto(result):
        margins = [
            f"{o.delta:g} for {labels.output_name(result, o.output)}" for o in result.objectives
        ]
        claim = (
            f"for each {feasible}alternative left out, a selected one is as good on every "
            f"objective to within δ ({', '.join(margins)}), and that no {feasible}alternative "
            "beats a selected one by more than δ on every objective"
        )
    elif procedure.target == Best(1):
        claim = f"no other {feasible}alternative is better{margin}"
    return f"the selection is feasible within the tolerance, and {claim}" if feasible else claim


def remarks(result: Findings) -> list[str]:
    """Further sentences: rare events, the constraints, and who could still be best."""
    constraints = result.procedure.constraints
    lines = [result.blind_spot, *(f"Constraint: {each}." for each in constraints)]
    if constraints and result.indices and len(result.indices) == sum(result.feasible):
        lines.append("No others look feasible, so there was no further choice.")
    undecided = not result.converged and result.guarantee in ("bayesian", "frequentist")
    single = result.procedure.target == Best(1) and not measures.is_pareto(result)
    if undecided and single and len(result.contenders) > 1:
        rivals = _names(result, result.contenders, _CONTENDERS, labels.IN_SENTENCE)
        lines.append(f"Could still be the best: {'; '.join(rivals)}.")
    return list(filter(None, lines))


def next_runs(result: Review) -> list[tuple[str, str, str]]:
    """Rows of alternative, how many, and which replications."""
    position = {label: k for k, label in enumerate(result.labels)}
    rows = []
    for label, ids in sorted(result.next_runs, key=lambda runs: -len(runs.replications)):
        first, last = ids[0], ids[-1]
        if isinstance(first, int) and len(ids) > 2 and ids == tuple(range(first, first + len(ids))):
            which = f"{first} to {last}"
        else:
            which = ", ".join(map(str, ids[:6])) + " …" * (len(ids) > 6)
        rows.append((labels.name(result, position[label]), f"{len(ids):,}", which))
    return rows
