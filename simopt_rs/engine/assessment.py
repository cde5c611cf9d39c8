"""From samples to an answer and the confidence in it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from simopt_rs.core.types import Bools
from simopt_rs.engine.answering import answer, hypotheses
from simopt_rs.engine.claims import Answer, Evidence, bound
from simopt_rs.engine.errors import UndefinedStatistic
from simopt_rs.engine.evidence import evidence_on
from simopt_rs.engine.minimum_counts import Lacking, deficit_of_statistics, is_open_to_rare_events
from simopt_rs.engine.percentages import with_absolute_margin, with_deltas
from simopt_rs.engine.sample_store import SampleStore
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.state import State
from simopt_rs.targets.base import Selection
from simopt_rs.targets.margins import Percent, absolute
from simopt_rs.targets.question import Criterion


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

    @property
    def state(self) -> State:
        """The first objective's state, which is the one that stopping rules see."""
        return self.states[self.objectives[0].criterion]

    @property
    def open_to_rare_events(self) -> bool:
        """Whether an event that has not been seen could overturn the answer."""
        return any(is_open_to_rare_events(each, self.setting) for each in self.states.values())


class Progress(NamedTuple):
    """What only the loop knows."""

    previous: Assessment | None
    #: For each of the user's alternatives, False if it has been set aside.
    listed: Bools
    remaining: float
    elapsed: float


def assess(
    setting: Setting,
    fallback: Posterior,
    criteria: Sequence[Criterion],
    tables: Mapping[str, Table],
    store: SampleStore,
    progress: Progress,
) -> Assessment:
    """Judge the criteria's tables. `fallback` answers what the posterior leaves to the default."""
    bounds = {name: table.bounds for name, table in tables.items() if table.bounds}
    if bounds != setting.bounds:
        setting = attrs.evolve(setting, bounds=bounds)
    setting, objectives, limits = _all_evidence(
        setting, fallback, criteria, tables, store, progress
    )
    found = answer(setting, objectives, limits, progress.listed)
    deficit = deficit_of_statistics(found, tables, setting.size)
    guarantee = setting.posterior.guarantee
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
            remaining=progress.remaining,
            elapsed=progress.elapsed,
            deficit=deficit,
        )
        for evidence, pairs, doubts in found.claims
    }
    lacking = Lacking(tuple(states.values()), setting, fallback)
    states = {key: attrs.evolve(state, lacking=lacking) for key, state in states.items()}
    return Assessment(objectives, limits, found, states, setting, tables)


def check_defined(assessment: Assessment, patience: int) -> None:
    """Refuse to go on if the answer needs a statistic that has had no value for so long."""
    for name, table in assessment.tables.items():
        for row, problem in table.problems.items():
            label, count = table.samples.labels[row], table.samples.counts[row]
            if count >= patience and assessment.state.deficit[row]:
                raise UndefinedStatistic(
                    f"{name!r} has no value for alternative {label!r}: in {count:,} replications "
                    f"the model {problem}. Leave that alternative out, or ask about a figure that "
                    "every alternative has."
                )


def _all_evidence(
    setting: Setting,
    fallback: Posterior,
    criteria: Sequence[Criterion],
    tables: Mapping[str, Table],
    store: SampleStore,
    progress: Progress,
) -> tuple[Setting, tuple[Evidence, ...], tuple[Evidence, ...]]:
    """The evidence on the objectives and on the limits, with any δ in per cent made absolute."""
    goals = [each for each in criteria if each.level is None]
    relative = any(isinstance(each.margin, Percent) for each in goals)
    if relative:  # A posterior may ask for δ, before its own estimates can settle it.
        setting = with_deltas(setting, [_rough_margin(each, tables[each.output]) for each in goals])
    earlier: Sequence[Evidence | None] = [None] * len(criteria)
    if progress.previous:
        earlier = progress.previous.objectives + progress.previous.limits
    positions = np.flatnonzero(progress.listed)
    evidence = [
        evidence_on(
            criterion, tables[criterion.output], store, setting, positions, before, fallback
        )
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
