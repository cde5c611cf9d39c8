"""Plain scripts, run unedited and through a wrapper with seed_globals=True."""

import contextlib
import io
import re
import sys
import time
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import simopt_rs as rs
from simopt_rs.core.labels.grid import combinations
from simopt_rs.simulators.script.sources import read_script
from tests.benchmarks.common import SEED, mapped, publish, spread
from tests.helpers import ROOT

RUNS, WRAPPED_RUNS, TRUTH_SCENARIOS, TIMED = 20, 6, 500, 60
FOLDER = ROOT / "tests" / "fixtures" / "scripts"


class Case(NamedTuple):
    levels: dict
    cost: str
    delta: float


#: The streams were designed with the first five at hand. The others were written afterwards.
CASES = {
    "clinic.py": Case(
        {"NURSES": [2, 3, 4], "DOCTORS": [4, 5]}, "mean(visits) + 2*NURSES + 2*DOCTORS", 0.5
    ),
    "ticket_office.py": Case(
        {"windows": [4, 5, 6], "sale_minutes": [3.5, 4.0]},
        "office.gave_up + 3*Params.windows - 4*Params.sale_minutes",
        0.3,
    ),
    "looms.py": Case(
        {"FITTERS": [2, 3, 4], "REPAIR_HOURS": [2.8, 3.0]},
        "printed('per loom') + 4*FITTERS - 14*REPAIR_HOURS",
        0.4,
    ),
    "tool_crib.py": Case(
        {"CLERKS": [3, 4, 5], "MEAN_SERVICE": [1.7, 1.9]},
        "average_delay + 0.2*CLERKS - 0.5*MEAN_SERVICE",
        0.02,
    ),
    "warehouse.py": Case({"reorder_at": [28, 34, 40], "order_up_to": [80, 95]}, "mean(costs)", 0.1),
    "quarry.py": Case(
        {"trucks": [7, 8, 9], "loaders": [3, 4]},
        "5*Settings.trucks + 2*Settings.loaders - mean(loads_per_shift)",
        0.5,
    ),
    "overbooking.py": Case({"TICKETS": [62, 63, 64, 65, 66, 67]}, "-mean(profits)", 15),
    "ward.ipynb": Case(
        {"BEDS": [12, 13, 14], "SURGEONS": [1, 2]}, "len(refused) + 6*BEDS + 8*SURGEONS", 1
    ),
    "toll_plaza.py": Case(
        {"booth_count": [4, 5, 6, 7]}, "printed('per car') + 2*booth_count", 0.25
    ),
}


def path_of(name):
    return ROOT / "models" / name if name == "clinic.py" else FOLDER / name


def unedited(name):
    case = CASES[name]
    return rs.ScriptSimulator(path_of(name), combinations(case.levels), {"cost": case.cost})


@cache
def edited(name, values):
    """The script as a user would edit it for a wrapper: with these constants, and no own seeds."""
    text = read_script(path_of(name))[0].text
    for constant, value in values:
        text, count = re.subn(
            rf'(\b{constant}(?:: int)? = |"{constant}": )[\d.]+', rf"\g<1>{value}", text
        )
        assert count == 1, constant
    text = re.sub(r"(?m)^( *)(?:np\.)?(?:random\.)?seed\(\d+\)$", r"\1pass", text)
    text = re.sub(r"(default_rng|Random)\(\d+\)", r"\1(SEED)", text)
    text = text.replace("seed in range(3)", "seed in range(SEED, SEED + 3)")
    return compile(text, name, "exec")


def run_edited(name, design, scenario):
    if str(FOLDER) not in sys.path:
        sys.path.append(str(FOLDER))
    names = {"__name__": "__main__", "SEED": scenario.seed}
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        exec(edited(name, tuple(design.items())), names)
    return names, output.getvalue()


def wrapper(name, design, scenario):
    names, output = run_edited(name, design, scenario)
    names |= {"mean": np.mean, "printed": lambda _: float(output.split()[-1]), **design}
    return eval(CASES[name].cost, names)


@cache
def truth(name):
    """The designs' means, less the first's. Those that are clearly bad get fewer scenarios."""
    simulator = unedited(name)

    def costs(row, scenarios):
        design = simulator.alternatives[row]
        return [simulator.simulate(design, rs.Scenario(0, k))["cost"] for k in scenarios]

    pilot = np.array([costs(row, range(60)) for row in range(len(simulator.alternatives))])
    gaps = pilot - pilot[pilot.mean(axis=1).argmin()]
    means = gaps.mean(axis=1)
    close = np.flatnonzero(means - 4 * gaps.std(axis=1) / 60**0.5 < CASES[name].delta)
    if len(close) > 1:
        means[close] = [np.mean(costs(row, range(60, TRUTH_SCENARIOS))) for row in close]
        means[close] -= means[close].min()
    return means


def trial(name, is_wrapped, seed):
    """The simulations, and whether the selection was good."""
    simulator = unedited(name)
    if is_wrapped:
        model = partial(wrapper, name)
        simulator = rs.FunctionSimulator(model, simulator.alternatives, seed_globals=True)
    result = rs.select(simulator, delta=CASES[name].delta, seed=seed, verify=False)
    return result.simulations, truth(name)[result.indices[0]] <= CASES[name].delta


def times(name):
    """A whole replication's time, beside the script's own with and without compiling it."""
    simulator = unedited(name)
    design = simulator.alternatives[0]
    text = read_script(path_of(name))[0].text

    def replicate(scenario):
        simulator.simulate(design, scenario)
        scenario.luck()

    def seconds(function, first):
        started = time.process_time()
        for index in range(first, first + 3):
            function(rs.Scenario(SEED, index))
        return (time.process_time() - started) / 3

    steps = [lambda _: compile(text, name, "exec"), partial(run_edited, name, design), replicate]
    rounds = [[seconds(step, first) for step in steps] for first in range(0, TIMED, 3)]
    compiling, running, ours = np.array(rounds).T
    own = compiling + running
    return 1e3 * np.median(own), np.median(ours / own), np.median(ours / running)


def main(run=mapped):
    rows, ratios, goods = [], [], []
    for name in CASES:
        truth(name)  # Once, before the workers are forked.
        simulations, good = run(partial(trial, name, False), range(SEED, SEED + RUNS))
        wrapped, _ = run(partial(trial, name, True), range(SEED, SEED + WRAPPED_RUNS))
        milliseconds, *slowdowns = times(name)
        ratio = simulations.mean() / wrapped.mean()
        ratios.append([ratio, *slowdowns])
        goods += list(good)
        counts = [spread(each, ",.0f") for each in (wrapped, simulations)]
        figures = [f"{ratio:.2f}", f"{good.mean():.0%}", f"{milliseconds:.1f}"]
        rows.append([name, *counts, *figures, *(f"{each:.2f}" for each in slowdowns)])
        print(*rows[-1], flush=True)
    ratio, *slowdowns = (f"{each:.2f}" for each in stats.gmean(ratios))
    rows.append(["all", "", "", ratio, f"{np.mean(goods):.1%}", "", *slowdowns])
    header = ["script", "wrapper", "unedited", "ratio", "good", "own ms", "× own", "× compiled"]
    publish("scripts", header, rows)
