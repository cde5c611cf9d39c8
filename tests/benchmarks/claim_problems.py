"""Questions that a first-order approximation serves badly: steps, unlike weights and bad days.

No true value comes from the package.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import simopt_rs as rs

SPEEDS = np.array([1, 0.96, 0.92, 0.88])


class Outcome(NamedTuple):
    sure: bool
    bad: bool
    simulations: int
    #: How many of the intervals hold the true value, and how many are shown.
    covered: int
    shown: int


def outcome(result, is_bad, name, true):
    _, low, high = result.estimates(name).T
    covered = (low - 1e-9 <= true) & (true <= high + 1e-9)
    shown = ~np.isnan(low)
    return Outcome(result.converged, is_bad, result.simulations, covered.sum(), shown.sum())


def ward(seed):
    """The stays of about 20 patients in whole days, and their true 90th percentiles."""
    median = np.random.default_rng(seed).uniform(4, 8)

    def model(level, scenario):
        patients = scenario.rng("patients").poisson(20)
        stays = scenario.rng("stays").lognormal(np.log(median), 0.5, patients)
        return {"stay": np.ceil(stays * SPEEDS[level]), "level": level}

    return model, np.ceil(median * np.exp(0.5 * special.ndtri(0.9)) * SPEEDS)


def stays_as_objective(seed, price=0.3, **settings):
    model, true = ward(seed)
    costs = true + price * np.arange(4)
    question = {"objective": {"p90(stay)": 1, "level": price}, "delta": 0.25}
    result = rs.select(model, range(4), max_simulations=2000, seed=seed, **question, **settings)
    return outcome(result, costs[result.indices[0]] > costs.min() + 0.25, None, costs)


def stays_under_a_limit(seed, tolerance=0.5, **settings):
    """The lowest level that does as well as the highest."""
    model, true = ward(seed)
    limit = rs.AtMost("p90(stay)", true[3], tolerance=tolerance)
    question = {"objective": "level", "exact": "level", "constraints": limit, "delta": 0.5}
    result = rs.select(model, range(4), max_simulations=2000, seed=seed, **question, **settings)
    cheapest = np.argmax(true <= true[3])
    good = [(k,) for k in range(cheapest + 1) if true[k] <= true[3] + tolerance]
    return outcome(result, result.indices not in good, "p90(stay)", true)


def shelves(seed):
    """Higher is better: the 20th percentile of a day's sales, less the cost of the shelves."""
    means = np.random.default_rng(seed).uniform(3, 9) * np.linspace(1, 1.4, 5)
    profits = 7 * stats.poisson.ppf(0.2, means) - 2 * np.arange(5)
    at_most = stats.poisson.cdf(np.arange(60), means[:, None])

    def model(count, scenario):
        sold = at_most[count].searchsorted(scenario.rng("demand").random(12))
        return {"sold": sold, "shelves": count}

    objective = {"p20(sold)": 7, "shelves": -2}
    question = {"objective": objective, "maximize": True, "delta": 1}
    result = rs.select(model, range(5), max_simulations=2000, seed=seed, **question)
    return outcome(result, profits[result.indices[0]] < profits.max() - 1, None, profits)


def documents(seed, count, spread):
    """The number of questions of each, and how easy it is."""
    rng = np.random.default_rng(seed)
    return np.ceil(rng.lognormal(1.5, spread, count)).astype(int), rng.normal(size=count)


def accuracy(prompt, questions, ease, slope):
    """The second prompt is better on short documents, and worse on long ones."""
    gain = 0.3 - slope * np.maximum(np.log(questions) - 2, 0)
    return special.ndtr(0.8 + 0.5 * ease + prompt * gain)


@cache
def pooled_accuracies(spread, slope):
    questions, ease = documents(0, 1_000_000, spread)
    return np.array(
        [np.average(accuracy(k, questions, ease, slope), weights=questions) for k in (0, 1)]
    )


def prompts(seed, spread=1.2, slope=0.36, objective="correct", **settings):
    def model(prompt, scenario):
        questions, ease = scenario.case
        correct = scenario.rng().random(questions) < accuracy(prompt, questions, ease, slope)
        return {"correct": 1.0 * correct, "right": correct.sum(), "asked": questions}

    true = pooled_accuracies(spread, slope)
    cases = list(zip(*documents(seed, 600, spread), strict=True))
    question = {"objective": objective, "maximize": True, "delta": 0.01}
    result = rs.select(model, [0, 1], cases=cases, seed=seed, **question, **settings)
    return outcome(result, true[result.indices[0]] < true.max() - 0.01, None, true)


def shop_day(speed, rng):
    """The waits of about 100 customers at one server. Demand varies by 20 % between days."""
    demand = rng.gamma(25, 1 / 25)
    count = rng.poisson(100 * demand)
    gains = rng.exponential(1 / speed, count) - rng.exponential(1 / demand, count)
    walk = np.append(0, gains.cumsum()[:-1])
    return walk - np.minimum.accumulate(walk)


def shop_days(speed, seed, days):
    return [shop_day(speed, np.random.default_rng([seed, day])) for day in range(days)]


SHOP_SPEEDS = 1.3, 1.5
SHOP_STATISTICS = {
    "value": np.mean,
    "p90(value)": lambda x: np.quantile(x, 0.9),
    "p99(value)": lambda x: np.quantile(x, 0.99),
    "tail90(value)": lambda x: x[x > np.quantile(x, 0.9)].mean(),
    "sd(value)": np.std,
    "share(value > 10)": lambda x: (x > 10).mean(),
}


@cache
def shop_truths(speed):
    rng = np.random.default_rng(0)
    waits = np.concatenate([shop_day(speed, rng) for _ in range(40_000)])
    return {name: statistic(waits) for name, statistic in SHOP_STATISTICS.items()}


def shop_intervals(seed, name, days=30):
    """The intervals of a statistic that the question did not use."""
    data = {str(speed): shop_days(speed, seed, days) for speed in SHOP_SPEEDS}
    result = rs.analyze(data, objective="p50(value)", delta=0.1)
    true = np.array([shop_truths(speed)[name] for speed in SHOP_SPEEDS])
    return outcome(result, False, name, true)


def late_customers(seed, days=30, name="share(wait > 15)"):
    """At the slower speed 1.3 % of customers wait over 15, on 5 % of days. The limit is 0.7 %."""
    data = {speed: shop_days(speed, seed, days) for speed in (1.4, 1.6)}

    def model(speed, scenario):
        waits = data[speed][scenario.index]
        late = waits > 15
        counts = {"late": late.sum(), "served": len(late)}
        return {"speed": speed, "wait": waits, "is_late": 1.0 * late, **counts}

    question = {"objective": "speed", "constraints": rs.AtMost(name, 0.007, tolerance="5%")}
    procedure = rs.Procedure(n0=days, stopping=rs.MaxSimulations(2 * days), **question)
    stored = procedure.run(rs.FunctionSimulator(model, list(data)), seed=1, verify=False)
    result = rs.analyze(stored, delta=0.1, exact=["speed"])
    return outcome(result, result.indices != (1,), name, np.array([0.0132, 0.0023]))


def waits_and_price(speed, gaps, work):
    walk = (work[..., :-1] / speed - gaps[..., 1:]).cumsum(axis=-1)
    walk = np.concatenate([np.zeros_like(walk[..., :1]), walk], axis=-1)
    return (walk - np.minimum.accumulate(walk, axis=-1)).mean() + 5 * speed


SERVERS = 1.1, 1.2, 1.3, 1.4, 1.5, 1.6


@cache
def server_costs():
    gaps, work = np.random.default_rng(0).exponential(1, (2, 100_000, 60))
    return np.array([waits_and_price(speed, gaps, work) for speed in SERVERS])


def servers_on_a_budget(seed, limit):
    def model(speed, scenario):
        gaps, work = (scenario.rng(name).exponential(1, 60) for name in ("gaps", "work"))
        return waits_and_price(speed, gaps, work)

    true = server_costs()
    result = rs.select(model, SERVERS, delta=0.1, max_simulations=limit, seed=seed)
    return outcome(result, true[result.indices[0]] > true.min() + 0.1, None, true)
