"""What a run may have missed, and signs in its samples that its assumptions do not hold."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.samples.pairing import Pairing
from simopt_rs.core.samples.samples import Samples, background_of, has_gaps, varies, view
from simopt_rs.core.student import StudentT
from simopt_rs.default.controls import contradicted
from simopt_rs.default.posterior import ControlVariatePosterior
from simopt_rs.default.tails import Tails
from simopt_rs.engine import dependence
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.claims import Claims
from simopt_rs.engine.plan import Plan
from simopt_rs.engine.rarity import long_enough, miss, needs_watching
from simopt_rs.targets.question import known_means

_CLOSEST_PAIRS = 5
#: A loss of confidence that is worth an explanation.
_NOTICEABLE = 0.02
#: What ends the "run" of an analysis.
END_OF_DATA = "the end of the data"


def blind_spot(assessment: Assessment | None) -> str:
    """The rarest event that the scenarios so far would probably have shown."""
    if assessment is None:
        return "With so few replications, even a common event could have been missed."
    setting, state = assessment.setting, assessment.state
    if not any(needs_watching(setting, each) for each in assessment.states):
        return "No rare event can overturn this answer unnoticed: its outputs are bounded or exact."
    counts, selected = state.counts, state.selection.indices
    fewest = int(counts.min())
    if len(selected):
        subject, n = "the selection", int(counts[selected].min())
    else:
        subject, n = "an alternative", fewest
    own, others = (int(count / -math.log(miss(setting))) for count in (n, fewest))
    if own < 2:
        return f"With only {n:,} replications of {subject}, even a common event could be missing."
    rarity = f"1 in {own:,} replications"
    if others < 2:
        rarity += " (rivals: any event)"
    elif others < own:
        rarity += f" (rivals: 1 in {others:,})"
    return f"Events rarer than {rarity} could have been missed."


def warnings(
    plan: Plan,
    outputs: Mapping[str, Samples],
    assessment: Assessment | None,
    stopped_by: str | None,
    cases: int | None = None,
) -> Iterator[str]:
    """Sentences for the user, each with what to do."""
    gappy = [repr(name) for name, samples in outputs.items() if has_gaps(samples)]
    if gappy:
        if len(gappy) <= 5:
            names = ", ".join(gappy)
        else:
            names = series(gappy, 5)
        yield (
            f"Some replications have no value for {names}. The selection is not "
            "affected. Those means rest on the remaining replications, so use them only if the "
            "gaps are incidental."
        )
    if assessment is None or assessment.state.counts.min() < 2:
        return
    yield from _about_statistics(assessment)
    for name, mean in known_means(plan).items():
        if contradicted(outputs[name], mean):
            yield (
                f"The values of {name!r} contradict its declared mean of {mean:g}, so it was not "
                "used as a control. Correct the mean, which must hold for every alternative."
            )
    noisy = [each for each in assessment.answer.claims if varies(each.evidence.samples)]
    tables = [each.evidence.samples for each in noisy]
    if cases is None:  # Alternatives share their cases, however little they agree on them.
        yield from dependence.warnings(tables, plan.independent, brought=stopped_by == END_OF_DATA)
    yield from _cut_short(assessment, stopped_by)
    yield from _about_jumps(assessment, noisy, stopped_by)


def _about_jumps(
    assessment: Assessment, noisy: list[Claims], stopped_by: str | None
) -> Iterator[str]:
    setting, state = assessment.setting, assessment.state
    # A run that went on until it was sure has paid for others' jumps in simulations.
    if stopped_by == END_OF_DATA or not state.confident:
        for claims in noisy:
            yield from _borrowed_jumps(assessment, claims)
    if not state.confident:
        return
    if stopped_by == END_OF_DATA and not setting.rare:
        yield from _untested(assessment, bool(noisy))
    # After a long look, the confidence has already paid for the jumps that were seen.
    if not long_enough(setting) or state.lacking.any():
        for claims in noisy:
            yield from _fragile(assessment, claims)


def _about_statistics(assessment: Assessment) -> Iterator[str]:
    approximate = {name: table for name, table in assessment.tables.items() if table.approximate}
    for name, table in approximate.items():
        deficit = np.minimum(table.deficit, assessment.deficit)
        row = int(deficit.argmax())
        if deficit[row]:
            count = table.samples.counts[row]
            yield (
                f"There are too few replications to judge {name}, so comparisons of it count as "
                f"unsettled. {table.samples.labels[row]!r} has {count:,}, and needs about "
                f"{count + table.deficit[row]:,}."
            )
    guarantee = assessment.setting.posterior.guarantee
    if approximate and guarantee in ("frequentist", "indifference-zone"):
        yield (
            f"The {guarantee} proof is about the means of single numbers, and does not cover "
            f"{series(approximate)}. There the confidence is an approximation, which improves "
            "with the number of replications."
        )


def _cut_short(assessment: Assessment, stopped_by: str | None) -> Iterator[str]:
    setting, state = assessment.setting, assessment.state
    if assessment.deficit.any():
        return
    if stopped_by == END_OF_DATA and not state.confident:
        open_ties = [
            each.evidence.criterion
            for each in assessment.answer.claims
            if each.evidence.criterion.margin == 0 and each.doubts.max(initial=0) > state.allowance
        ]
        if open_ties:
            if open_ties[0].level is None:
                name = "delta (δ)"
            else:
                name = "the constraint's tolerance"
            yield (
                f"With {name} at 0, a tie would never be settled, however many replications are "
                "added. Set it to the largest difference that you do not care about."
            )
    # Existing data are held to `rare` only on request: their owner did not plan them for it.
    elif state.confident and (setting.rare or stopped_by != END_OF_DATA) and state.lacking.any():
        yield (
            "The confidence assumes that no rare event has been overlooked, and there are too few "
            f"replications to rule out one of chance {setting.rare or setting.posterior.rare:g}. "
            f"That takes about {state.lacking.sum():,} more. If there is none, raise rare."
        )


def _untested(assessment: Assessment, noisy: bool) -> Iterator[str]:
    """Complain if data that nobody planned for rare events look sure only for lack of any."""
    lacking = assessment.state.lacking
    for (criterion, samples, _, _), pairs, _ in assessment.answer.claims:
        if not needs_watching(assessment.setting, criterion) or (noisy and criterion.level is None):
            continue
        rows = pairs[pairs < len(lacking)].tolist()
        flat = [k for k in rows if lacking[k] and np.ptp(samples[k]) == 0]
        if flat:
            yield (
                f"{samples.labels[flat[0]]!r} has the same {criterion.output!r} in all of its "
                f"{len(samples[flat[0]]):,} replications, and the confidence takes that to last. "
                "If the output is deterministic, declare it exact. If it has rare events, set rare "
                "to be told what to run. Also check that the replications have different seeds."
            )
            return


def _borrowed_jumps(assessment: Assessment, claims: Claims) -> Iterator[str]:
    """Say so if the most doubtful claim would be much surer but for a third alternative's jumps."""
    (criterion, samples, belief, _), pairs, doubts = claims
    posterior, background = assessment.setting.posterior, background_of(samples)
    if not isinstance(posterior, ControlVariatePosterior) or not len(pairs):
        return
    first, second = pairs[doubts.argmax()].tolist()
    tail_source = Tails(Pairing(samples), background).tail_source(first, second)
    if tail_source is None:
        return
    rows = sorted([first, second])
    bare = background._replace(luck=None, controls=())
    two = view([samples[row] for row in rows], samples.counts[rows], ("", ""), bare)
    order = rows.index(first), rows.index(second)
    alone = posterior.fit(two).dominance(*order, criterion.margin)
    among_all = belief.dominance(first, second, criterion.margin)
    if 1 - among_all > 2 * (1 - alone) + _NOTICEABLE:
        names = [_name(assessment, claims, row) for row in (first, second, tail_source)]
        yield (
            f"{names[2]} has sudden jumps in {criterion.output!r}, and the confidence allows for "
            f"the like in the others. That takes the comparison of {names[0]} with {names[1]} from "
            f"{min(alone, 0.99):.0%} to {among_all:.0%}. If only {names[2]} can jump, leave it out."
        )


def _name(assessment: Assessment, claims: Claims, row: int) -> str:
    if row < assessment.setting.size:
        return repr(claims.evidence.samples.labels[row])
    return f"the limit on {claims.evidence.criterion.output!r}"


def _fragile(assessment: Assessment, claims: Claims) -> Iterator[str]:
    """Complain if a close claim rests on so few large values that one more would undo it."""
    (criterion, samples, belief, _), pairs, doubts = claims
    setting = assessment.setting
    if not len(pairs) or not needs_watching(setting, criterion):
        return
    first, second = pairs[np.argsort(-doubts, kind="stable")[:_CLOSEST_PAIRS]].T
    pairing = Pairing(samples)
    paired = pairing.differences(first, second)
    background = background_of(samples)._replace(long_enough=long_enough(setting) or 40)
    charge, slack = Tails(pairing, background).penalty(first, second, paired)
    found = belief.difference(first, second)
    charged = StudentT(found.location + 2 * charge, found.variance + slack, found.dof)
    before, after = found.exceeds(criterion.margin), charged.exceeds(criterion.margin)
    worst = int((after - before).argmax())
    if after[worst] - before[worst] > max(2 * setting.alpha, 0.1):
        names = [_name(assessment, claims, row) for row in (first[worst], second[worst])]
        yield (
            f"The comparison of {names[0]} with {names[1]} rests on {paired.n[worst]:,} scenarios, "
            "and the output has jumps or a long tail that a few more could bring out. The "
            f"confidence may be too high: raise n0 to about {3 * paired.n[worst]:,}, or make each "
            "replication longer."
        )
