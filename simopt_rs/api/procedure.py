"""A procedure: the five strategies and their settings."""

from collections.abc import Iterable
from typing import Any, Unpack

from simopt_rs.api.result import Result
from simopt_rs.api.run import Run
from simopt_rs.api.running import execute
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.types import Alternatives
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan
from simopt_rs.execution.options import RunOptions
from simopt_rs.simulators.base import Simulator


class Procedure(Plan):
    """A way to select, composed of strategies. It holds no run state, so it serves many runs.

    The defaults are those of `select`. Use `attrs.evolve` to vary an existing procedure.

    Parameters
    ----------
    target, alpha, delta, maximize, objective, constraints
        The question, as in `select`.
    posterior : Posterior
        How samples become estimates and doubts; `ControlVariatePosterior` by default.
    allocator : Allocator
        Where the next simulations go. By default `AdaptiveAllocation`, or `PairedAllocation`
        with a frequentist posterior.
    stopping : StoppingRule
        When to stop; `PosteriorBound` by default.
    n0 : int, optional
        Replications of each alternative in the first stage. By default the posterior chooses.
    batch : int, optional
        Replications between two decisions (the paper's b). By default the allocator adapts it.
    independent : bool
        Give each alternative scenarios of its own, instead of common random numbers.
    early_stopping : bool
        Consult the stopping rule after every scenario of the first stage, from the second on.

    Examples
    --------
    >>> procedure = rs.Procedure(
    ...     target=rs.Rank(2), stopping=rs.PosteriorBound() | rs.MaxSimulations(5000), delta=0.1
    ... )
    >>> procedure.run(rs.NormalSimulator([3, 1, 2, 4], correlation=0.5), seed=1).indices
    (1, 2)
    """

    __slots__ = ()

    def start(
        self,
        alternatives: Alternatives,
        *,
        seed: int | None = None,
        cases: Iterable[Any] | None = None,
    ) -> Run:
        """Begin a run whose replications the caller makes, through `Run.ask` and `Run.tell`."""
        return Run(Loop(self, alternatives, seed, cases=None if cases is None else Cases(cases)))

    def run(
        self,
        simulator: Simulator,
        *,
        seed: int | None = None,
        cases: Iterable[Any] | None = None,
        **options: Unpack[RunOptions],
    ) -> Result:
        """Run to the end on a simulator.

        `seed`, `cases` and the `options`, which say how replications are carried out, are those
        of `select`.

        Raises
        ------
        InputError
            Before any simulation, if the settings do not fit the alternatives.
        ModelError
            If a replication fails.
        Interrupted
            On Ctrl-C.
        """
        return execute(self, simulator, seed, cases, **options)
