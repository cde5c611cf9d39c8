"""`optimize` against COBYQA and Optuna on equal budgets, and how well it knows its own gap."""

import logging
import statistics
from typing import NamedTuple

import numpy as np

import simopt_rs as rs
from tests.benchmarks import rivals
from tests.benchmarks.common import SEED, publish, spread
from tests.benchmarks.spaces import HELD_OUT, TUNING

FIRST_SEED = SEED + 100
#: By budget: the number of runs, and the counts of scenarios that each rival is tried with.
RUNS = {200: 12, 1000: 4}
SCENARIOS = {
    200: {rivals.cobyqa: (3, 5, 10, 20), rivals.tpe: (5, 10)},
    1000: {rivals.cobyqa: (10, 20, 40)},
}
NAMES = {rivals.cobyqa: "COBYQA", rivals.tpe: "Optuna"}
#: In a ratio, a smaller gap counts as this share of δ, so that a gap near 0 does not decide it.
LEAST_GAP = 0.1
#: A count with which a rival fails more often than this is not its best, however small its gaps.
MOST_FAILURES = 0.25


class Outcome(NamedTuple):
    gap: float
    delta: float
    settled: bool


def ours(problem, budget, seed):
    found = rs.optimize(
        problem.model,
        dict(problem.space),
        max_simulations=budget,
        where=problem.where,
        objective="cost",
        constraints=problem.constraints,
        exact=problem.exact,
        delta=problem.delta,
        seed=seed,
    )
    return Outcome(problem.gap(next(iter(found.selected), None)), problem.delta, found.settled)


def theirs(rival, problem, budget, seed, scenarios):
    return problem.gap(rival(problem, budget, seed, scenarios))


def merit(gaps):
    """Lower is better. A gap is NaN for a failure: no answer, or an infeasible one."""
    failures = np.isnan(gaps).mean()
    if failures > MOST_FAILURES:
        return failures, 0
    return 0, np.nanmean(gaps)


def cell(gaps, *remarks):
    feasible = [gap for gap in gaps if not np.isnan(gap)]
    if len(feasible) < len(gaps):
        remarks += (f"{len(gaps) - len(feasible)} failed",)
    if len(feasible) < 2:
        return ", ".join(remarks)
    text = spread(feasible, ".2f" if np.mean(feasible) > 0.1 else ".3f")
    if remarks:
        text += f" ({', '.join(remarks)})"
    return text


def mean_ratio(ratios, kinds):
    """Over those of these problems on which both sides gave a feasible answer."""
    known = [ratios[kind.name] for kind in kinds if kind.name in ratios]
    return f"{statistics.geometric_mean(known):.1f}"


def compare(problems, budget):
    """Publish the table of one budget, and return our outcomes."""
    seeds, rows, outcomes = range(FIRST_SEED, FIRST_SEED + RUNS[budget]), [], []
    ratios = {rival: {} for rival in SCENARIOS[budget]}
    for problem in problems:
        own = [ours(problem, budget, seed) for seed in seeds]
        own_gaps = [each.gap for each in own]
        row = [problem.name, f"{problem.delta:g}", cell(own_gaps)]
        for rival, counts in SCENARIOS[budget].items():
            if rival is rivals.tpe and problem.where:
                # It keeps proposing designs that are ruled out, and hardly gets on.
                row.append("not run")
                continue
            gaps = {n: [theirs(rival, problem, budget, seed, n) for seed in seeds] for n in counts}
            best = min(gaps, key=lambda n, gaps=gaps: merit(gaps[n]))
            row.append(cell(gaps[best], f"n = {best}"))
            if not np.isnan(gaps[best]).all() and not np.isnan(own_gaps).all():
                least = LEAST_GAP * problem.delta
                ratio = max(np.nanmean(gaps[best]), least) / max(np.nanmean(own_gaps), least)
                ratios[rival][problem.name] = ratio
        rows.append(row)
        outcomes += own
    for name, kinds in (("all", TUNING + HELD_OUT), ("held out", HELD_OUT)):
        means = [mean_ratio(each, kinds) for each in ratios.values()]
        rows.append([f"relative to ours, {name}", "", "1", *means])
    header = ["problem", "δ", "optimize", *(NAMES[rival] for rival in ratios)]
    publish(f"optimize_{budget}", header, rows)
    return outcomes


def settling_row(problems, settled, outcomes):
    gaps = np.array([each.gap / each.delta for each in outcomes if each.settled == settled])
    verdict = "settled" if settled else "not settled"
    gaps[np.isnan(gaps)] = np.inf  # No answer, or an infeasible one, is a large gap.
    shares = [f"{100 * np.mean(gaps > times):.0f}" for times in (1, 3)]
    return [problems, verdict, len(gaps), f"{np.median(gaps):.2f}", *shares]


def main():
    logging.disable(logging.WARNING)
    problems = [kind() for kind in (*TUNING, *HELD_OUT)]
    tuning, held_out = [], []
    for budget, runs in RUNS.items():
        outcomes = compare(problems, budget)
        tuning += outcomes[: runs * len(TUNING)]
        held_out += outcomes[runs * len(TUNING) :]
    rows = [
        settling_row(name, settled, outcomes)
        for name, outcomes in (("tuning", tuning), ("held out", held_out))
        for settled in (True, False)
    ]
    header = ["problems", "verdict", "runs", "median gap in δ", "% beyond δ", "% beyond 3δ"]
    publish("settling", header, rows)
