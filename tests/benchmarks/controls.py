"""What the luck of the streams saves."""

from functools import cache, partial

import numpy as np

import simopt_rs as rs
from simopt_rs.core.random.scenario import UnrecordedScenario
from tests.benchmarks import stream_models
from tests.benchmarks.common import SEED, mapped, publish, share, spread

RUNS, TRUTH_SCENARIOS = 150, 100_000
MODELS = stream_models.TUNED | stream_models.UNSEEN


@cache
def truth(name):
    model = MODELS[name]
    scenarios = (UnrecordedScenario(0, k) for k in range(TRUTH_SCENARIOS))
    return np.atleast_2d(np.mean([model.outputs(model.designs, s) for s in scenarios], axis=0))


def trial(name, seed, **settings):
    """The simulations, whether the selection was good, and which designs' intervals covered."""
    model, seen = MODELS[name], {}

    def simulate(design, scenario):
        # All the designs draw alike, so one pass serves them, with its luck.
        if scenario.index not in seen:
            outputs = np.atleast_2d(model.outputs(model.designs, scenario))
            seen[scenario.index] = outputs, scenario.luck()
        outputs, luck = seen[scenario.index]
        return dict(zip(("cost", "wait"), outputs[:, design].tolist(), strict=False)) | luck

    limits = [model.limit] if model.limit else []
    procedure = rs.Procedure(objective="cost", constraints=limits, delta=model.delta, **settings)
    run = procedure.start(range(len(model.designs)), seed=seed)
    while not run.done:
        for request in run.ask():
            run.tell(request, simulate(request.index, request.scenario))
    result, (cost, *wait) = run.result(), truth(name)
    excess = wait[0] - model.limit.limit if wait else np.zeros(len(cost))
    good = [
        cost[k] <= cost[excess <= 0].min() + model.delta
        and excess[k] <= (model.limit.tolerance if wait else 0)
        for k in result.indices
    ]
    output, means = ("wait", wait[0]) if wait else ("cost", cost)
    _, low, high = result.estimates(output).T
    return result.simulations, any(good), *((low <= means) & (means <= high))


def main():
    rows, ratios, seeds = [], [], range(SEED, SEED + RUNS)
    for name in MODELS:
        truth(name)  # Once, before the workers are forked.
        simulations, good, *covered = mapped(partial(trial, name), seeds)
        without, *_ = mapped(partial(trial, name, controls=False), seeds)
        ratios.append(simulations.mean() / without.mean())
        cells = [spread(each, ",.0f") for each in (without, simulations)]
        coverage = [share(np.mean(covered, axis=0)), share(min(covered, key=np.mean))]
        rows.append([name, *cells, f"{ratios[-1]:.2f}", share(good), *coverage])
    rows.append(["geometric mean", "", "", f"{np.exp(np.log(ratios).mean()):.2f}", "", "", ""])
    publish(
        "controls",
        ["model", "without controls", "with", "ratio", "% good", "% covered", "lowest"],
        rows,
    )
