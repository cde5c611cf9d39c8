"""A procedure: the five strategies and their settings."""

import warnings
from collections.abc import Iterable
from typing import Any, ClassVar, Unpack

import attrs

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.result import Result
from simopt_rs.api.run import Run
from simopt_rs.api.running import execute
from simopt_rs.core import checks
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.types import Alternatives
from simopt_rs.default.allocator import AdaptiveAllocation
from simopt_rs.default.paired_allocator import PairedAllocation
from simopt_rs.default.posterior import ControlVariatePosterior
from simopt_rs.engine.loop import Loop
from simopt_rs.engine.plan import Plan, why_endless
from simopt_rs.execution.options import RunOptions
from simopt_rs.posteriors.base import Posterior
from simopt_rs.simulators.base import Simulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.confidence import PosteriorBound


@attrs.frozen(kw_only=True)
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

    _fallback: ClassVar[Posterior] = ControlVariatePosterior()

    posterior: Posterior = attrs.field(default=_fallback, validator=checks.instance(Posterior))
    allocator: Allocator = attrs.field(validator=checks.instance(Allocator))
    stopping: StoppingRule = attrs.field(
        default=PosteriorBound(), validator=checks.instance(StoppingRule)
    )

    @allocator.default
    def _matching_allocator(self) -> Allocator:
        if getattr(self.posterior, "guarantee", None) == "frequentist":
            return PairedAllocation()
        return AdaptiveAllocation()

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

        Warns
        -----
        UserWarning
            If a tie would keep the run from ending, which `select` refuses.
        """
        endless = why_endless(self)
        if endless and cases is None:
            warnings.warn(endless, stacklevel=2)
        return execute(self, simulator, seed, cases, **options)
