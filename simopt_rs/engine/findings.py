"""What a run found."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import attrs
import numpy as np

from simopt_rs.core.checks import check_probability
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples import statistics
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.types import Floats, Guarantee, Ints
from simopt_rs.engine import diagnostics, inference
from simopt_rs.engine.assessment import Assessment
from simopt_rs.engine.claims import looks_feasible
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.estimates import Figure
from simopt_rs.engine.plan import Plan
from simopt_rs.engine.stepped.belief import SteppedBelief
from simopt_rs.engine.tables import Table, Tables
from simopt_rs.posteriors.plain import plain
from simopt_rs.posteriors.state import State, reaches
from simopt_rs.targets.objectives import Objective
from simopt_rs.targets.question import objectives_of, signed_bounds, sums


class Step(NamedTuple):
    """One entry of `Result.history`: the run after a batch."""

    #: Replications up to then.
    simulations: int
    #: The confidence then.
    confidence: float


class Estimate(NamedTuple):
    """A point estimate with its interval."""

    #: The estimate.
    value: float
    #: The lower end of the interval.
    low: float
    #: The upper end of the interval.
    high: float


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Findings:
    """The content of a `Result`, which documents the fields and adds the reports."""

    procedure: Plan
    alternatives: tuple[Any, ...]
    outputs: Mapping[str, Samples]
    objective: str
    seed: int | None
    stopped_by: str | None
    history: tuple[Step, ...]
    luck: Sequence[Mapping[str, Floats]]
    baseline: int | None
    resumed: int
    #: How many cases there are, if the scenarios are a finite set.
    cases: int | None = None
    #: The alternatives that were set aside. Nothing else here has a row for them.
    failed: tuple[ModelError, ...] = ()
    #: None until every alternative has two observations.
    _assessment: Assessment | None
    #: Whether a limit, an interruption or a failure ended the run, or nothing has so far.
    _cut_short: bool = False
    #: Whether the same case could give another value under another seed.
    _may_be_noisy: bool = True
    #: Warnings that the data alone do not show.
    _notes: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    discarded: int = 0
    #: What the claims call an alternative. After a search they hold among its finalists only.
    _noun: str = "alternative"

    @property
    def without_failed(self) -> "Findings":
        """The same result, as if the alternatives in `failed` had never been listed."""
        return self

    @cached_property
    def indices(self) -> tuple[int, ...]:
        """The positions of the selected alternatives, best first.

        Empty if none looks feasible, or if the run ended before each had two replications.
        """
        if not self._assessment:
            return ()
        return tuple(self._state.selection.indices.tolist())

    @property
    def selected(self) -> tuple[Any, ...]:
        """The selected alternatives, best first."""
        return tuple(self.alternatives[index] for index in self.indices)

    @property
    def pairs(self) -> Ints:
        """The claims (i, j), "i is no worse than j by more than δ", that the selection rests on."""
        if self._assessment:
            return self._state.selection.pairs
        return np.empty((0, 2), np.intp)

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of all the alternatives."""
        return next(iter(self.outputs.values())).labels

    @property
    def confidence(self) -> float:
        """A lower bound on the probability that the selection is good; see `guarantee`."""
        if not self._assessment:
            return 0.0
        return self._state.confidence

    @property
    def guarantee(self) -> Guarantee:
        """The kind of statement that `confidence` is, as in `Posterior`."""
        return self.procedure.posterior.guarantee

    @property
    def valid(self) -> bool:
        """False if the run found `faults` in the model. The answer then means nothing."""
        return not self.faults

    @property
    def converged(self) -> bool:
        """Whether the confidence reached 1 − α, with no limit cutting short what ``rare`` asks."""
        if not reaches(self.confidence, self.procedure.alpha):
            return False
        return not (self._cut_short and self._state.lacking.any())

    @property
    def samples(self) -> Samples:
        """The observations of the objective; see `samples_of`."""
        return self.samples_of(self.objective)

    def samples_of(self, output: str) -> Samples:
        """Return a value per replication, whose average is an output's mean or a statistic.

        For a statistic, or an output that is a list, these are :ref:`pseudo-values
        <pseudo-values>`. What the model returned is in `outputs`.
        """
        return self._table(output).samples

    def is_statistic(self, output: str) -> bool:
        """Return whether a name stands for more than the mean of one output or of a sum of them."""
        return output not in self.outputs and not all(
            term in self.outputs for term in self._weights.get(output, [output])
        )

    @property
    def counts(self) -> Ints:
        """The replications of each alternative."""
        return next(iter(self.outputs.values())).counts

    @property
    def simulations(self) -> int:
        """The replications in all."""
        return int(self.counts.sum())

    @cached_property
    def means(self) -> Floats:
        """The estimated means. They allow for the scenarios and luck that each happened to get."""
        return self.estimates()[:, 0]

    @cached_property
    def intervals(self) -> Floats:
        """The 1 − α interval of each mean, shape (L, 2)."""
        return self.estimates()[:, 1:]

    def estimates(self, output: str | None = None) -> Floats:
        """Return the estimate, low and high end for each alternative, shape (L, 3).

        `output` is any output, whose mean is meant, or any statistic such as ``"p99(wait)"``. The
        ends are NaN for an alternative with too few replications for that statistic.
        """
        name = self._output(output)
        low, high = self._range(name)
        return self._figure(name).estimates(self.procedure.alpha).clip(low, high)

    def averages(self, output: str | None = None) -> Floats:
        """Return each alternative's plain average, with no allowance for its scenarios or luck."""
        table = self._table(self._output(output))
        averages = plain(table.samples).location
        averages[list(table.problems)] = np.nan
        return averages

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The objectives as `Minimize` and `Maximize`, also if there is just one.

        A δ that was given in per cent is here in the objective's units.
        """
        if self._assessment:
            return objectives_of(self._assessment.setting, self.objective)
        return objectives_of(self.procedure, self.objective)

    @cached_property
    def covered_by(self) -> dict[int, int]:
        """With several objectives, the position of the member that covers each design left out.

        That member is no worse by more than δ on every objective. A design that is left out for
        breaking a constraint has no entry.
        """
        if not self._assessment:
            return {}
        return {other: member for member, other in self._assessment.answer.covers.tolist()}

    @cached_property
    def feasible(self) -> tuple[bool, ...]:
        """Whether each alternative is estimated to meet all limits, to half the tolerance."""
        if self._assessment:
            limits = self._assessment.limits
        else:
            limits = ()
        return tuple(looks_feasible(limits, len(self.alternatives)).tolist())

    def difference(
        self, a: int | str, b: int | str, alpha: float | None = None, output: str | None = None
    ) -> Estimate:
        """Return the mean of `a` minus the mean of `b`, in the objective or another `output`.

        Each is given by position or by label. An integer is always a position, as in `indices`,
        even if the alternatives are integers. Under common random numbers its 1 − α interval is
        far narrower than the two separate ones.
        """
        first = np.array([self._position(a)])
        return Estimate(*self._differences(first, b, alpha, output)[0].tolist())

    def differences(
        self, b: int | str, alpha: float | None = None, output: str | None = None
    ) -> Floats:
        """Return every alternative's `difference` from `b`, shape (L, 3)."""
        return self._differences(np.arange(len(self.alternatives)), b, alpha, output)

    @cached_property
    def contenders(self) -> tuple[int, ...]:
        """The positions of those that could still be the best, likeliest first.

        The set holds the true best (the best feasible, with constraints) with confidence 1 − α, in
        the sense of `guarantee`.
        """
        if not self._assessment:
            return tuple(range(len(self.alternatives)))
        return inference.contenders(self._ranked, self.guarantee)

    @cached_property
    def probability_best(self) -> Floats:
        """Each alternative's posterior probability of being the best (the best feasible).

        It is a Monte Carlo figure, good to about 0.005, over the 300 likeliest alternatives.
        Feasibility has the threshold of `feasible`.
        """
        return inference.probability_best(self._ranked)

    @property
    def opportunity_cost(self) -> float:
        """A bound on the posterior expected loss in the objective from a wrong selection."""
        return self._ranked.state.opportunity_cost

    @property
    def distribution_free(self) -> bool:
        """Whether the guarantee holds for any distribution: each output is bounded or exact."""
        if not self._assessment or self.guarantee != "frequentist":
            return False
        return not self._assessment.open_to_rare_events

    @property
    def approximate(self) -> bool:
        """Whether the answer rests on pseudo-values, which the frequentist proof leaves out."""
        if not self._assessment:
            return False
        return any(table.approximate for table in self._assessment.tables.values())

    @cached_property
    def blind_spot(self) -> str:
        """A sentence on how rare an event the run could have missed."""
        return diagnostics.blind_spot(self._assessment)

    @cached_property
    def control_factor(self) -> float:
        """By about what factor the controls divided the variance of the deciding comparisons."""
        if not self._assessment:
            return 1.0
        return inference.control_factor(self._assessment)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the confidence, or to expect it to cost more than it should."""
        found = diagnostics.warnings(self.procedure, self.outputs, self._assessment, self.cases)
        return tuple(dict.fromkeys([*self.faults, *self._notes, *found]))

    def __repr__(self) -> str:
        if self.valid:
            title = "Result"
        else:
            title = "Result NOT VALID"
        return (
            f"<{title} selected={[self.labels[index] for index in self.indices]} "
            f"confidence={self.confidence:.4f} converged={self.converged} "
            f"simulations={self.simulations}>"
        )

    @property
    def _state(self) -> State:
        return self._assessed.state

    @property
    def _assessed(self) -> Assessment:
        if not self._assessment:
            raise InputError("The run ended before every alternative had two replications.")
        return self._assessment

    @property
    def _ranked(self) -> Assessment:
        if self.procedure.objectives:
            raise InputError(
                "With several objectives no alternative is the best. Analyze this result with one "
                "objective, or with a weighted sum of them."
            )
        return self._assessed

    def _output(self, output: str | None) -> str:
        if output is None:
            return self.objective
        return output

    @cached_property
    def _weights(self) -> dict[str, dict[str, float]]:
        return {str(each): each.weights for each in sums(self.procedure)}

    @cached_property
    def _tables(self) -> dict[str, Table]:
        if not self._assessment:
            return {}
        return dict(self._assessment.tables)

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            sources = statistics.parse(name, self.outputs).sources
            if name not in self._weights and not set(sources) <= self.outputs.keys():
                raise InputError(
                    f"There is no output {name!r}, only {list(self.outputs)} and their statistics: "
                    f"{statistics.CHOICES}."
                )
            self._tables[name] = Tables(self.procedure).of(name, self.outputs)
        return self._tables[name]

    def _range(self, name: str) -> Sequence[float]:
        """What the figure of this name cannot lie outside of."""
        if name in self.outputs or name in self._weights:
            return signed_bounds(self.procedure, name, 1)
        return statistics.value_range(statistics.parse(name, self.outputs), self.procedure.bounds)

    def _moves_in_steps(self, name: str) -> bool:
        """Whether the estimates of this figure keep to the steps of a percentile."""
        return isinstance(self._figure(name).belief, SteppedBelief)

    def _figure(self, name: str) -> Figure:
        if self._assessment:
            for evidence in self._assessment.objectives + self._assessment.limits:
                if evidence.criterion.output == name:
                    return Figure.judged(evidence)
        return Figure.plain(self._table(name), self.procedure.independent)

    def _differences(
        self, first: Ints, b: int | str, alpha: float | None, output: str | None
    ) -> Floats:
        if alpha is None:
            alpha = self._assessed.setting.alpha
        check_probability("alpha", alpha)
        name, second = self._output(output), np.full_like(first, self._position(b))
        low, high = self._range(name)
        return self._figure(name).differences(first, second, alpha).clip(low - high, high - low)

    def _position(self, key: int | str) -> int:
        if isinstance(key, str) and key in self.labels:
            return self.labels.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < len(self.labels):
            return int(key)
        raise InputError(
            f"{key!r} is neither a label, such as {self.labels[0]!r}, nor a position in "
            f"0 … {len(self.labels) - 1}."
        )


_Kind = TypeVar("_Kind", bound=Findings)


def recast(findings: Findings, kind: type[_Kind], **changes: Any) -> _Kind:
    """The same findings as an instance of a subclass."""
    fields = {each.alias: getattr(findings, each.name) for each in attrs.fields(type(findings))}
    return kind(**fields | changes)
