"""The abstract posterior, and the setting that all strategies are told of."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import attrs
from numpy.typing import ArrayLike

from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Guarantee
from simopt_rs.posteriors.belief import Belief
from simopt_rs.posteriors.state import State
from simopt_rs.targets.question import Question


class Posterior(ABC):
    """How samples become estimates and doubts. Subclasses implement `fit`.

    Attributes
    ----------
    guarantee : str
        How the doubts are to be read, and so what the result's confidence claims. ``"bayesian"``
        doubts are posterior probabilities, and ``"frequentist"`` ones p-values that hold at any
        time. ``"indifference-zone"`` is the promise of `KNScreening`. With ``"none"`` the
        confidence is always 0.
    rare : float or None
        The default for the question's ``rare``. With None, a run stops as soon as it is confident.
    uses_luck : bool
        Set it to False if the posterior never reads the context's ``luck``. None is recorded then,
        which saves time.
    """

    guarantee: ClassVar[Guarantee] = "bayesian"
    rare: ClassVar[float | None] = None
    uses_luck: ClassVar[bool] = True

    @abstractmethod
    def fit(self, samples: Samples) -> Belief:
        """Return the belief given these samples, of which lower is better.

        It is called for each output that the question judges, and ``samples.context`` says which.
        In a run, every row has at least two observations, unless `first_stage` asks for fewer.
        """

    def update(self, previous: Belief | None, samples: Samples, setting: Setting) -> Belief:
        """Return the belief after a batch, given the one before it (None at first).

        This is what a run calls. Override it to work incrementally, or to use the setting.
        """
        return self.fit(samples)

    def first_stage(self, size: int) -> int:
        """Return the n0 to use among `size` alternatives if the procedure sets none."""
        return 10

    def minimum_counts(self, state: State, setting: Setting) -> ArrayLike | None:
        """Return the replications that each row needs before one output's claims can be trusted.

        `State.lacking` comes from these. With None, those of `ControlVariatePosterior` apply, which
        keep an event of chance ``rare`` from being overlooked.
        """
        return None

    def result_warnings(self, state: State, setting: Setting) -> Iterable[str] | None:
        """Return sentences for `Result.warnings`, given the last state of an output that varies.

        With None, those of `ControlVariatePosterior` apply, which are about jumps and long tails.
        """
        return None

    def check(self, setting: Setting) -> None:  # noqa: B027 - optional hook
        """Raise `InputError`, before any simulation, if the posterior cannot serve this setting."""


@attrs.frozen(kw_only=True)
class Setting(Question):
    """The question that a run is to answer, with its fields under the names that `select` uses.

    With ``maximize``, the samples that strategies see are the negated outputs.

    Attributes
    ----------
    size : int
        The number of alternatives (the paper's L).
    n0 : int
        Replications of each alternative in the first stage.
    posterior : Posterior
        The posterior in use.
    constrained : bool
        Whether the run judges more than one output: it has constraints, or several objectives.
    independent : bool
        Whether each alternative has scenarios of its own.
    existing_data : bool
        Whether the replications were made elsewhere, as for `analyze`.
    in_order : bool
        False if those may have been sorted since they were run.
    """

    size: int
    n0: int
    posterior: Posterior
    constrained: bool
    independent: bool = False
    existing_data: bool = False
    in_order: bool = True

    @property
    def uses_luck(self) -> bool:
        """Whether the luck of the model's draws serves as a control. If not, none is recorded."""
        return self.controls is not False and self.posterior.uses_luck

    @property
    def further_outputs(self) -> str:
        """What makes the run `constrained`, in words for a refusal."""
        if self.objectives:
            return "several objectives"
        return "constraints"
