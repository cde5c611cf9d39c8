"""Running a strategy through the features."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import attrs
import numpy as np
import scipy

from simopt_rs.allocators.base import Allocator
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.core.errors import Error, InputError
from simopt_rs.core.types import Floats
from simopt_rs.engine.errors import ModelError
from simopt_rs.engine.plan import checked_setting
from simopt_rs.posteriors.base import Posterior
from simopt_rs.simulators.base import Simulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.limits import within_limits
from simopt_rs.targets.base import Target
from simopt_rs.targets.eligible import choose
from simopt_rs.testing import contracts
from simopt_rs.testing.features import ENOUGH, FEATURES, Feature, Plant

Strategy: TypeAlias = Target | Posterior | Allocator | StoppingRule | Simulator

_SLOTS = {
    Target: "target",
    Posterior: "posterior",
    Allocator: "allocator",
    StoppingRule: "stopping",
}
#: The numbers of alternatives that are offered to a strategy, until it accepts one.
_SIZES = (7, 6, 5, 4, 3, *range(8, 51), 2)
#: The runs in which a confidence is put to the test.
_CLOSE_RUNS = 40
#: Their δ, beside a noise of 1.
_CLOSE_DELTA = 0.25
#: The chance that a sound confidence fails that test.
_FALSE_ALARM = 1e-4
#: How many of a run's batches are looked at one by one.
_WATCHED_BATCHES = 30


class _Faulty(Error, AssertionError):
    """A strategy has failed `check_strategy`."""


class _Refused(Exception):
    """The strategy has turned a feature down, as it may."""


def check_strategy(
    strategy: Strategy, *, size: int | None = None, **settings: Any
) -> dict[str, str]:
    """Run a strategy through the features, and raise with all that it got wrong.

    It is run on a small model of known truth: with constraints, several objectives, controls, a
    statistic, cases, ``skip_failed`` and both guarantees. It may refuse any of them in its
    ``check``. Otherwise each run must repeat with its seed, become sure, and be right.
    A stopping rule is free to stop at any time, or never.
    A posterior's confidence is also tested on 40 close calls, which shows gross errors only. A
    simulator is put through `~simopt_rs.check`.

    Parameters
    ----------
    strategy : Target, Posterior, Allocator, StoppingRule or Simulator
        An instance.
    size : int, optional
        The number of alternatives. By default 7, or another up to 50 that the strategy accepts.
    **settings
        Further arguments of `~simopt_rs.Procedure`, such as a posterior that an allocator needs.

    Returns
    -------
    dict
        The features that the strategy refused, each with its reason.

    Raises
    ------
    AssertionError
        With a line for each fault.

    Examples
    --------
    >>> list(rs.testing.check_strategy(rs.OCBA()))
    ['another target', 'a constraint', 'one feasible design', 'several objectives']
    """
    refused: dict[str, str] = {}
    if isinstance(strategy, Simulator):
        faults = list(contracts.of_simulator(strategy))
    else:
        slot = _slot_of(strategy)
        trial = _Trial(slot, settings | {slot: strategy})
        with _no_logging():
            faults = trial.faults(size or trial.accepted_size(), refused)
    if faults:
        lines = "".join(f"\n- {each}" for each in dict.fromkeys(faults))
        raise _Faulty(f"{type(strategy).__name__} does not keep to its contract:{lines}")
    return refused


def _slot_of(strategy: object) -> str:
    for kind, slot in _SLOTS.items():
        if isinstance(strategy, kind):
            return slot
    raise InputError(
        "check_strategy takes an instance of a Target, Posterior, Allocator, StoppingRule or "
        f"Simulator, not {strategy!r}."
    )


@attrs.frozen
class _Trial:
    #: The argument of `Procedure` that is being checked.
    slot: str
    settings: dict[str, Any]

    def accepted_size(self) -> int:
        reasons = []
        for size in _SIZES:
            try:
                self._procedure(FEATURES["a plain selection"], size)
            except _Refused as refusal:
                reasons.append(refusal)
            else:
                return size
        raise InputError(
            f"The strategy refuses a plain selection among 2 to 50 alternatives: {reasons[0]} "
            "Give the size, or the other strategies that it needs."
        )

    def faults(self, size: int, refused: dict[str, str]) -> list[str]:
        """Note in `refused` what the strategy turns down."""
        by_fault: dict[str, list[str]] = {}
        for name, feature in FEATURES.items():
            if feature.settings.keys() & self.settings.keys():
                continue
            try:
                found = list(self._on(feature, size))
            except _Refused as refusal:
                found, refused[name] = [], str(refusal)
            except Exception as error:
                found = [f"It raised {type(error).__name__}: {error}"]
            for fault in dict.fromkeys(found):
                by_fault.setdefault(fault, []).append(name)
        if self.slot == "posterior" and not by_fault:
            return list(self._on_close_calls(size))
        return [f"With {', '.join(names)}: {fault}" for fault, names in by_fault.items()]

    def _procedure(self, feature: Feature, size: int) -> Procedure:
        try:
            procedure = Procedure(**feature.settings, **self.settings)
            limit = ENOUGH * size
            if procedure.posterior.guarantee == "none" or self.slot == "stopping":
                # The limit may be all that ends the run.
                limit //= 10
            procedure = attrs.evolve(procedure, stopping=within_limits(procedure.stopping, limit))
            checked_setting(procedure, size)
        except InputError as error:
            raise _Refused(error) from None
        return procedure

    def _on(self, feature: Feature, size: int) -> Iterator[str]:
        procedure, plant = self._procedure(feature, size), Plant.easy(size)
        if feature.options.get("skip_failed"):
            plant.failing = int(plant.costs.argsort()[size // 2])
        if self.slot == "target":
            yield from contracts.of_target(procedure.target, plant.costs)
        if self.slot == "posterior":
            yield from contracts.of_posterior(procedure.posterior)
        try:
            result, again = (_run(procedure, plant, 1, **feature.options) for _ in range(2))
        except ModelError as error:  # Its check has refused to go on with fewer.
            raise _Refused(" ".join(getattr(error, "__notes__", ()))) from None
        if result.history != again.history:
            yield "The same seed gave another run, so it keeps state or draws unseeded numbers."
        yield from self._on_the_answer(result, plant)
        if not feature.options:
            yield from self._on_each_batch(procedure, plant)

    def _on_the_answer(self, result: Result, plant: Plant) -> Iterator[str]:
        procedure = result.procedure
        can_be_sure = self.slot != "stopping" and result.guarantee != "none"
        if can_be_sure and not result.converged and result.simulations >= ENOUGH * len(plant.costs):
            yield f"It was not sure of an easy question after {result.simulations:,} simulations."
        if procedure.objectives:
            return
        eligible = plant.eligible(procedure.constraints)
        truth, assumption = choose(procedure.target, plant.costs, eligible)
        if assumption:
            yield assumption
        if result.converged and _is_bad(result, plant.costs, set(eligible.tolist())):
            yield f"It was sure of {list(result.indices)}, but {truth.indices.tolist()} is right."

    def _on_each_batch(self, procedure: Procedure, plant: Plant) -> Iterator[str]:
        run = procedure.start(plant.alternatives, seed=2)
        for _ in range(_WATCHED_BATCHES):
            for request in run.ask():
                run.tell(request, plant.simulate(request.alternative, request.scenario))
            if run.state and self.slot == "posterior":
                yield from contracts.of_belief(run.state)
            if run.state and self.slot == "stopping":
                yield from contracts.of_stopping_rule(self.settings["stopping"], run.state)

    def _on_close_calls(self, size: int) -> Iterator[str]:
        """One design leads all others by a little more than δ, which is the hardest case."""
        procedure = self._procedure(FEATURES["a plain selection"], size)
        if procedure.posterior.guarantee == "none":
            return
        bad, procedure = 0, attrs.evolve(procedure, delta=_CLOSE_DELTA, rare=1)
        for seed in range(_CLOSE_RUNS):
            costs = np.where(np.arange(size) == seed % size, 0, 1.1 * _CLOSE_DELTA)
            result = _run(procedure, Plant(costs), seed)
            bad += result.converged and _is_bad(result, costs, set(range(size)))
        # A Bayesian confidence holds on average over problems, so in this one α may be doubled.
        if scipy.special.bdtrc(bad - 1, _CLOSE_RUNS, 2 * procedure.alpha) < _FALSE_ALARM:
            yield (
                f"It was {1 - procedure.alpha:.0%} sure of a bad selection in {bad} of "
                f"{_CLOSE_RUNS} close calls, so its doubts are too small."
            )


def _run(procedure: Procedure, plant: Plant, seed: int, **options: Any) -> Result:
    result = procedure.run(plant, seed=seed, verify=False, progress=False, **options)
    result.summary(full=True)  # This calls the hooks that only a report needs.
    return result


def _is_bad(result: Result, costs: Floats, eligible: set[int]) -> bool:
    first, second = result.pairs.T
    is_wrong = costs[first] > costs[second] + result.objectives[0].delta
    return bool(is_wrong.any()) or not set(result.indices) <= eligible


@contextmanager
def _no_logging() -> Iterator[None]:
    """The failing design would be announced."""
    log = logging.getLogger("simopt_rs")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled
