"""What is asked. It is stated and checked here, once, whichever way the user came in."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import attrs
from attrs.converters import optional as unless_none
from attrs.validators import deep_iterable, optional

from simopt_rs.core import checks
from simopt_rs.core.errors import InputError
from simopt_rs.core.samples.outputs import UNNAMED
from simopt_rs.targets import margins
from simopt_rs.targets.base import Target
from simopt_rs.targets.constraints import AtLeast, AtMost, Constraint
from simopt_rs.targets.objectives import Maximize, Minimize, Objective, WeightedSum, as_output
from simopt_rs.targets.ranks import Best

MAX_OBJECTIVES = 5
_Kind = TypeVar("_Kind")


class Criterion(NamedTuple):
    """An output or a statistic that a question judges."""

    output: str
    #: 1 if lower is better, −1 if higher is.
    sign: int
    #: By how much a claim about it may be wrong.
    margin: float
    #: For a constraint, the signed level that alternatives are compared with.
    level: float | None = None


def _several(value: Any) -> tuple[Any, ...]:
    """One item serves for a list of one."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(value)
    return (value,)


def _as_bounds(value: Mapping[str, tuple[float, float]] | None) -> dict[str, tuple[float, float]]:
    if not value:
        return {}
    bounds = {}
    if isinstance(value, Mapping):
        by_name = value
    else:
        by_name = {UNNAMED: value}
    for name, given in by_name.items():
        ends = _several(given)
        if len(ends) != 2 or not isinstance(name, str):
            raise InputError(f"bounds must look like {{'late': (0, 1)}}, not {value!r}.")
        checks.check_number(f"The lower bound of {name!r}", ends[0])
        checks.check_number(f"The upper bound of {name!r}", ends[1], ends[0], strict=True)
        bounds[name] = (float(ends[0]), float(ends[1]))
    return bounds


def _as_controls(value: bool | Mapping[str, float]) -> bool | dict[str, float]:
    if isinstance(value, bool):
        return value
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError(f"controls must be True, False or like {{'demand': 96}}, not {value!r}.")
    for name, mean in value.items():
        checks.check_number(f"The known mean of {name!r}", mean)
    return {name: float(mean) for name, mean in value.items()}


def _check_rare(_: object, __: object, value: float) -> None:
    checks.check_number("rare", value)
    if not 1e-6 <= value <= 1:
        raise InputError(f"rare must be a probability from 1e-6 to 1, such as 0.02, not {value!r}.")


@attrs.frozen(kw_only=True)
class Question:
    """The fields are documented as the parameters of `select`."""

    target: Target = attrs.field(default=Best(), validator=checks.instance(Target))
    alpha: float = attrs.field(default=0.05, validator=checks.probability())
    delta: float = attrs.field(default=0.0, converter=margins.as_margin, validator=checks.number(0))
    maximize: bool = attrs.field(default=False, validator=checks.instance(bool))
    objective: str | None = attrs.field(
        default=None, converter=unless_none(as_output), validator=optional(checks.instance(str))
    )
    objectives: tuple[Objective, ...] = attrs.field(
        default=(),
        converter=_several,
        validator=deep_iterable(checks.instance(Objective, "Minimize or Maximize")),
    )
    constraints: tuple[Constraint, ...] = attrs.field(
        default=(),
        converter=_several,
        validator=deep_iterable(checks.instance(Constraint, "AtMost or AtLeast")),
    )
    rare: float | None = attrs.field(default=None, validator=optional(_check_rare))
    bounds: dict[str, tuple[float, float]] = attrs.field(
        default=None, converter=_as_bounds, hash=False
    )
    exact: tuple[str, ...] = attrs.field(
        default=(), converter=_several, validator=deep_iterable(checks.instance(str, "list of str"))
    )
    controls: bool | dict[str, float] = attrs.field(
        default=True, converter=_as_controls, hash=False
    )
    baseline: Any = attrs.field(default=None, hash=False)

    def __attrs_post_init__(self) -> None:
        both = known_means(self).keys() & {each.output for each in criteria(self)}
        if both:
            raise InputError(f"{min(both)!r} is judged by the question, so its mean is not known.")
        if not self.objectives:
            return
        outputs = [each.output for each in self.objectives]
        if not 2 <= len(set(outputs)) == len(outputs) <= MAX_OBJECTIVES:
            raise InputError(
                f"objectives must name 2 to {MAX_OBJECTIVES} different outputs, not {outputs}. For "
                "a single one, use objective, delta and maximize."
            )
        if self.objective or self.delta or self.maximize:
            raise InputError(
                "Each of the objectives has its own output, direction and δ, so leave out "
                "objective, maximize and delta."
            )
        if self.target.best_m != 1:
            raise InputError(
                f"Several objectives select the Pareto set, and cannot serve {self.target!r}: they "
                "put the alternatives in no single order. Drop the target, or use one objective."
            )


def restated(question: _Kind, **changes: Any) -> _Kind:
    """Like `attrs.evolve`, but one objective replaces several, and several replace one."""
    if changes.get("objectives"):
        changes = {"objective": None, "delta": 0.0, "maximize": False} | changes
    elif changes.get("objective"):
        changes = {"objectives": ()} | changes
    return cast(_Kind, attrs.evolve(cast(Any, question), **changes))


def objectives_of(question: Question, only: str = UNNAMED) -> tuple[Objective, ...]:
    """The objectives, however they were stated. `only` is the output of a model that has one."""
    if question.objectives:
        return question.objectives
    output = question.objective or only
    if question.maximize:
        return (Maximize(output, delta=question.delta),)
    return (Minimize(output, delta=question.delta),)


def criteria(question: Question, only: str = UNNAMED) -> tuple[Criterion, ...]:
    """What the question judges: its objectives, then its constraints.

    A limit becomes a level half a tolerance beyond it. With half the tolerance as the margin, "i
    is no worse than the level" then says that i is feasible within the tolerance, and the reverse
    says that i truly breaks the limit.
    """
    judged = [Criterion(str(o.output), o.sign, o.delta) for o in objectives_of(question, only)]
    for each in question.constraints:
        half = each.tolerance / 2
        judged.append(Criterion(each.output, each.sign, half, each.sign * each.limit + half))
    return tuple(judged)


def known_means(question: Question) -> dict[str, float]:
    if isinstance(question.controls, bool):
        return {}
    return question.controls


def sums(question: Question) -> list[WeightedSum]:
    return [o.output for o in objectives_of(question) if isinstance(o.output, WeightedSum)]


def signed_bounds(question: Question, output: str, sign: int) -> list[float]:
    return sorted(sign * end for end in question.bounds.get(output, (-math.inf, math.inf)))


def needed(question: Question) -> tuple[str, ...]:
    """The names that the replications must serve, an objective first; none if that is unnamed.

    Some may be statistics. Which outputs those draw on depends on what the outputs are called,
    and `statistics.sources_of` tells.
    """
    if not (question.objective or question.objectives):
        return ()
    names = [n for o in objectives_of(question) for n in getattr(o.output, "weights", [o.output])]
    names += [each.output for each in question.constraints]
    declared = [*known_means(question), *question.bounds, *question.exact]
    return tuple(dict.fromkeys(names + [name for name in declared if name not in sums(question)]))


def remembered(question: Question) -> dict[str, Any]:
    """What stored runs keep of their question, as JSON: the part that is about the outputs."""
    weights = {str(each): each.weights for each in sums(question)}
    stored: dict[str, Any] = {}
    if weights:
        stored["weights"] = weights
    return stored | {
        "maximize": question.maximize,
        "objective": question.objective,
        "objectives": [
            {
                "minimize" if each.sign > 0 else "maximize": each.output,
                "delta": margins.to_json(each.delta),
            }
            for each in question.objectives
        ],
        "constraints": [
            {
                "output": each.output,
                "at_most" if each.sign > 0 else "at_least": float(each.limit),
                "tolerance": float(each.tolerance),
            }
            for each in question.constraints
        ],
        "bounds": question.bounds,
        "exact": question.exact,
        "controls": question.controls,
    }


def inherited(question: Question) -> dict[str, Any]:
    """The keywords that `remembered` keeps, which an analysis takes over unless told otherwise."""
    return {name: getattr(question, name) for name in remembered(Question())}


def recalled(stored: Mapping[str, Any]) -> Question:
    """Undo `remembered`. Older files lack some of its keys."""
    weights = stored.get("weights", {})
    objectives = [
        kind(weights.get(each[key], each[key]), delta=each["delta"])
        for each in stored.get("objectives", ())
        for kind, key in ((Minimize, "minimize"), (Maximize, "maximize"))
        if key in each
    ]
    limits = [
        kind(each["output"], each[key], tolerance=each["tolerance"])
        for each in stored["constraints"]
        for kind, key in ((AtMost, "at_most"), (AtLeast, "at_least"))
        if key in each
    ]
    objective = None
    if not objectives:
        objective = weights.get(stored["objective"], stored["objective"])
    return Question(
        objective=objective,
        objectives=objectives,
        constraints=limits,
        **{
            key: stored[key] for key in ("maximize", "bounds", "exact", "controls") if key in stored
        },
    )
