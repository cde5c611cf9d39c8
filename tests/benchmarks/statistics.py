"""Selecting on statistics: reliability, coverage, and the cost beside a paired bootstrap."""

import resource
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import special, stats

import simopt_rs as rs
from tests.benchmarks import statistic_problems as problems
from tests.benchmarks.common import SEED, mapped, publish, share, spread

RUNS = dict.fromkeys(problems.STATISTICS, 60) | {"p90(x)": 120, "tail90(x)": 120}
RUNS_WITH_LISTS, RUNS_WITH_LIMITS = 40, 60
STORED_REPLICATIONS = 2000
RESAMPLES = 100
#: The bootstrap is run at each of these nominal error rates, to find one that is as reliable.
ALPHAS = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005)
HEADER = ["% bad", "% covered", "% of winners covered", "simulations"]


def bootstrap_doubt(estimate, x, y, delta, rng):
    """The leader, and the chance that a rival is better by δ, from paired standard errors."""
    estimates = estimate(x, y)
    leader = estimates.argmin()
    scenarios = rng.integers(x.shape[1], size=(RESAMPLES, x.shape[1]))
    resampled = estimate(x.take(scenarios, axis=1), y.take(scenarios, axis=1))
    errors = (resampled - resampled[leader]).std(axis=1) + 1e-12
    return leader, special.ndtr((estimates[leader] - estimates - delta) / errors).sum()


def bootstrap_trial(law, statistic, seed):
    """Equal allocation, which grows by a fifth until a paired bootstrap trusts the leader.

    For each of the `ALPHAS` in turn, it gives whether the selection was bad, and the simulations.
    """
    true, delta = problems.truths(law, statistic), problems.delta(law, statistic)
    designs, estimate = problems.Designs(law, False, seed), problems.STATISTICS[statistic]
    rng = np.random.default_rng(seed)
    count, alphas, outcomes = 30, list(ALPHAS), []
    while alphas:
        x, y = (each.astype(np.float32) for each in designs.table(count))
        leader, doubt = bootstrap_doubt(estimate, x, y, delta, rng)
        while alphas and doubt <= alphas[0]:
            outcomes += [true[leader] > true.min() + delta, x.size]
            alphas.pop(0)
        count += 10 * max(count // 50, 1)  # A tenth of it is whole, for the tail mean.
    return outcomes


def reliability(trial, runs):
    """The cells of a table's row, and each run's badness and simulations."""
    bad, simulations, covered, winner_covered = mapped(trial, range(SEED, SEED + runs))
    cells = [share(bad), share(covered), share(winner_covered), spread(simulations, ",.0f")]
    return cells, bad, simulations


def single_numbers():
    rows, ours, theirs = [], [], []
    for statistic, law in product(problems.STATISTICS, problems.LAWS):
        runs = RUNS[statistic]
        cells, bad, simulations = reliability(partial(problems.trial, law, statistic, False), runs)
        rows.append([statistic, law, *cells])
        ours.append([bad.mean(), simulations.mean()])
        found = mapped(partial(bootstrap_trial, law, statistic), range(SEED, SEED + runs))
        theirs.append(found.mean(axis=1).reshape(-1, 2))
    our_bad, our_simulations = np.transpose(ours)
    their_bad, their_simulations = np.transpose(theirs)
    ratios = our_simulations / their_simulations

    # The dearest bootstrap that is, over all problems, still no more reliable than we are.
    matched = np.flatnonzero(their_bad.mean(axis=1) >= our_bad.mean()).max(initial=0)
    for row, ratio in zip(rows, ratios[matched], strict=True):
        row.append(f"{ratio:.2f}")
    publish("statistics", ["statistic", "output", *HEADER, "ratio to the bootstrap"], rows)

    rows = [
        ["the default, α = 0.05", f"{100 * our_bad.mean():.1f}", f"{100 * our_bad.max():.1f}", ""]
    ]
    for alpha, bad, ratio in zip(ALPHAS, 100 * their_bad, ratios, strict=True):
        name = f"bootstrap, α = {alpha}"
        rows.append([name, f"{bad.mean():.1f}", f"{bad.max():.1f}", f"{stats.gmean(ratio):.2f}"])
    header = [
        "procedure",
        "% bad",
        "% bad on its worst problem",
        "the default's simulations over its",
    ]
    publish("statistics_bootstrap", header, rows)


def lists():
    rows = []
    for statistic in problems.STATISTICS:
        trial = partial(problems.trial, "skewed", statistic, True)
        cells, _, _ = reliability(trial, RUNS_WITH_LISTS)
        rows.append([statistic, *cells])
    publish("statistics_lists", ["statistic", *HEADER], rows)


def limits():
    rows = []
    settings = {"the default": {}, "controls=False": {"controls": False}}
    for name, keywords in settings.items():
        trial = partial(problems.queue_trial, "p95(time)", **keywords)
        cells, _, _ = reliability(trial, RUNS_WITH_LIMITS)
        rows.append([name, *cells])
    publish("statistics_limits", ["procedure", *HEADER], rows)


def peak_memory():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def stored_run(seed):
    """Megabytes of added peak memory and of checkpoint, and the estimate's relative error."""

    def model(_, scenario):
        return np.random.default_rng(scenario.seed).exponential(size=100_000)

    stopping = rs.MaxSimulations(STORED_REPLICATIONS)
    procedure = rs.Procedure(objective="p99(value)", n0=STORED_REPLICATIONS, stopping=stopping)
    # A first small run loads the modules, which are no part of what is stored.
    rs.select(model, [0], objective="p99(value)", delta=1, seed=seed)
    before = peak_memory()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.sqlite")
        result = procedure.run(rs.FunctionSimulator(model, [0]), seed=seed, checkpoint=path)
        size = path.stat().st_size
    return (peak_memory() - before) / 1e6, size / 1e6, result.means[0] / np.log(100) - 1


def storage():
    memory, size, error = mapped(stored_run, [SEED])[:, 0]
    header = ["added peak memory, MB", "checkpoint, MB", "error of the estimate, %"]
    publish("statistics_storage", header, [[f"{memory:.0f}", f"{size:.0f}", f"{100 * error:.3f}"]])


def main():
    single_numbers()
    lists()
    limits()
    storage()
