"""What an analyst could run instead of `optimize`: another optimiser, on fixed scenarios.

Each returns its design, or None if it saw none that looked feasible.
"""

import itertools
import warnings
from contextlib import suppress

import numpy as np
import optuna
from scipy import optimize

import simopt_rs as rs


class Spent(Exception):
    """The budget does not cover another design."""


class SampleAverage:
    """The mean outputs on fixed scenarios. A design that comes up again costs nothing."""

    def __init__(self, problem, draws, designs):
        self.problem, self.draws, self.designs = problem, draws, designs
        self.seen = {}

    def __call__(self, design):
        """The cost, and by how much each limit is broken."""
        x = tuple(design.values())
        if x not in self.seen:
            if len(self.seen) >= self.designs:
                raise Spent
            outputs = self.problem.outputs(x, *self.draws)
            excess = [
                each.sign * (np.mean(outputs[each.output]) - each.limit) / abs(each.limit)
                for each in self.problem.constraints
            ]
            self.seen[x] = np.mean(outputs["cost"]), excess
        return self.seen[x]

    def best(self):
        names, where = list(dict(self.problem.space)), self.problem.where
        for x, (_, excess) in sorted(self.seen.items(), key=lambda item: item[1][0]):
            design = dict(zip(names, x, strict=True))
            if max(excess, default=0) <= 1e-6 and (not where or where(design)):
                return design
        return None


def fixed_draws(problem, seed, scenarios):
    rng = np.random.default_rng(seed)
    return problem.draw(lambda _: rng, scenarios)


def value_at(parameter, share):
    low, high = parameter.low, parameter.high
    value = low * (high / low) ** share if parameter.log else low + share * (high - low)
    return round(value) if isinstance(parameter, rs.Integer) else value


def cobyqa(problem, budget, seed, scenarios):
    """From the middle of the ranges, with integers rounded, and once for each choice."""
    space = dict(problem.space)
    choices = {k: each.choices for k, each in space.items() if isinstance(each, rs.Categorical)}
    numbers = [name for name in space if name not in choices]
    picks = list(itertools.product(*choices.values()))
    average = SampleAverage(problem, fixed_draws(problem, seed, scenarios), designs=0)

    def design(shares, pick):
        values = dict(zip(choices, pick, strict=True))
        values |= {k: value_at(space[k], at) for k, at in zip(numbers, shares, strict=True)}
        return {name: values[name] for name in space}

    for done, pick in enumerate(picks, 1):
        average.designs = budget // scenarios * done // len(picks)
        limits = []
        if problem.constraints:
            limits.append(lambda x, pick=pick: average(design(x, pick))[1])
        if problem.where:
            limits.append(lambda x, pick=pick: problem.overrun(design(x, pick)))
        with suppress(Spent):
            optimize.minimize(
                lambda x, pick=pick: average(design(x, pick))[0],
                np.full(len(numbers), 0.5),
                method="COBYQA",
                bounds=[(0, 1)] * len(numbers),
                constraints=[optimize.NonlinearConstraint(each, -np.inf, 0) for each in limits],
                options={"initial_tr_radius": 0.25, "final_tr_radius": 1e-3},
            )
    return average.best()


def suggest(trial, name, parameter):
    if isinstance(parameter, rs.Categorical):
        return trial.suggest_categorical(name, parameter.choices)
    ask = trial.suggest_int if isinstance(parameter, rs.Integer) else trial.suggest_float
    return ask(name, parameter.low, parameter.high, log=parameter.log)


def tpe(problem, budget, seed, scenarios):
    """Optuna's TPE sampler with its WilcoxonPruner, as the pruner's documentation advises.

    That is the same scenarios in a new order for each trial, and a pruned trial's mean so far as
    its value. The pruner knows nothing of limits, so a problem with any is not pruned.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    draws, rng = fixed_draws(problem, seed, scenarios), np.random.default_rng(seed)
    average = SampleAverage(problem, draws, designs=budget)
    with warnings.catch_warnings(action="ignore"):
        limits = (lambda trial: trial.user_attrs["excess"]) if problem.constraints else None
        sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=limits)
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
        study = optuna.create_study(sampler=sampler, pruner=pruner)
        while budget >= scenarios:
            trial = study.ask()
            design = {name: suggest(trial, name, parameter) for name, parameter in problem.space}
            if problem.where and not problem.where(design):
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            elif problem.constraints:
                cost, excess = average(design)
                trial.set_user_attr("excess", excess)
                study.tell(trial, cost)
                budget -= scenarios
            else:
                costs = problem.outputs(list(design.values()), *draws)["cost"]
                used = until_pruned(trial, costs, rng.permutation(scenarios).tolist())
                study.tell(trial, np.mean(costs[used]))
                budget -= len(used)
    return average.best() if problem.constraints else study.best_params


def until_pruned(trial, costs, order):
    for count, index in enumerate(order, 1):
        trial.report(costs[index], index)
        if trial.should_prune():
            return order[:count]
    return order
