"""Having the posterior fit one criterion's table, with all that the run knows about it."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from simopt_rs.core.errors import Error, InputError
from simopt_rs.core.samples.known_means import contradicted
from simopt_rs.core.samples.samples import FitContext, Samples, column, view, with_context
from simopt_rs.core.types import Floats, Ints
from simopt_rs.engine.claims import Evidence
from simopt_rs.engine.sample_store import SampleStore
from simopt_rs.engine.stepped.belief import SteppedBelief
from simopt_rs.engine.stepped.staircase import coarse
from simopt_rs.engine.tables import Table
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.rarity import minimum_sample_size
from simopt_rs.targets.question import Criterion, known_means, signed_bounds

#: Optima lie at their constraints, so a rival close to the limit is the rule and not the rare
#: accident that a flat prior takes it for. Posterior odds against such a claim are multiplied by
#: this.
_LIMIT_CAUTION = 3


def evidence_on(
    criterion: Criterion,
    table: Table,
    store: SampleStore,
    setting: Setting,
    positions: Ints,
    before: Evidence | None,
    fallback: Posterior,
) -> Evidence:
    """`before` is the evidence after the batch before, if there was one."""
    samples = _signed(table, _context(criterion, store, setting, positions))
    if criterion.level is not None:
        samples = _with_limit_row(samples, criterion.level)
    if criterion.output in setting.exact and samples.counts.min():
        values = column(samples, np.arange(len(samples)), 0)
        return Evidence(criterion, samples, StudentBelief(values, np.zeros(len(values))), table)

    # A posterior may build on its last belief only if the values behind that have stayed the same.
    previous = None
    if before and not table.approximate:
        previous = before.belief
    fit = partial(_checked_belief, previous, setting=setting)
    steps = coarse(table.steps, criterion.margin)
    belief: Belief
    if steps and setting.posterior.guarantee in ("bayesian", "frequentist"):
        belief = SteppedBelief(samples, steps, fit, fallback.fit)
    else:
        belief = fit(samples)
        has_percentile = bool(table.steps)
        if has_percentile and criterion.level is not None:
            # The bad days that it has missed cancel between two designs, but not against a limit.
            table = table._replace(unseen=table.unseen + table.reach, reach=0.0)
    if criterion.level is not None and setting.posterior.guarantee == "bayesian":
        return Evidence(criterion, samples, belief, table, caution=_LIMIT_CAUTION)
    return Evidence(criterion, samples, belief, table)


def _context(
    criterion: Criterion, store: SampleStore, setting: Setting, positions: Ints
) -> FitContext:
    low, high = signed_bounds(setting, criterion.output, criterion.sign)
    luck = None
    if setting.uses_luck and store.luck.recorded:
        luck = store.luck.up_to(list(store.counts))
    return FitContext(
        output=criterion.output,
        sign=criterion.sign,
        limit_row=criterion.level is not None,
        positions=positions,
        low=low,
        high=high,
        independent=setting.independent,
        in_order=setting.in_order,
        minimum_sample_size=minimum_sample_size(setting),
        luck=luck,
        controls=_declared_controls(setting, store),
    )


def _declared_controls(setting: Setting, store: SampleStore) -> Mapping[str, tuple[Samples, float]]:
    return {
        name: (store[name], mean)
        for name, mean in known_means(setting).items()
        if name in store and not contradicted(store[name], mean)
    }


def _signed(table: Table, context: FitContext) -> Samples:
    """The table such that lower is better. An alternative with no estimate counts as the worst."""
    samples = table.samples
    if context.sign > 0 and not table.problems:
        return with_context(samples, context)
    rows: list[Floats] = [context.sign * row for row in samples]
    if table.problems:
        highest = max(row.max(initial=0) for row in rows)
        for row in table.problems:
            rows[row] = np.full(len(rows[row]), 2 * highest + 1)
    return view(rows, samples.counts, samples.labels, context)


def _with_limit_row(samples: Samples, level: float) -> Samples:
    longest = int(samples.counts.max())
    rows = [*samples, np.full(longest, level, float)]
    counts = np.append(samples.counts, longest)
    return view(rows, counts, (*samples.labels, "limit"), samples.context)


def _checked_belief(previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
    posterior = setting.posterior
    try:
        belief = posterior.update(previous, samples, setting)
    except (ValueError, IndexError) as error:
        if isinstance(error, Error) or not samples.context.limit_row:
            raise
        raise InputError(
            f"{_on_the_limit_row(samples)} {posterior!r} raised {error!r} there."
        ) from error
    if not isinstance(belief, Belief):
        raise InputError(f"{posterior!r} must return a Belief, not {belief!r}.")
    if belief.means.shape != (len(samples),) or not math.isfinite(belief.means.sum()):
        raise InputError(
            f"{posterior!r} must estimate a finite mean for each of the {len(samples)} rows of "
            f"its samples, but gave {belief.means}. {_on_the_limit_row(samples)}".rstrip()
        )
    return belief


def _on_the_limit_row(samples: Samples) -> str:
    if not samples.context.limit_row:
        return ""
    return (
        f"A posterior also fits the constrained output {samples.context.output!r}, with the limit "
        "as one more row: see samples.context.output and samples.context.limit_row."
    )
