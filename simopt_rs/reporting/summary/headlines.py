"""The lines that every form of a result opens with: the answer, and how sure it is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simopt_rs.core.prose import counted, series
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.loop import END_OF_CASES
from simopt_rs.engine.review import Review
from simopt_rs.engine.stepped.edges import ON_AN_EDGE
from simopt_rs.engine.ties import ties
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.numbers import chance, percent, rounded
from simopt_rs.reporting.summary import claims
from simopt_rs.targets.objectives import direction

#: How many a headline names. The table has the rest.
_SELECTED, _CONTENDERS = 30, 6
#: Chances are shared out among the likeliest only, so among more contenders they are overstated.
_WITH_CHANCES = 100


class Headline(NamedTuple):
    """A sentence, or a phrase and the names that it leads up to."""

    phrase: str
    names: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.phrase} {'; '.join(self.names)}".rstrip()


def headlines(result: Findings) -> list[Headline]:
    """What nobody may miss, in order. The first is also the title of the report."""
    if not result.valid:
        return [*_faults(result), _selection(result), _without_confidence(result)]
    found = [
        _selection(result),
        _tie(result),
        _confidence(result),
        _set_aside(result),
        _on_all_cases(result),
        _contenders(result),
        _next_step(result),
    ]
    return [headline for headline in found if headline]


def _faults(result: Findings) -> list[Headline]:
    """The first sentence of a fault names it, and the rest is the evidence and the remedy."""
    first, *others = result.faults
    cause, _, details = first.partition(". ")
    texts = [f"The answer is NOT VALID. {cause.removesuffix('.')}.", details, *others]
    return [Headline(text) for text in texts if text]


def _without_confidence(result: Findings) -> Headline:
    return Headline(f"No confidence can be given for it. The run made {_effort(result)}.")


def _selection(result: Findings) -> Headline:
    if measures.is_too_early(result):
        return Headline("No selection yet: some alternatives have fewer than two replications.")
    if not any(result.feasible):
        if result.converged:
            verb = "is"
        else:
            verb = "looks"
        return Headline(f"None of the {result._noun}s {verb} feasible.")

    settled = result.converged or result.guarantee == "none"
    if settled:
        verb = "Selected"
    else:
        verb = "Provisionally selected"
    if not result.valid:
        verb = "Selected from the faulty output"
    names = [labels.name(result, k, labels.WHOLE) for k in result.indices[:_SELECTED]]
    names += _the_rest(len(result.indices) - len(names))
    return Headline(f"{verb} as {_sought(result)} ({_directions(result)}):", names or ["none"])


def _tie(result: Findings) -> Headline | None:
    tied = ties(result)
    if not tied:
        return None
    selected, rivals = next(iter(tied.items()))
    scenarios = counted(int(result.counts[[selected, *rivals]].min()), "replication")
    names = [labels.name(result, k) for k in rivals[:_CONTENDERS]]
    names += _the_rest(len(rivals) - len(names))
    if len(result.indices) == 1:
        subject = "It is a tie"
    else:
        subject = f"{labels.name(result, selected)} ties"
    return Headline(f"{subject}, equal in all {scenarios}, with:", names)


def _sought(result: Findings) -> str:
    if not measures.is_pareto(result):
        sought = result.procedure.target.describe()
    elif len(result.indices) > 1:
        sought = f"the {len(result.indices):,} best trade-offs"
    else:
        sought = "the best on every objective"
    if result.procedure.constraints:
        sought += " among the feasible"
    return sought


def _directions(result: Findings) -> str:
    """Such as "lower mean cost is better"."""
    wishes = [
        f"{direction(objective)} {labels.mean_name(result, objective.output)}"
        for objective in result.objectives
    ]
    if len(wishes) > 1:
        verb = "are"
    else:
        verb = "is"
    return f"{series(wishes)} {verb} better"


def _confidence(result: Findings) -> Headline:
    effort = _effort(result)
    if result.guarantee == "none":
        return Headline(f"NOT SURE: this procedure claims no confidence. It ran {effort}.")
    if measures.is_too_early(result):
        return Headline(f"NOT SURE: nothing can be compared after {effort}.")

    claim, asked = claims.in_brief(result), measures.level(result)
    kind = result.guarantee.replace("bayesian", "Bayesian")
    reached = f"{percent(result.confidence)} ({kind})"
    if result.converged:
        return Headline(f"Confidence {reached} that {claim}, after {effort}.")
    if measures.awaits_rare_events(result):
        return Headline(
            f"NOT SURE: {effort} are too few to look for rare events. If there are none, the "
            f"confidence that {claim} is {reached}."
        )
    if measures.is_far_from_sure(result):
        return Headline(f"NOT SURE: after {effort}, it is too early to say that {claim}.")
    return Headline(
        f"NOT SURE: the confidence that {claim} is only {reached} after {effort}, short of the "
        f"{asked} asked for."
    )


def _effort(result: Findings) -> str:
    effort = counted(result.simulations, "simulation")
    if result.seed is not None:
        effort += f" (seed {result.seed})"
    if result.resumed == 0:
        return effort
    if result.resumed == result.simulations:
        share = "all"
    else:
        share = f"{result.resumed:,}"
    return f"{effort}, {share} of them from the checkpoint"


def _set_aside(result: Findings) -> Headline | None:
    if not result.failed:
        return None
    names = [error.label for error in result.failed[:_SELECTED]]
    names += _the_rest(len(result.failed) - len(names))
    return Headline("NOT JUDGED, because the model failed for them:", names)


def _on_all_cases(result: Findings) -> Headline | None:
    """Who leads on the cases themselves. That is a fact only if the model has no noise."""
    if result.cases is None or measures.is_pareto(result):
        return None
    complete = np.flatnonzero((result.counts == result.cases) & np.array(result.feasible))
    if len(complete) < 2:
        return None
    scores = result.averages()
    first, second = complete[np.argsort(result.objectives[0].sign * scores[complete])[:2]]
    leader, rival = labels.name(result, first), labels.name(result, second)
    ahead, behind = _told_apart(scores[first], scores[second])
    if result._may_be_noisy:
        standing = (
            f"In one run of each of these {result.cases:,} cases, {leader} scored {ahead} and "
            f"{rival} scored {behind}. Any noise within a case could reverse that."
        )
    elif ahead == behind:
        standing = (
            f"On these {result.cases:,} cases, {leader} and {rival} share the lead, with {ahead}."
        )
    else:
        standing = (
            f"On these {result.cases:,} cases, {leader} leads {rival}, by {ahead} to {behind}."
        )
    if len(complete) < sum(result.feasible):
        standing += " Those that were clearly behind were not run on all."
    return Headline(f"{standing} The confidence is about further cases of the same kind.")


def _told_apart(a: float, b: float) -> tuple[str, str]:
    """Both numbers, with as many digits as it takes to see which is larger."""
    digits = next((n for n in range(3, 10) if rounded(a, n) != rounded(b, n)), 3)
    return rounded(a, digits), rounded(b, digits)


def _contenders(result: Findings) -> Headline | None:
    """Who could still be the best, and how likely each is where that has a meaning."""
    if result.converged or not measures.seeks_the_best(result) or measures.is_too_early(result):
        return None
    if result.guarantee not in ("bayesian", "frequentist") or len(result.contenders) < 2:
        return None
    if result.guarantee == "frequentist" or len(result.contenders) > _WITH_CHANCES:
        names = [labels.name(result, k) for k in result.contenders[:_CONTENDERS]]
    else:
        chances = result.probability_best
        likeliest = sorted(result.contenders, key=lambda k: -chances[k])[:_CONTENDERS]
        names = [f"{labels.name(result, k)} ({chance(chances[k])} chance)" for k in likeliest]
    names += _the_rest(len(result.contenders) - len(names))
    return Headline("Could still be the best:", names)


def _next_step(result: Findings) -> Headline | None:
    """Why the run ended before it was sure, and what would settle it."""
    if result.converged or result.guarantee == "none":
        return None
    if isinstance(result, Review):
        if result.next_runs:
            return Headline("The data are not enough yet. Make the runs listed below.")
        return Headline("The data are not enough to settle this.")
    raise_it = "Raise it, or accept a larger δ."
    if measures.awaits_rare_events(result):
        raise_it = "Raise it."
    causes = {
        "MaxSimulations": f"The run stopped at its simulation limit. {raise_it}",
        "MaxSeconds": f"The run stopped at its time limit. {raise_it}",
        END_OF_CASES: "The cases have run out. Add more, or accept a larger δ.",
        ON_AN_EDGE: f"The run stopped at {ON_AN_EDGE}; see the warning below.",
        "Interrupted": "The run was interrupted.",
        "ModelError": "The run stopped when the model failed.",
        None: "The run is still going.",
    }
    return Headline(causes.get(result.stopped_by, f"The run was stopped by {result.stopped_by}."))


def _the_rest(number: int) -> list[str]:
    if not number:
        return []
    return [f"and {number:,} more"]
