"""Rare events and ties in models that draw from the streams, with controls and without."""

from functools import partial

import numpy as np

import simopt_rs as rs
from tests.benchmarks import live_outputs
from tests.benchmarks.common import SEED, mapped, publish, share, spread

RUNS, TABLE_RUNS = 100, 40
CAP = 100_000
HIDDEN = live_outputs.TUNED | live_outputs.UNSEEN
CASES = HIDDEN | live_outputs.TABLES


def trial(name, seed, controls=True):
    """Whether it was bad, the simulations, and the share of the intervals that covered."""
    case = CASES[name]
    result = live_outputs.run(
        case.outputs,
        size=case.means.shape[1],
        seed=seed,
        controls=controls,
        stopping=rs.PosteriorBound() | rs.MaxSimulations(CAP),
        **case.question,
    )
    covered = []
    for output, means in zip(result.outputs, case.means, strict=True):
        _, low, high = result.estimates(output).T
        is_price = output == "cost" and (high == low).all() and "constraints" in case.question
        if not is_price:
            covered += ((low - 1e-9 <= means) & (means <= high + 1e-9)).tolist()
    bad = not (result.converged and case.is_good(result.indices))
    return bad, result.simulations, np.mean(covered)


def measured(names, runs, **settings):
    """By case, and for all of them together, the three numbers of each trial."""
    seeds = range(SEED, SEED + runs)
    found = {name: mapped(partial(trial, name, **settings), seeds) for name in names}
    return found | {"all": np.hstack(list(found.values()))}


def cells(outcomes):
    bad, simulations, covered = outcomes
    return [share(bad), spread(simulations, ",.0f"), share(covered)]


def main():
    header = ["case", "% bad", "simulations", "% covered"]
    controlled, plain = measured(HIDDEN, RUNS), measured(HIDDEN, RUNS, controls=False)
    rows = [[name, *cells(controlled[name]), *cells(plain[name])[:2]] for name in controlled]
    publish("hidden_events", [*header, "% bad without controls", "simulations"], rows)
    live = measured(live_outputs.TABLES, TABLE_RUNS)
    publish("rare_live", header, [[name, *cells(outcomes)] for name, outcomes in live.items()])
