"""How often each warning fires on models that are sound."""

from functools import partial
from importlib import import_module

import numpy as np

import simopt_rs as rs
from simopt_rs import study
from simopt_rs.simulators.remarks import SEEDING_IGNORED
from tests.benchmarks.common import SEED, mapped, publish
from tests.helpers import FIXTURES

#: Words that tell the kinds of warning apart. Any other comes from the run's checks.
KINDS = {
    "weak common random numbers": "not taking hold",
    "jumps or a long tail": "jumps",
    "too few for rare": "to rule out one of chance",
    "replications in series": "resembles the one before",
    "a false known mean": "contradict",
}
EXAMPLE_RUNS = {"inventory": 30, "queueing": 8, "flow_line": 5, "ciw_network": 10, "repair_shop": 4}


def normal(size, guarantee, seed):
    problem = study.random_problem(size)(np.random.default_rng(seed))
    return rs.select(problem.simulator, delta=problem.delta, guarantee=guarantee, seed=seed)


def analyzed(seed):
    simulator = study.random_problem(4)(np.random.default_rng(seed)).simulator
    scenarios = [rs.Scenario(seed, k) for k in range(30)]
    return rs.analyze(
        rs.Samples([simulator.simulate_batch(k, scenarios) for k in range(4)]), delta=0.5
    )


def with_a_control(seed):
    def model(price, scenario):
        demand = scenario.rng("demand").exponential(3)
        return {"price": price, "wait": demand / price + scenario.rng().normal(), "demand": demand}

    limit = rs.AtMost("wait", 1.2, tolerance=0.1)
    question = {"objective": "price", "constraints": [limit], "controls": {"demand": 3}}
    return rs.select(model, [1, 2, 3, 4], delta=0.5, seed=seed, **question)


def shared_denominator(seed):
    def model(staff, scenario):
        served = scenario.rng("customers").poisson(80)
        waits = scenario.rng("waits").gamma(served, 4 / staff)
        return {"cost": 50 * staff + waits, "served": served}

    return rs.select(model, [1, 2, 3, 4], objective="cost / served", delta=0.05, seed=seed)


def mostly_zero(seed):
    def model(design, scenario):
        demand = scenario.rng("demand").lognormal(np.log(100), 0.3)
        return {"cost": design["stock"], "short": max(demand - design["stock"], 0)}

    question = {"objective": "cost", "constraints": [rs.AtMost("short", 1, tolerance=0.2)]}
    space = {"stock": rs.Real(80, 300)}
    return rs.optimize(model, space, delta=2, max_simulations=200, seed=seed, **question).final


def script(name, vary, seed):
    simulator = rs.ScriptSimulator(FIXTURES / "sound" / f"{name}.py", rs.grid(**vary))
    return rs.select(simulator, objective="wait", delta=0.2, seed=seed)


def example(name, seed):
    module = import_module(name)
    return module.procedure.run(module.simulator, seed=seed)


CASES = {
    "normal, 4 designs": (partial(normal, 4, "bayesian"), 200),
    "normal, 20 designs": (partial(normal, 20, "bayesian"), 200),
    "the same, frequentist": (partial(normal, 20, "frequentist"), 100),
    "analyze, 4 designs with 30 runs each": (analyzed, 200),
    "fixed prices, a limit and a control": (with_a_control, 100),
    "a ratio with a shared denominator": (shared_denominator, 100),
    "a search of 200, a limit on a mostly zero output": (mostly_zero, 100),
    "a script that varies a normal draw's mean": (partial(script, "gates", {"GATES": [2, 5]}), 20),
    "a salabim script": (partial(script, "vans", {"BAYS": [2, 3]}), 10),
    "the starter": (partial(example, "simopt_rs.cli.starter"), 20),
    **{
        f"models/{name}": (partial(example, f"models.{name}"), runs)
        for name, runs in EXAMPLE_RUNS.items()
    },
}


def trial(case, seed):
    warnings = set(CASES[case][0](seed).warnings) - {SEEDING_IGNORED}  # That one is a plain fact.
    fired = [any(words in each for each in warnings) for words in KINDS.values()]
    return *fired, any(all(words not in each for words in KINDS.values()) for each in warnings)


def main():
    rows = []
    for case, (_, runs) in CASES.items():
        fired = mapped(partial(trial, case), range(SEED, SEED + runs)).sum(axis=1)
        rows.append([case, runs, *fired.astype(int)])
    publish("alarms", ["model", "runs", *KINDS, "any other"], rows)
