"""Optimisation over a space that is too large to list."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, Unpack

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.presets import GuaranteeChoice, with_strategies
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.checks import check_count
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.conditions import Where
from simopt_rs.core.prose import counted
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.types import Output
from simopt_rs.engine.findings import Estimate
from simopt_rs.engine.plan import checked_setting
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.verification.verifier import FREE_REPEATS
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.rarity import minimum_sample_size
from simopt_rs.search.coordinates import Coordinates, Design
from simopt_rs.search.evaluator import MAX_CANDIDATES, Evaluator
from simopt_rs.search.final_selection import finish, outcome, select_among
from simopt_rs.search.forecast import enough_for, forecast
from simopt_rs.search.optimizer.settling import with_settling
from simopt_rs.search.optimizer.trust_region import Optimizer
from simopt_rs.search.results import SearchResult
from simopt_rs.search.space import Categorical, Integer, Real
from simopt_rs.simulators.base import Simulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.targets.constraints import Constraint

#: The least and the most of the budget that the last selection is given.
_LEAST_SHARE, _MOST_SHARE = 0.12, 0.4
#: It is given this multiple of what a trial forecasts, as it gives back what it does not need.
_MARGIN = 1.5
#: The trial's replications of each finalist, and the most of the budget that it may take.
_TRIAL, _TRIAL_SHARE = 8, 0.06
#: The replications kept for the winner's estimate, and the most that it takes of any left over.
_VALIDATION_SHARE, _LEAST_VALIDATION, _MOST_VALIDATION = 0.02, 10, 100
#: The fewest replications that it keeps for each finalist.
_EACH_FINALIST = 20
#: It keeps enough to look for rare events, unless that takes more than this share of the budget.
_RARE_EVENTS_SHARE = 0.3
#: The fewest replications of each that are worth a second selection. On fewer, a design that
#: breaks a limit only on bad days would often pass.
_LAST_CHANCE = 10
#: A small budget has few finalists, as each takes those replications from the search.
_FEWEST_FINALISTS, _BUDGET_PER_FINALIST = 2, 100
#: The least budget, and how many starting designs it has room for.
_LEAST_BUDGET, _FREE_STARTS = 200, 3


def optimize(
    model: Callable[[dict[str, Any], Scenario], Output] | Simulator,
    space: Mapping[str, Real | Integer | Categorical],
    *,
    max_simulations: int,
    start: Mapping[str, Any] | Iterable[Mapping[str, Any]] | None = None,
    where: Where | None = None,
    delta: float | str = 0.0,
    alpha: float = 0.05,
    maximize: bool = False,
    guarantee: GuaranteeChoice = "bayesian",
    objective: str | Mapping[str, float] | None = None,
    constraints: Sequence[Constraint] = (),
    rare: float | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    exact: Sequence[str] = (),
    controls: bool | Mapping[str, float] = True,
    posterior: Posterior | None = None,
    allocator: Allocator | None = None,
    stopping: StoppingRule | None = None,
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
    where : str or callable, optional
        Simulate only the designs for which this is true, such as ``"s < S"``. It is a Python
        expression in the parameters' names, which is run as code, or a function of the dict of
        parameters.
    delta, alpha, guarantee, rare
        As in `select`, for the last selection. The search counts as settled once a longer one
        would gain less than δ.
    posterior, allocator, stopping : optional
        As in `select`, for the last selection and its trial. The finalists vary in number.
    population : int
        The candidates of a generation at a budget of 1,000. A smaller budget has fewer in
        proportion, and a larger one up to half as many again. Raise it to keep many workers busy.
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
    question = with_strategies(question, guarantee, posterior, allocator, stopping)
    checked_setting(question, _FEWEST_FINALISTS)
    coordinates = Coordinates(space, where)
    starts = coordinates.checked(start)
    _check_budget(max_simulations, population, len(starts))
    with closing(Evaluator(model, question, seed, options, FREE_REPEATS)) as evaluator:
        budget = max_simulations - FREE_REPEATS
        optimizer = Optimizer(evaluator, coordinates, starts, population, budget)
        final, estimate = _search(evaluator, optimizer, budget)
        suggestion = enough_for(final, max_simulations, _MOST_SHARE, tied=True)
        result = outcome(evaluator, final, estimate, suggestion)
        if final.indices:
            gap = optimizer.remaining_gap(final.selected[0])
        else:
            gap = math.inf
        return with_settling(result, gap, max_simulations)


def _search(
    evaluator: Evaluator, optimizer: Optimizer, budget: int
) -> tuple[Result, Estimate | None]:
    """Share the budget among the search, the last selection and the winner's estimate."""
    validation = min(max(round(_VALIDATION_SHARE * budget), _LEAST_VALIDATION), _MOST_VALIDATION)
    room = max(_FEWEST_FINALISTS, budget // _BUDGET_PER_FINALIST)

    def finish_with(designs: list[Design], validation: int) -> tuple[Result, Estimate | None]:
        finalists, _ = evaluator.distinct(designs)
        left = budget - validation - evaluator.simulations
        top_up = _MOST_VALIDATION - validation
        return finish(evaluator, finalists, evaluator.question, left, validation, top_up=top_up)

    optimizer.advance(round((1 - _MOST_SHARE - _TRIAL_SHARE) * budget) - validation)
    reserve = _reserve(evaluator, optimizer.finalists(room), budget)
    optimizer.advance(budget - validation - reserve)
    final, estimate = finish_with(optimizer.finalists(room), validation)
    if final.indices:
        return final, estimate

    # No finalist looks feasible. What is left goes to more search, and to safer finalists.
    generations = evaluator.generations
    optimizer.advance(budget - validation - reserve // 2 - _EACH_FINALIST)
    designs = optimizer.safe_designs()
    if evaluator.generations > generations:
        designs += optimizer.finalists(room)
    left = budget - evaluator.simulations
    designs = [each for each in designs if evaluator.label(each) not in evaluator.infinite]
    designs = designs[: left // _LAST_CHANCE]
    if not designs:
        return final, estimate
    if left < _EACH_FINALIST * len(designs) + validation:
        validation = 0
    return finish_with(designs, validation)


def _reserve(evaluator: Evaluator, designs: list[Design], budget: int) -> int:
    """The simulations to keep for the last selection, from a trial on the finalists so far."""
    finalists = evaluator.finite(evaluator.distinct(designs)[0])
    most = _MOST_SHARE * budget
    least = min(max(_LEAST_SHARE * budget, _EACH_FINALIST * len(finalists)), most)
    for_rare_events = _to_look_for_rare_events(evaluator.question, len(finalists))
    if for_rare_events <= _RARE_EVENTS_SHARE * budget:
        least = max(least, for_rare_events)
    if _TRIAL * len(finalists) > _TRIAL_SHARE * budget:
        return round(least)
    evaluator.refresh()
    trial = select_among(
        evaluator, finalists, evaluator.question, _TRIAL * len(finalists), "trial selection"
    )
    if trial is None:
        return round(least)
    needed = forecast(trial)
    if needed > _MARGIN * most:
        return round(least)  # It cannot be settled anyway, so the search keeps the simulations.
    return round(min(max(_MARGIN * needed, least), most))


def _to_look_for_rare_events(question: Procedure, finalists: int) -> int:
    """The winner and its closest rival get the minimum sample size, and the rest a first stage."""
    setting = checked_setting(question, max(finalists, _FEWEST_FINALISTS))
    leaders = min(finalists, 2)
    return leaders * minimum_sample_size(setting) + (finalists - leaders) * setting.n0


def _check_budget(max_simulations: int, population: int, starts: int) -> None:
    check_count("max_simulations", max_simulations)
    check_count("population", population, least=4)
    if population + starts > MAX_CANDIDATES:
        raise InputError(
            f"The population and the starting designs are {population + starts:,} together, and "
            f"the limit is {MAX_CANDIDATES:,}."
        )
    least = max(10 * population, _LEAST_BUDGET)
    if starts > _FREE_STARTS:
        least = max(10 * (population + starts), least)
    if max_simulations < least:
        subject = f"A population of {population:,}"
        if starts:
            subject += f" with {counted(starts, 'starting design')}"
        raise InputError(
            f"{subject} needs max_simulations of {least:,} or more, not {max_simulations:,}."
        )
