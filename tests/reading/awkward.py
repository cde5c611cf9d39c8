"""Random experiments with awkward names, spare columns and layouts, and their true reading."""

import itertools
import json
from typing import NamedTuple

import numpy as np

import simopt_rs as rs
from tests.reading.experiments import of_records

FACTORS = {
    "pooling": ["attention", "max", "mean", "last"],
    "policy": ["Total", "min stock", "n", "Average"],
    "design": ["Base", "Count", "Upper", "Run 1"],
    "algorithm": ["GA", "SA", "tabu", "sum"],
    "Regel": ["früh", "spät", "SD"],
    "threads": [1, 2, 4, "max"],
    "tills": [1, 2, 3, 4],
    "batch": [16, 32, 64, 128],
    "lr": [0.001, 0.01, 0.1],
    "service_time": [1.5, 2.0, 2.5],
    "cache": ["true", "false"],
}
#: For each kind of id, its headings and its value for a run's number and replication.
IDS = {
    "shared": (["rep", "Run #", "episode", "ExecutionId", "fold", "trial"], lambda n, k: k + 1),
    "seeds": (["seed", "random_state"], lambda n, k: 7919 * k % 1009),
    "instances": (["dataset", "instance_name", "Question"], lambda n, k: f"max_{k * 37 % 101}"),
    "serial": (["run", "id"], lambda n, k: n + 1),
    "hashes": (["Run ID", "run_uuid"], lambda n, k: f"{(n + 1) * 2654435761 % 2**32:08x}f"),
    "unheaded": (["k", "Nummer"], lambda n, k: k + 1),
    "none": ([None], lambda n, k: None),
}
#: Columns that play no part, as functions of a generator and a run.
SPARE = {
    "Name": lambda rng, run: f"net_{'_'.join(map(str, run.setting.values()))}_s{run.replication}",
    "Start Time": lambda rng, run: f"2025-02-01 {run.number // 60:02}:{run.number % 60:02}",
    "Duration": lambda rng, run: f"1.{rng.integers(2, 5)}min",
    "Status": lambda rng, run: "FINISHED",
    "stockouts": lambda rng, run: rng.poisson(0.7),
    "jams": lambda rng, run: rng.poisson(2),
    "overflow": lambda rng, run: int(rng.random() < 0.5),
    "arrivals": lambda rng, run: 40 + run.replication * 37 % 23,
    "wages": lambda rng, run: 100 + 25 * run.design,
    "util": lambda rng, run: round(rng.random(), 3),
    "width": lambda rng, run: 20,
}


class Run(NamedTuple):
    number: int
    design: int
    setting: dict
    replication: int
    result: float


class Case(NamedTuple):
    name: str
    content: str
    arguments: dict
    #: The results of each design, sorted.
    truth: list


def sorted_results(rows):
    return sorted(sorted(map(float, row)) for row in rows)


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def draw_runs(rng, factors):
    names = rng.choice(list(FACTORS), factors, replace=False).tolist()
    if "design" in names:
        names = ["design"]
    levels = [FACTORS[name][: rng.integers(2, 5)] for name in names]
    settings = [dict(zip(names, each, strict=True)) for each in itertools.product(*levels)]
    most, lost = int(rng.integers(4, 13)), pick(rng, [0, 0, 1])
    cells = [(d, k) for d in range(len(settings)) for k in range(most - rng.integers(lost + 1))]
    if rng.random() < 0.4:
        cells.sort(key=lambda cell: cell[1])
    means, scale = rng.uniform(5, 10, len(settings)), 10.0 ** rng.integers(-1, 4)
    whole = rng.random() < 0.25
    runs = []
    for number, (d, k) in enumerate(cells):
        result = rng.poisson(9 * means[d]) if whole else round(rng.normal(means[d]) * scale, 4)
        runs.append(Run(number, d, settings[d], k, result))
    return runs


def long_records(rng, runs, objective, kinds=IDS):
    names, identity = IDS[pick(rng, kinds)]
    heading = pick(rng, names)
    spare = rng.choice(list(SPARE), rng.integers(5), replace=False).tolist()
    blocks = rng.permutation(2).tolist() + (2 + rng.permutation(2)).tolist()
    records = []
    for run in runs:
        parts = [
            {heading: identity(run.number, run.replication)} if heading else {},
            run.setting,
            {objective: run.result},
            {name: SPARE[name](rng, run) for name in spare},
        ]
        records.append({name: x for k in blocks for name, x in parts[k].items()})
    if rng.random() < 0.3:
        records = [records[k] for k in rng.permutation(len(records))]
    return records


def long(rng, runs, objective):
    records = long_records(rng, runs, objective)
    if rng.random() < 0.2:
        records = [{"": k} | record for k, record in enumerate(records)]
    return "f.csv", of_records(records)


def json_lines(rng, runs, objective):
    records = long_records(rng, runs, objective)
    return "f.jsonl", "\n".join(json.dumps(record, default=int) for record in records)


def stacked(rng, runs, objective):
    name, value = pick(rng, [("metric", "value"), ("IndicatorName", "IndicatorValue")])
    heading = pick(rng, ["run", "seed", "problem"])
    records = [
        run.setting | {heading: run.replication, name: output, value: x}
        for run in runs
        for output, x in ((objective, run.result), ("EPS", round(rng.random(), 3)))
    ]
    return "f.csv", of_records(records)


def per_step(rng, runs, objective):
    step, kind = pick(rng, ["step", "tick", "epoch"]), pick(rng, ["shared", "seeds", "serial"])
    records = [
        {"run": IDS[kind][1](run.number, run.replication)}
        | run.setting
        | {step: k, objective: run.result + (5 - k) * rng.integers(9)}
        for run in runs
        for k in range(6)
    ]
    return "f.csv", of_records(records)


def _grid(runs):
    """The results by the designs' names, with a blank for a run that was not made."""
    size = max(run.replication for run in runs) + 1
    grid = {}
    for run in runs:
        name = " ".join(f"{k} {x}" if str(x)[0].isdigit() else x for k, x in run.setting.items())
        grid.setdefault(name, [""] * size)[run.replication] = run.result
    return grid, size


def wide(rng, runs, objective):
    grid, size = _grid(runs)
    heading = pick(rng, ["Rep", "instance", "name", ""])
    names = [k + 1 if heading == "Rep" else f"max_{k}" for k in range(size)]
    records = [{heading: names[k]} | {d: row[k] for d, row in grid.items()} for k in range(size)]
    for caption, statistic in (("Mean", np.mean), ("Max", np.max))[: rng.integers(3)]:
        row = {d: round(statistic([x for x in grid[d] if x != ""]), 4) for d in grid}
        records.append({heading: caption} | row)
    return "f.csv", of_records(records)


def row_per_design(rng, runs, objective):
    grid, size = _grid(runs)
    heading, stem = pick(rng, ["design", "method"]), pick(rng, ["Run ", "seed_", "instance"])
    records = [{heading: d} | {f"{stem}{k}": grid[d][k] for k in range(size)} for d in grid]
    return "f.csv", of_records(records)


LAYOUTS = [long, long, long, long, json_lines, stacked, per_step, wide, row_per_design]


def draw(seed):
    rng = np.random.default_rng(seed)
    layout = pick(rng, LAYOUTS)
    runs = draw_runs(rng, factors=pick(rng, [1, 1, 2, 2, 3]))
    objective = pick(rng, ["y", "mean_wait", "accuracy", "Total cost", "moves"])
    name, content = layout(rng, runs, objective)
    designs = sorted({run.design for run in runs})
    truth = sorted_results([run.result for run in runs if run.design == d] for d in designs)
    named = rng.random() < 0.7 and layout is not wide
    return Case(name, content, {"objective": objective} if named else {}, truth)


SMALL_COUNTS = [
    lambda rng, p: rng.poisson(3 * p),
    lambda rng, p: min(rng.poisson(2 * p), 2),
    lambda rng, p: rng.binomial(1, p),
    lambda rng, p: rng.binomial(2, p),
    lambda rng, p: 2 + rng.binomial(2, p),
    lambda rng, p: rng.integers(3),
    lambda rng, p: rng.integers(1, 5),
]


def with_small_counts(seed):
    """A sound table whose further outputs have as few values as a factor, and its arguments."""
    rng = np.random.default_rng(seed)
    heading = pick(rng, ["design", "policy", "rule", "tills"])
    designs = [2, 3, 4, 5] if heading == "tills" else ["base", "fast", "lean", "big"]
    designs, size = designs[: rng.integers(2, 5)], pick(rng, [4, 6, 10, 20, 30, 60])
    names = rng.choice(
        ["jams", "stockouts", "retries", "balked"], rng.integers(1, 4), replace=False
    )
    chances = rng.uniform(0.2, 0.7, len(names)) * rng.uniform(0.7, 1.3, (len(designs), 1))
    laws = [pick(rng, SMALL_COUNTS) for _ in names]
    kind, first = pick(rng, ["shared", "serial", "serial", "none"]), rng.random() < 0.7
    records = []
    for number, (d, k) in enumerate(itertools.product(range(len(designs)), range(size))):
        counts = {name: law(rng, p) for name, law, p in zip(names, laws, chances[d], strict=True)}
        result = {"y": round(rng.normal(5), 3)}
        ids = {} if kind == "none" else {"run": IDS[kind][1](number, k)}
        records.append(
            ids | {heading: designs[d]} | (counts | result if first else result | counts)
        )
    arguments = {"objective": "y", "independent": kind == "none"}
    if rng.random() < 0.5:
        arguments["alternative"] = heading
    return of_records(records), arguments, [size] * len(designs)


def with_unnamed_factor(seed):
    """Like `with_small_counts`, but the user names one of two factors, and so pools designs."""
    rng = np.random.default_rng(seed)
    name, size = pick(rng, ["tills", "batch", "lr", "cache"]), pick(rng, [4, 6, 10, 20])
    cells = list(itertools.product(["base", "fast"], FACTORS[name][:3], range(size)))
    kind = pick(rng, ["shared", "serial", "none"])
    records = []
    for number, (rule, level, k) in enumerate(cells):
        record = {"rule": rule, name: level, "y": round(rng.normal(5), 3)}
        if kind != "none":
            record["run"] = IDS[kind][1](number, k)
        records.append(record)
    if rng.random() < 0.3:
        records = [records[k] for k in rng.permutation(len(records))]
    arguments = {"objective": "y", "alternative": "rule", "independent": kind == "none"}
    return of_records(records), arguments, [size] * (len(cells) // size)


AT_ONCE, FIRST_OFFER, LATER_OFFER, REFUSED, MISREAD = OUTCOMES = (
    "right at once",
    "right by the first command offered",
    "right by a later one",
    "refused without a right command",
    "misread",
)


def outcome(case, read):
    """What comes of a case. `read` takes a file's name, its content and arguments of analyze."""

    def is_right(arguments):
        found = read(case.name, case.content, **case.arguments | arguments)
        return sorted_results(found.samples) == case.truth

    try:
        return AT_ONCE if is_right({}) else MISREAD
    except rs.InputError as refusal:
        offers = getattr(refusal, "offers", [])
    for place, offer in enumerate(offers):
        if is_right(offer.arguments):
            return LATER_OFFER if place else FIRST_OFFER
    return REFUSED
