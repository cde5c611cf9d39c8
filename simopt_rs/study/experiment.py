"""Running procedures many times on problems."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import TypeAlias, Unpack

import attrs
import numpy as np

from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.api.running import drive
from simopt_rs.core.checks import check_count
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import labelled
from simopt_rs.core.random.scenario import Scenario, derive_seed
from simopt_rs.core.types import Output
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.driver import Driver
from simopt_rs.execution.options import RunOptions
from simopt_rs.execution.replication import replication_result
from simopt_rs.posteriors.paper import MarginalPosterior
from simopt_rs.simulators.base import Simulator
from simopt_rs.stopping.base import without_limits
from simopt_rs.stopping.limits import MaxSimulations
from simopt_rs.study.problems import Problem, ProblemFamily
from simopt_rs.study.summary import METRICS, Study

Entrant: TypeAlias = Procedure | Callable[[Problem], Procedure]


def compare(
    procedures: Mapping[str, Procedure | Callable[[Problem], Procedure]],
    problems: Mapping[str, Problem | Callable[[np.random.Generator], Problem]],
    *,
    runs: int = 100,
    max_simulations: int = 120_000,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> Study:
    """Run every procedure on every problem, all on the same observations.

    Parameters
    ----------
    procedures : mapping of str to Procedure or callable
        A `Procedure` takes over each problem's target, δ, direction and objective. A function of
        the problem returns a procedure that is used as it is. The first is the baseline of the
        ratios. One that samples independently, as `ocba` does, has scenarios of its own.
    problems : mapping of str to Problem or callable
        A function of a random generator draws a fresh problem for each run.
    runs : int
        Macro-replications of each problem.
    max_simulations : int
        A cap on every run.
    seed : int, optional
        Makes the study repeatable.
    **options
        As in `select`, applied to whole runs. With a checkpoint, `version` must change whenever
        a procedure or a problem does.

    Examples
    --------
    >>> from simopt_rs import study
    >>> found = study.compare(
    ...     {"paper": rs.bayes_rs(delta=0.05), "default": rs.Procedure()},
    ...     {"inc": study.paper_problem("inc")},
    ...     runs=10,
    ...     seed=1,
    ... )
    >>> found.ratio("default").mean < 0.5
    True
    """
    check_count("runs", runs, least=2)
    for name, given in (("procedures", procedures), ("problems", problems)):
        if not (isinstance(given, Mapping) and given and all(isinstance(k, str) for k in given)):
            raise InputError(f"{name} must be a dict from names to {name}, not {given!r}.")
    trials = _Trials(dict(procedures), dict(problems), MaxSimulations(max_simulations))
    trials.check()
    # A study is itself a table: a row per problem, a column per run. Filling it as one first
    # stage gives it workers, clusters and checkpoints.
    total = runs * len(problems)
    filler = Procedure(
        posterior=MarginalPosterior(),
        stopping=MaxSimulations(total),
        n0=runs,
        objective=f"simulations of {next(iter(procedures))}",
    )
    loop = Loop(filler, trials.alternatives, seed)
    with closing(Driver(trials, loop.alternatives, seed, {"verify": False, **options})) as driver:
        loop.reseed(driver.seed)
        driver.progress.describe = lambda done: (
            f"{done.simulations:,} of {total:,} runs",
            done.simulations / total,
        )
        outputs = drive(driver, loop).outputs
    records = {
        metric: np.array([list(outputs[f"{metric} of {name}"]) for name in procedures])
        for metric in METRICS
    }
    return Study(tuple(procedures), tuple(problems), records, loop.seed)


class _Trials(Simulator):
    """One "replication" runs every procedure once on the problem of that name."""

    def __init__(
        self,
        procedures: dict[str, Entrant],
        problems: dict[str, Problem | ProblemFamily],
        cap: MaxSimulations,
    ) -> None:
        self.alternatives = list(problems)
        self._procedures = procedures
        self._problems = problems
        self._cap = cap
        self.seed_globals = any(
            isinstance(problem, Problem) and problem.simulator.seed_globals
            for problem in problems.values()
        )

    def check(self) -> None:
        """Find what cannot work now, rather than hours in."""
        for case in self._problems:
            problem = self._problem(case, Scenario(0, 0))
            for name in self._procedures:
                try:
                    loop = Loop(self._procedure(name, problem), problem.simulator.alternatives, 0)
                except InputError as error:
                    raise InputError(f"{name!r} cannot run on {case!r}: {error}") from None
                if problem.means.shape != (len(loop.labels),):
                    raise InputError(f"{case!r} needs a true mean for each of its alternatives.")

    def simulate(self, alternative: str, scenario: Scenario) -> dict[str, float]:
        problem = self._problem(alternative, scenario)
        seed = derive_seed(scenario.root_seed, alternative, scenario.index)
        simulator = problem.simulator
        if not simulator.runs_in_batches:
            simulator = _Remembering(simulator)
        record: dict[str, float] = {}
        for name in self._procedures:
            procedure = self._procedure(name, problem)
            started = time.perf_counter()
            result = procedure.run(simulator, seed=seed, progress=False, verify=False)
            seconds = time.perf_counter() - started
            costs = result.objectives[0].sign * problem.means
            claimed_better, claimed_worse = result.pairs.T
            miss = float((costs[claimed_better] - costs[claimed_worse]).max(initial=0))
            values = {
                "simulations": result.simulations,
                "correct": miss <= 0,
                "good": miss <= problem.delta,
                "within_2_delta": miss <= 2 * problem.delta,
                "opportunity_cost": miss,
                "capped": self._capped(result),
                "seconds": seconds,
            }
            record |= {f"{metric} of {name}": float(values[metric]) for metric in METRICS}
        return record

    def _capped(self, result: Result) -> bool:
        """Whether the study's cap or the procedure's own cut it short; a fixed budget is no cap."""
        rule = result.procedure.stopping
        if without_limits(rule, MaxSimulations):
            limit = rule.max_simulations
        else:
            limit = self._cap.limit
        return result.simulations >= limit and not result.converged

    def _problem(self, case: str, scenario: Scenario) -> Problem:
        given = self._problems[case]
        if callable(given):
            problem = given(scenario.rng(case))
        else:
            problem = given
        if not isinstance(problem, Problem):
            raise InputError(f"{case!r} must be, or return, a Problem, not {problem!r}.")
        return problem

    def _procedure(self, name: str, problem: Problem) -> Procedure:
        procedure = self._procedures[name]
        if isinstance(procedure, Procedure):
            procedure = posed(procedure, problem)
        elif callable(procedure):
            procedure = procedure(problem)
        if not isinstance(procedure, Procedure):
            raise InputError(f"{name!r} must be, or return, a Procedure, not {procedure!r}.")
        if procedure.constraints:
            raise InputError("A study cannot judge constraints, as it knows one true mean only.")
        return attrs.evolve(procedure, stopping=procedure.stopping | self._cap)


def posed(procedure: Procedure, problem: Problem) -> Procedure:
    """The procedure, asked the problem's question."""
    return attrs.evolve(
        procedure,
        delta=problem.delta,
        target=problem.target,
        maximize=problem.maximize,
        objective=problem.objective,
    )


class _Remembering(Simulator):
    """Simulates each cell once, however many procedures ask for it."""

    def __init__(self, inner: Simulator) -> None:
        labels, self._objects = labelled(inner.alternatives)
        self.alternatives = {label: row for row, label in enumerate(labels)}
        self.maximize, self._inner = inner.maximize, inner
        self._cells: dict[tuple[int, int, int], Output] = {}

    def simulate(self, alternative: int, scenario: Scenario) -> Output:
        key = (alternative, scenario.root_seed, scenario.index)
        if key not in self._cells:
            output = self._inner.simulate(self._objects[alternative], scenario)
            # With its luck, as a later procedure's scenario will have drawn nothing.
            columns = replication_result(alternative, scenario, output, needed=()).columns
            self._cells[key] = {name: column[0] for name, column in columns.items()}
        return self._cells[key]
