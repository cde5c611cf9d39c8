"""From samples to an answer and the confidence in it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.samples import Background, Samples, column, view, with_background
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.answering import answer, hypotheses
from simopt_rs.engine.claims import Answer, Evidence, bound
from simopt_rs.engine.errors import UndefinedStatistic
from simopt_rs.engine.percentages import with_absolute_margin, with_deltas
from simopt_rs.engine.rarity import Lacking, long_enough
from simopt_rs.engine.sample_store import SampleStore
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.base import Belief, Setting, StudentBelief
from simopt_rs.posteriors.state import State
from simopt_rs.targets.base import Selection
from simopt_rs.targets.margins import Percent, absolute
from simopt_rs.targets.question import Criterion, known_means, signed_bounds

#: Optima lie at their constraints, so a rival close to the limit is the rule and not the rare
#: accident that a flat prior takes it for. Posterior odds against a claim count this often.
_LIMIT_CAUTION = 3


class Assessment(NamedTuple):
    """Where a run stands after a batch."""

    objectives: tuple[Evidence, ...]
    limits: tuple[Evidence, ...]
    answer: Answer
    #: Each criterion's claims, as strategies see them.
    states: Mapping[Criterion, State]
    #: The question as it applies to the tables: with their bounds, and each δ in their units.
    setting: Setting
    #: By the name of each criterion.
    tables: Mapping[str, Table]
    #: The scenarios that the alternatives in the answer lack for their statistics to be trusted.
    deficit: Ints

    @property
    def state(self) -> State:
        """The first objective's state, which is the one that stopping rules see."""
        return self.states[self.objectives[0].criterion]


def assess(
    setting: Setting,
    criteria: Sequence[Criterion],
    tables: Mapping[str, Table],
    store: SampleStore,
    previous: Assessment | None,
    remaining: float,
    elapsed: float,
) -> Assessment:
    """Judge the criteria's tables, given the assessment after the batch before."""
    bounds = {name: table.bounds for name, table in tables.items() if table.bounds}
    if bounds != setting.bounds:
        setting = attrs.evolve(setting, bounds=bounds)
    setting, objectives, limits = _all_evidence(setting, criteria, tables, store, previous)
    found, guarantee = answer(setting, objectives, limits), setting.posterior.guarantee
    deficit = _deficit(found, tables, setting.size)
    lacking = partial(_either, Lacking(setting, found), deficit)
    all_doubts = [each.doubts for each in found.claims]
    confidence, allowance = bound(all_doubts, guarantee, setting.alpha, hypotheses(setting))
    states = {
        evidence.criterion: State(
            samples=evidence.samples,
            belief=evidence.belief,
            selection=Selection(found.indices, pairs),
            doubts=doubts,
            allowance=allowance,
            confidence=0.0 if guarantee == "none" else confidence,
            alpha=setting.alpha,
            delta=evidence.criterion.margin,
            simulations=int(objectives[0].samples.counts.sum()),
            remaining=remaining,
            elapsed=elapsed,
            lacking=lacking,
        )
        for evidence, pairs, doubts in found.claims
    }
    return Assessment(objectives, limits, found, states, setting, tables, deficit)


def check_defined(assessment: Assessment, patience: int) -> None:
    """Refuse to go on if the answer needs a statistic that has had no value for so long."""
    for name, table in assessment.tables.items():
        for row, problem in table.problems.items():
            label, count = table.samples.labels[row], table.samples.counts[row]
            if count >= patience and assessment.deficit[row]:
                raise UndefinedStatistic(
                    f"{name!r} has no value for alternative {label!r}: in {count:,} replications "
                    f"the model {problem}. Leave that alternative out, or ask about a figure that "
                    "every alternative has."
                )


def _all_evidence(
    setting: Setting,
    criteria: Sequence[Criterion],
    tables: Mapping[str, Table],
    store: SampleStore,
    previous: Assessment | None,
) -> tuple[Setting, tuple[Evidence, ...], tuple[Evidence, ...]]:
    """The evidence on the objectives and on the limits, with any δ in per cent made absolute."""
    goals = [each for each in criteria if each.level is None]
    relative = any(isinstance(each.margin, Percent) for each in goals)
    if relative:  # A posterior may ask for δ, before its own estimates can settle it.
        setting = with_deltas(setting, [_rough_margin(each, tables[each.output]) for each in goals])
    earlier: Sequence[Evidence | None] = [None] * len(criteria)
    if previous:
        earlier = previous.objectives + previous.limits
    evidence = [
        _evidence(setting, store, tables[criterion.output], criterion, before)
        for criterion, before in zip(criteria, earlier, strict=True)
    ]
    objectives, limits = evidence[: len(goals)], evidence[len(goals) :]
    if relative:
        objectives = [with_absolute_margin(each, limits) for each in objectives]
        setting = with_deltas(setting, [each.criterion.margin for each in objectives])
    return setting, tuple(objectives), tuple(limits)


def _rough_margin(criterion: Criterion, table: Table) -> float:
    averages = criterion.sign * table.samples.means
    return absolute(criterion.margin, np.nan_to_num(averages.min()))


def _either(for_rare_events: Lacking, deficit: Ints) -> Ints:
    return np.maximum(for_rare_events(), deficit)


def _deficit(found: Answer, tables: Mapping[str, Table], size: int) -> Ints:
    """An alternative that loses on one criterion need not be looked at closely on another."""
    deficit = np.zeros(size, dtype=np.intp)
    for evidence, pairs, _ in found.claims:
        table = tables[evidence.criterion.output]
        if table.approximate:
            rows = np.union1d(pairs[pairs < size], found.indices)
            deficit[rows] = np.maximum(deficit, table.deficit)[rows]
    return deficit


def _evidence(
    setting: Setting,
    store: SampleStore,
    table: Table,
    criterion: Criterion,
    before: Evidence | None,
) -> Evidence:
    posterior, caution, limited = setting.posterior, 1, criterion.level is not None
    background = _background(setting, store, table, criterion)
    samples = _signed(table, criterion.sign, background)
    if limited:
        longest = int(samples.counts.max())
        rows, labels = (
            [*samples, np.full(longest, criterion.level, float)],
            (*store.labels, "limit"),
        )
        samples = view(rows, np.append(samples.counts, longest), labels, background)
        if posterior.guarantee == "bayesian":
            caution = _LIMIT_CAUTION
        else:
            caution = 1
    if criterion.output in setting.exact and samples.counts.min():
        values = column(samples, np.arange(len(samples)), 0)
        return Evidence(criterion, samples, StudentBelief(values, np.zeros(len(values))))
    # A posterior may build on its last belief only if the values behind that have stayed the same.
    if before and not table.approximate:
        previous = before.belief
    else:
        previous = None
    belief = posterior.update(previous, samples, setting)
    if not isinstance(belief, Belief):
        raise InputError(f"{posterior!r} must return a Belief, not {belief!r}.")
    if belief.means.shape != (len(samples),) or not math.isfinite(belief.means.sum()):
        raise InputError(
            f"{posterior!r} must estimate a finite mean for each of the {len(samples)} "
            f"alternatives, but gave {belief.means}."
        )
    return Evidence(criterion, samples, belief, caution)


def _background(
    setting: Setting, store: SampleStore, table: Table, criterion: Criterion
) -> Background:
    low, high = signed_bounds(setting, criterion.output, criterion.sign)
    luck = None
    premature = None
    unseen = None
    if setting.controls is not False:
        luck = store.luck.up_to(list(store.counts))
    # The last entry of these two is for a limit's row.
    if table.approximate:
        premature = np.append(table.deficit > 0, False)
    if table.unseen is not None:
        unseen = np.append(criterion.sign * table.unseen, 0)
    return Background(
        low,
        high,
        limit_row=criterion.level is not None,
        long_enough=long_enough(setting),
        independent=setting.independent,
        luck=luck,
        controls=_declared_controls(setting, store),
        premature=premature,
        unseen=unseen,
    )


def _declared_controls(setting: Setting, store: SampleStore) -> tuple[tuple[Samples, float], ...]:
    means = known_means(setting).items()
    return tuple((store[name], mean) for name, mean in means if name in store)


def _signed(table: Table, sign: int, background: Background) -> Samples:
    """The table such that lower is better. An alternative with no estimate counts as the worst."""
    samples = table.samples
    if sign > 0 and not table.problems:
        return with_background(samples, background)
    rows: list[Floats] = [sign * row for row in samples]
    if table.problems:
        highest = max(row.max(initial=0) for row in rows)
        for row in table.problems:
            rows[row] = np.full(len(rows[row]), 2 * highest + 1)
    return view(rows, samples.counts, samples.labels, background)
