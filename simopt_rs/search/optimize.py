"""Optimisation over a space that is too large to list."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, Unpack

from simopt_rs.api.presets import GuaranteeChoice, with_guarantee
from simopt_rs.api.procedure import Procedure
from simopt_rs.core.checks import check_count
from simopt_rs.core.errors import InputError
from simopt_rs.core.scenario import Scenario
from simopt_rs.core.types import Output
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.verification.verifier import FREE_REPEATS
from simopt_rs.search.coordinates import Coordinates
from simopt_rs.search.evaluator import MAX_CANDIDATES, Evaluator
from simopt_rs.search.final_selection import finish, outcome, select
from simopt_rs.search.forecast import enough_for, forecast
from simopt_rs.search.optimizer import Optimizer
from simopt_rs.search.results import SearchResult
from simopt_rs.search.space import Categorical, Integer, Real
from simopt_rs.simulators.base import Simulator
from simopt_rs.targets.constraints import Constraint

#: The least and the most of the budget that the last selection is given.
_LEAST_SHARE, _MOST_SHARE = 0.12, 0.4
#: It is given this multiple of what a trial forecasts, as it gives back what it does not need.
_MARGIN = 1.5
#: The trial's replications of each finalist, and the most of the budget that it may take.
_TRIAL, _TRIAL_SHARE = 8, 0.06
#: The replications kept for the winner's estimate, and the most that it takes of any left over.
_VALIDATION_SHARE, _LEAST_VALIDATION, _MOST_VALIDATION = 0.02, 10, 100
_LEAST_BUDGET = 200


def optimize(
    model: Callable[[dict[str, Any], Scenario], Output] | Simulator,
    space: Mapping[str, Real | Integer | Categorical],
    *,
    max_simulations: int,
    start: Mapping[str, Any] | Iterable[Mapping[str, Any]] | None = None,
    delta: float = 0.0,
    alpha: float = 0.05,
    maximize: bool = False,
    guarantee: GuaranteeChoice = "bayesian",
    objective: str | Mapping[str, float] | None = None,
    constraints: Sequence[Constraint] = (),
    rare: float | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    exact: Sequence[str] = (),
    controls: bool | Mapping[str, float] = True,
    population: int = 20,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> SearchResult:
    """Search a space, then select among the finalists.

    The confidence is about the finalists only: a heuristic search can miss the global optimum. If
    the space is small enough to list, `select` with `grid` makes the stronger claim.

    Parameters
    ----------
    model : callable or Simulator
        ``model(parameters, scenario)``, where the parameters are a dict. It may return infinity
        (minus infinity if maximising) for a design that is of no use.
    space : mapping of str to Integer, Real or Categorical
        The parameters' ranges.
    max_simulations : int
        The total, never exceeded. The last selection gets what a trial shows it to need, up to
        40 %, and the search gets the rest.
    start : dict or sequence of dict, optional
        Known designs, such as today's, with a value for every parameter. They join the first
        generation, and the best three are among the finalists.
    delta, alpha, guarantee, rare
        As in `select`, for the last selection.
    population : int
        The candidates of an early generation; later ones have up to three times as many. Raise it
        for many parameters, or many workers.
    maximize, objective, constraints, bounds, exact, controls, seed, **options
        As in `select`.

    Examples
    --------
    >>> def cost(x, scenario):
    ...     demand = scenario.rng("demand").normal(40, 2)
    ...     return (x["stock"] - demand) ** 2 + {"rail": 0, "road": 9}[x["mode"]]
    >>> space = {"stock": rs.Integer(0, 1000), "mode": rs.Categorical(["road", "rail"])}
    >>> rs.optimize(cost, space, max_simulations=5000, delta=0.2, seed=1).selected
    ({'stock': 40, 'mode': 'rail'},)
    """
    # Whatever the last selection would refuse is refused now.
    question = Procedure(
        delta=delta,
        alpha=alpha,
        maximize=maximize,
        objective=objective,
        constraints=constraints,
        rare=rare,
        bounds=bounds,
        exact=exact,
        controls=controls,
    )
    question = with_guarantee(question, guarantee)
    coordinates = Coordinates(space)
    starts = coordinates.checked(() if start is None else start)
    _check_budget(max_simulations, population, len(starts))
    with closing(Evaluator(model, question, seed, options, FREE_REPEATS)) as evaluator:
        budget = max_simulations - FREE_REPEATS
        optimizer = Optimizer(evaluator, coordinates, starts, population, budget)
        validation = min(
            max(round(_VALIDATION_SHARE * budget), _LEAST_VALIDATION), _MOST_VALIDATION
        )
        optimizer.advance(round((1 - _MOST_SHARE - _TRIAL_SHARE) * budget) - validation)
        optimizer.advance(budget - validation - _reserve(evaluator, optimizer, budget))
        finalists, _ = evaluator.distinct(optimizer.finalists())
        left, top_up = budget - validation - evaluator.simulations, _MOST_VALIDATION - validation
        final, estimate = finish(
            evaluator, finalists, evaluator.question, left, validation, top_up=top_up
        )
        return outcome(evaluator, final, estimate, enough_for(final, max_simulations, _MOST_SHARE))


def _reserve(evaluator: Evaluator, optimizer: Optimizer, budget: int) -> int:
    """The simulations to keep for the last selection, from a trial on the finalists so far."""
    finalists = evaluator.finite(evaluator.distinct(optimizer.finalists())[0])
    least, most = _LEAST_SHARE * budget, _MOST_SHARE * budget
    first_stage = len(finalists) * evaluator.question.posterior.first_stage(max(len(finalists), 1))
    if _TRIAL * len(finalists) > _TRIAL_SHARE * budget:
        return round(min(max(2 * first_stage, least), most))
    evaluator.refresh()
    trial = select(
        evaluator, finalists, evaluator.question, _TRIAL * len(finalists), "trial selection"
    )
    needed = max(forecast(trial), first_stage) if trial else 0
    # A selection that cannot be settled anyway leaves the simulations to the search.
    return round(min(max(_MARGIN * needed, least), most) if needed <= _MARGIN * most else least)


def _check_budget(max_simulations: int, population: int, starts: int) -> None:
    check_count("max_simulations", max_simulations)
    check_count("population", population, least=4)
    if population + starts > MAX_CANDIDATES:
        raise InputError(
            f"The population and the starting designs are {population + starts:,} together, and "
            f"the limit is {MAX_CANDIDATES:,}."
        )
    if max_simulations < (least := max(10 * (population + starts), _LEAST_BUDGET)):
        raise InputError(
            f"A population of {population:,}{f' with {starts:,} starting designs' * bool(starts)} "
            f"needs max_simulations of {least:,} or more, not {max_simulations:,}."
        )
