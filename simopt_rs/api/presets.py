"""Procedures from the literature, and the default, as compositions of strategies."""

from collections.abc import Sequence
from typing import Literal

import attrs
from numpy.typing import ArrayLike

from simopt_rs.allocators.base import Allocator
from simopt_rs.allocators.knowledge_gradient import KnowledgeGradient
from simopt_rs.allocators.ocba import OCBA, OCBAm
from simopt_rs.allocators.paper import DPW
from simopt_rs.allocators.survivors import SurvivorAllocation
from simopt_rs.api.procedure import Procedure
from simopt_rs.core.errors import InputError
from simopt_rs.default.anytime import AnytimeEvidence
from simopt_rs.default.posterior import ControlVariatePosterior
from simopt_rs.posteriors.base import Posterior
from simopt_rs.posteriors.paper import FullPosterior, MarginalPosterior
from simopt_rs.posteriors.pluck import PluckPosterior
from simopt_rs.posteriors.screening import KNScreening
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.confidence import PosteriorBound
from simopt_rs.stopping.limits import MaxSimulations, limited
from simopt_rs.targets.base import Target
from simopt_rs.targets.constraints import Constraint
from simopt_rs.targets.ranks import Best

GuaranteeChoice = Literal["bayesian", "frequentist"]
_PAPER_N0 = 20


def with_guarantee(procedure: Procedure, guarantee: GuaranteeChoice) -> Procedure:
    """The procedure, with the default posterior and allocator of a guarantee that it lacks."""
    posteriors = {"bayesian": ControlVariatePosterior(), "frequentist": AnytimeEvidence()}
    if guarantee not in posteriors:
        raise InputError(f"guarantee must be 'bayesian' or 'frequentist', not {guarantee!r}.")
    if procedure.posterior.guarantee == guarantee:
        return procedure
    return _with_posterior(procedure, posteriors[guarantee])


def with_strategies(
    procedure: Procedure,
    guarantee: GuaranteeChoice,
    posterior: Posterior | None = None,
    allocator: Allocator | None = None,
    stopping: StoppingRule | None = None,
) -> Procedure:
    """The procedure with the strategies that a user gave, and the guarantee's for the others."""
    procedure = with_guarantee(procedure, guarantee)
    if posterior is not None:
        procedure = _with_posterior(procedure, posterior)
        if guarantee == "frequentist" and posterior.guarantee != guarantee:
            raise InputError(
                f"The guarantee of {posterior!r} is {posterior.guarantee!r}, and not "
                "'frequentist'. A posterior brings its own guarantee, so leave one of them out."
            )
    if allocator is not None:
        procedure = attrs.evolve(procedure, allocator=allocator)
    if stopping is not None:
        procedure = attrs.evolve(procedure, stopping=stopping)
    return procedure


def _with_posterior(procedure: Procedure, posterior: Posterior) -> Procedure:
    matching = Procedure(posterior=posterior).allocator
    return attrs.evolve(procedure, posterior=posterior, allocator=matching)


def bayes_rs(
    *,
    target: Target = Best(),
    delta: float,
    alpha: float = 0.05,
    allocator: Allocator = DPW(),
    posterior: Posterior = FullPosterior(),
    n0: int | None = None,
    batch: int | None = None,
    early_stopping: bool = False,
    independent: bool = False,
    maximize: bool = False,
    objective: str | None = None,
    constraints: Sequence[Constraint] = (),
    max_simulations: int | None = None,
    max_seconds: float | None = None,
) -> Procedure:
    """Return BayesRS, the procedure of Görder and Kolonko, with the paper's settings.

    With L alternatives, `n0` is L (at least 20) and `batch` is 10 L unless they are given. The
    other arguments are those of `Procedure` and `select`.

    Examples
    --------
    >>> rs.bayes_rs(delta=0.05).run(rs.NormalSimulator([1, 0, 2]), seed=1).indices
    (1,)
    """
    if n0 is None and posterior.first_stage(1) < _PAPER_N0:
        n0 = _PAPER_N0
    return Procedure(
        target=target,
        delta=delta,
        alpha=alpha,
        maximize=maximize,
        objective=objective,
        constraints=constraints,
        posterior=posterior,
        allocator=allocator,
        stopping=limited(PosteriorBound(), max_simulations, max_seconds),
        n0=n0,
        batch=batch,
        early_stopping=early_stopping,
        independent=independent,
    )


def kn_plus_plus(
    *,
    delta: float,
    alpha: float = 0.05,
    n0: int = 20,
    maximize: bool = False,
    objective: str | None = None,
    max_simulations: int | None = None,
) -> Procedure:
    """Return KN++ of Kim and Nelson, for the single best; see `KNScreening`.

    Examples
    --------
    >>> rs.kn_plus_plus(delta=0.5).run(rs.NormalSimulator([1, 0, 2]), seed=1).confidence
    0.95
    """
    return Procedure(
        delta=delta,
        alpha=alpha,
        maximize=maximize,
        objective=objective,
        posterior=KNScreening(),
        allocator=SurvivorAllocation(),
        stopping=limited(PosteriorBound(), max_simulations),
        n0=n0,
    )


def kn(
    *,
    delta: float,
    alpha: float = 0.05,
    n0: int = 20,
    maximize: bool = False,
    objective: str | None = None,
    max_simulations: int | None = None,
) -> Procedure:
    """Return KN of Kim and Nelson: `kn_plus_plus` with the first stage's variances throughout."""
    updating = kn_plus_plus(
        delta=delta,
        alpha=alpha,
        n0=n0,
        maximize=maximize,
        objective=objective,
        max_simulations=max_simulations,
    )
    return attrs.evolve(updating, posterior=KNScreening(update_variances=False))


def ocba(
    *,
    max_simulations: int,
    target: Target = Best(),
    delta: float = 0.0,
    alpha: float = 0.05,
    n0: int = 10,
    batch: int = 20,
    maximize: bool = False,
    objective: str | None = None,
) -> Procedure:
    """Return `OCBA`, or `OCBAm` for the best m, with independent sampling on a fixed budget.

    The confidence is the Bonferroni bound of `MarginalPosterior`; `delta` affects only that.

    Examples
    --------
    >>> rs.ocba(max_simulations=300).run(rs.NormalSimulator([1, 0, 2]), seed=1).indices
    (1,)
    """
    return Procedure(
        target=target,
        delta=delta,
        alpha=alpha,
        maximize=maximize,
        objective=objective,
        posterior=MarginalPosterior(),
        allocator=OCBA() if target.best_m == 1 else OCBAm(),
        stopping=MaxSimulations(max_simulations),
        n0=n0,
        batch=batch,
        independent=True,
    )


def pluck(
    *,
    means: ArrayLike,
    scale: ArrayLike,
    max_simulations: int,
    q: float = 1.0,
    b: float | None = None,
    maximize: bool = False,
    objective: str | None = None,
) -> Procedure:
    """Return PLUCK of Qu, Ryzhov and Fu, with independent sampling on a fixed budget.

    `means`, `scale`, `q` and `b` are the prior of `PluckPosterior`. The result claims no
    confidence.

    Examples
    --------
    >>> procedure = rs.pluck(means=[0, 0, 0], scale=np.eye(3), max_simulations=100)
    >>> procedure.run(rs.NormalSimulator([1, -1, 2]), seed=1).indices
    (1,)
    """
    return Procedure(
        maximize=maximize,
        objective=objective,
        posterior=PluckPosterior(means, scale, q, b),
        allocator=KnowledgeGradient(),
        stopping=MaxSimulations(max_simulations),
        independent=True,
    )
