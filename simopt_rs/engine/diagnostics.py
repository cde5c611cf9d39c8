"""What a run may have missed, and signs in its samples that its assumptions do not hold."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from simopt_rs.core.prose import series
from simopt_rs.core.samples.known_means import contradicted
from simopt_rs.core.samples.samples import Samples, has_gaps, varies
from simopt_rs.engine import dependence
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.claims import looks_feasible
from simopt_rs.engine.minimum_counts import is_open_to_rare_events
from simopt_rs.engine.plan import Plan
from simopt_rs.engine.statistic_warnings import about_statistics
from simopt_rs.posteriors.base import Setting
from simopt_rs.posteriors.rarity import expected_events
from simopt_rs.posteriors.state import State
from simopt_rs.targets.question import known_means


def blind_spot(assessment: Assessment | None) -> str:
    """The rarest event that the scenarios so far would probably have shown."""
    if assessment is None:
        return "With so few replications, even a common event could have been missed."
    setting, state = assessment.setting, assessment.state
    if not assessment.open_to_rare_events:
        return "No rare event can overturn this answer unnoticed: its outputs are bounded or exact."
    counts, selected = state.counts, state.selection.indices
    fewest = int(counts.min())
    if len(selected):
        subject, n = "the selection", int(counts[selected].min())
    else:
        subject, n = "an alternative", fewest
    own, others = (int(count / expected_events(setting)) for count in (n, fewest))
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
    cases: int | None = None,
) -> Iterator[str]:
    """Sentences for the user, each with what to do."""
    if assessment and assessment.answer.assumption:
        yield assessment.answer.assumption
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
    yield from about_statistics(assessment)
    for name, mean in known_means(plan).items():
        if contradicted(outputs[name], mean):
            yield (
                f"The values of {name!r} contradict its declared mean of {mean:g}, so it was not "
                "used as a control. Correct the mean, which must hold for every alternative."
            )
    yield from _without_comparisons(assessment)
    setting = assessment.setting
    noisy = [each for each in assessment.states.values() if varies(each.samples)]
    yield from _unused_options(setting, noisy)
    if cases is None:  # Alternatives share their cases, however little they agree on them.
        tables = [each.samples for each in noisy]
        yield from dependence.warnings(tables, plan.independent, brought=setting.existing_data)
    yield from _cut_short(assessment)
    for state in noisy:
        yield from _of_the_posterior(plan, state, setting)
    if assessment.state.confident and setting.existing_data and not setting.rare:
        yield from _untested(assessment, bool(noisy))


def _without_comparisons(assessment: Assessment) -> Iterator[str]:
    selection, setting = assessment.state.selection, assessment.setting
    feasible = looks_feasible(assessment.limits, setting.size).sum()
    if not len(selection.pairs) and 0 < len(selection.indices) < feasible:
        yield (
            f"{type(setting.target).__name__} lists no pairs that its selection rests on, so the "
            "confidence says nothing about that choice. Let it list them. To compare with a fixed "
            "level, use a constraint."
        )


def _unused_options(setting: Setting, noisy: list[State]) -> Iterator[str]:
    posterior = type(setting.posterior).__name__
    offered = [each for each in noisy if each.samples.context.controls]
    if offered and not any(each.belief.uses_controls for each in offered):
        yield (
            f"{posterior} made no use of the controls that were declared, so they saved nothing. "
            "ControlVariatePosterior uses them. A posterior of your own finds them in "
            "samples.context, which rebuilt Samples must be given too."
        )
    bounded = [each for each in noisy if each.samples.context.output in setting.bounds]
    unproved = [each for each in bounded if not each.belief.distribution_free]
    if unproved and setting.posterior.guarantee == "frequentist":
        yield (
            f"{posterior} made no use of the bounds of {unproved[0].samples.context.output!r}, so "
            "its guarantee does not hold for every distribution. AnytimeEvidence uses them."
        )


def _of_the_posterior(plan: Plan, state: State, setting: Setting) -> Iterable[str]:
    own = setting.posterior.result_warnings(state, setting)
    if own is None:
        return plan._fallback.result_warnings(state, setting) or ()
    return own


def _cut_short(assessment: Assessment) -> Iterator[str]:
    setting, state = assessment.setting, assessment.state
    if assessment.state.deficit.any():
        return
    if setting.existing_data and not state.confident:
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
    elif state.confident and (setting.rare or not setting.existing_data) and state.lacking.any():
        yield (
            "The confidence assumes that no rare event has been overlooked, and there are too few "
            f"replications to rule out one of chance {setting.rare or setting.posterior.rare:g}. "
            f"That takes about {state.lacking.sum():,} more. If the model has no such events, "
            "set rare=1 (--rare 1)."
        )


def _untested(assessment: Assessment, noisy: bool) -> Iterator[str]:
    """Complain if data that nobody planned for rare events look sure only for lack of any."""
    lacking = assessment.state.lacking
    for criterion, state in assessment.states.items():
        if noisy and criterion.level is None:
            continue
        if not is_open_to_rare_events(state, assessment.setting):
            continue
        samples, pairs = state.samples, state.selection.pairs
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
