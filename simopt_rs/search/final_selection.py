"""The end of a search: selecting among its finalists, and estimating the winner."""

import math

import attrs

from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Ints
from simopt_rs.engine import inference
from simopt_rs.engine.findings import Estimate
from simopt_rs.posteriors.plain import plain
from simopt_rs.search.evaluator import Evaluator, Labelled
from simopt_rs.search.results import SearchResult
from simopt_rs.stopping.limits import within_limits


def select_among(
    evaluator: Evaluator, finalists: Labelled, procedure: Procedure, budget: int | None, stage: str
) -> Result | None:
    """Select on the present scenarios, within `budget`. None means that all are infinite."""
    started = evaluator.simulations

    def plan(counts: Ints) -> Procedure:
        if budget is None:
            return procedure
        limit = int(counts.sum()) + budget - (evaluator.simulations - started)
        return attrs.evolve(procedure, stopping=within_limits(procedure.stopping, limit))

    return evaluator.compare(finalists, plan, stage)


def finish(
    evaluator: Evaluator,
    finalists: Labelled,
    procedure: Procedure,
    budget: int | None,
    validation: int,
    *,
    top_up: int = 0,
) -> tuple[Result, Estimate | None]:
    """Select within `budget` on fresh scenarios, then estimate the winner on yet others.

    The estimate gets `validation` replications, and up to `top_up` more that the selection left.
    """
    evaluator.refresh()
    end = math.inf
    if budget is not None:
        end = evaluator.simulations + budget + validation
    while True:
        final = select_among(evaluator, finalists, procedure, budget, "final selection")
        if final is None:
            raise _no_finalist(evaluator)
        count = int(min(validation + top_up, end - evaluator.simulations))
        if not final.indices or count < 2:
            return final, None
        estimate = _validate(evaluator, final, count)
        if estimate is not None:
            return final, estimate
        # The winner has proved infinite after all, so the others go on with what is left.
        if budget is not None:
            budget = max(int(end) - evaluator.simulations - validation, 0)


def _validate(evaluator: Evaluator, final: Result, count: int) -> Estimate | None:
    """The winner's mean on `count` fresh scenarios. None means that it is infinite."""
    label = final.labels[final.indices[0]]
    [tables] = evaluator.sample([{label: final.selected[0]}], count, "validation")
    if not tables:
        return None
    mean = plain(Samples([tables[label][:, 0]]))
    sign = 1
    if final.procedure.maximize:
        sign = -1
    return Estimate(*inference.bounds(mean, sign, final.procedure.alpha)[0].tolist())


def _no_finalist(evaluator: Evaluator) -> Exception:
    if evaluator.failed:
        error = list(evaluator.failed.values())[-1]
        error.add_note("With it set aside, the search has no finalist left.")
        return error
    return InputError(
        f"There is no finalist: all of the {len(evaluator.infinite):,} candidates in question "
        "gave an infinite output on some scenario. Start from a design that is known to be finite, "
        "narrow the search, or return a finite penalty for what can happen to any design."
    )


def outcome(
    evaluator: Evaluator, final: Result, estimate: Estimate | None, suggestion: int | None
) -> SearchResult:
    evaluator.refresh()
    evaluator.driver.progress.close()
    return SearchResult(
        final=attrs.evolve(final, noun="finalist"),
        estimate=estimate,
        simulations=evaluator.simulations,
        generations=evaluator.generations,
        seed=evaluator.seed,
        infinite=len(evaluator.infinite) - len(evaluator.failed),
        suggested_simulations=suggestion,
        failed=tuple(evaluator.failed.values()),
    )
