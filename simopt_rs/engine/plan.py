"""A question together with the strategies that are to answer it."""

import math
from itertools import product
from typing import Any, ClassVar

import attrs
import numpy as np
from attrs.validators import optional

from simopt_rs.allocators.base import Allocator
from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.labels import describe
from simopt_rs.core.types import Bools
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.targets.base import can_serve
from simopt_rs.targets.eligible import choose
from simopt_rs.targets.question import Question, criteria


@attrs.frozen(kw_only=True)
class Plan(Question):
    """The data of a `Procedure`, which documents the fields, and adds defaults and ways to run."""

    #: Answers for a posterior whose `minimum_counts` or `result_warnings` returns None.
    _fallback: ClassVar[Posterior]

    posterior: Posterior
    allocator: Allocator
    stopping: StoppingRule
    n0: int | None = attrs.field(default=None, validator=optional(checks.count(2)))
    batch: int | None = attrs.field(default=None, validator=optional(checks.count()))
    independent: bool = attrs.field(default=False, validator=checks.instance(bool))
    early_stopping: bool = attrs.field(default=False, validator=checks.instance(bool))


def checked_setting(
    plan: Plan,
    size: int,
    cases: float = math.inf,
    *,
    existing_data: bool = False,
    in_order: bool = True,
) -> Setting:
    """What strategies are told before a run, once each has agreed to serve it."""
    limit = plan.stopping.max_simulations
    n0 = plan.n0
    if n0 is None:
        wanted = plan.posterior.first_stage(size)
        n0 = int(min(wanted, max(2, limit / size)))
    n0 = int(min(n0, cases))
    if n0 * size > limit:
        raise InputError(
            f"The limit of {limit:,} simulations does not cover the first stage: {size:,} "
            f"alternatives with {n0} replications each need {n0 * size:,}. Raise max_simulations."
        )
    question = {name: getattr(plan, name) for name in attrs.fields_dict(Question)}
    setting = Setting(
        **question,
        size=size,
        n0=n0,
        posterior=plan.posterior,
        constrained=len(criteria(plan)) > 1,
        independent=plan.independent,
        existing_data=existing_data,
        in_order=in_order,
    )
    plan.posterior.check(setting)
    plan.target.check(size)
    plan.allocator.check(setting)
    plan.stopping.check(setting)
    return setting


def obstacle_to_fewer(setting: Setting, listed: Bools) -> str | None:
    """Why a run cannot go on with the alternatives that a failure leaves; None if it can."""
    target, size = setting.target, setting.size
    if not size or (target.refers_to != "positions" and not can_serve(target, size)):
        return f"Setting it aside too would leave only {size} alternatives."
    trial = choose(target, np.arange(len(listed), dtype=float), np.flatnonzero(listed))
    if not listed[trial.selection.pairs].all():
        return f"{target!r} compares the others with it, so the run cannot go on."
    try:
        setting.posterior.check(setting)
    except InputError as error:
        return f"The posterior cannot go on without it. {error}"
    return None


def check_it_ends(plan: Plan, has_cases: bool = False) -> None:
    """Refuse a run that only confidence can stop, if a tie would keep that out of reach."""
    reason = why_endless(plan)
    if reason and not has_cases:
        raise InputError(reason)


def why_endless(plan: Plan) -> str | None:
    if not plan.stopping.needs_confidence:
        return None
    for each in plan.objectives:
        if each.delta == 0 and each.output not in plan.exact:
            return (
                f"With delta=0 for {str(each.output)!r} and no limit this run might never end, as "
                "two equal means can never be told apart. Set its delta to the largest difference "
                "that you do not care about, or set max_simulations or max_seconds."
            )
    if plan.delta == 0 and not plan.objectives and plan.objective not in plan.exact:
        return (
            "With delta=0 and no limit this run might never end, as two equally good alternatives "
            "can never be told apart. Set delta (δ) to the largest difference of means that you "
            "do not care about, in the objective's units, or set max_simulations or max_seconds."
        )
    for constraint in plan.constraints:
        if constraint.tolerance == 0 and constraint.output not in plan.exact:
            return (
                f"With no tolerance on {constraint.output!r} and no limit this run might never "
                "end, as a value right at the limit can never be placed. Set the tolerance to the "
                "excess that you could live with, or set max_simulations or max_seconds."
            )
    return None


def baseline_among(
    plan: Plan, labels: tuple[str, ...], keys: tuple[str, ...], alternatives: tuple[Any, ...]
) -> int | None:
    """The position of the baseline, which is given by its label or as the alternative itself."""
    if plan.baseline is None:
        return None
    for label, names in product((plan.baseline, describe(plan.baseline)), (labels, keys)):
        if isinstance(label, str) and label in names:
            return int(names.index(label))
    for position, each in enumerate(alternatives):
        if each is plan.baseline or (
            type(each) is type(plan.baseline) and (each == plan.baseline) is True
        ):
            return position
    listed = str(list(labels[:8]))
    if len(labels) > 8:
        listed += " …"
    raise InputError(f"The baseline {plan.baseline!r} is none of the labels, which are {listed}.")
