"""What can be varied and what can be measured in a script, from its text and from two runs."""

import ast
import inspect
import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from simopt_rs.core.code.nesting import walking_trees
from simopt_rs.core.random.scenario import Scenario, remarks_of
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.script import printed, syntax
from simopt_rs.simulators.script.program import Program
from simopt_rs.simulators.script.running import Ending, replication
from simopt_rs.simulators.script.sources import MAIN, Source
from simopt_rs.simulators.script.variables import Variable, Variables


class Parameter(NamedTuple):
    name: str
    #: As it is written in the script.
    value: str
    where: str
    #: Whether it is the capacity of a resource, which is what people most often vary.
    is_capacity: bool


class Measurable(NamedTuple):
    expression: str
    #: Its value in the first run.
    value: float


@attrs.frozen
class Survey:
    parameters: list[Parameter]
    #: The likeliest first.
    measurables: list[Measurable]


@attrs.frozen
class _Offered:
    """A remark: all that could be measured in one run."""

    measurables: tuple[Measurable, ...]


class Trial(Simulator):
    """Runs a script as it is, and remarks on what could be measured."""

    def __init__(self, sources: tuple[Source, ...], fixed: Mapping[str, Any]) -> None:
        self.alternatives = [fixed]
        self._fixed = fixed
        self._program = Program(sources, fixed, outputs=None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Trial, (self._program.sources, self._fixed)

    def simulate(self, alternative: Mapping[str, Any], scenario: Scenario) -> float:
        with replication(self._program, alternative, scenario) as ending:
            remarks_of(scenario).add(_Offered(tuple(_measurables(self._program, ending))))
        return 0.0


def survey(sources: tuple[Source, ...], remarks: Sequence[Collection[Hashable]]) -> Survey:
    """It takes the `remarks` of two trials to tell results from constants, and from a log."""
    with walking_trees(sources[0].name):
        parameters = list(_parameters(Variables(sources)))
    offers = [each for run in remarks for each in run if isinstance(each, _Offered)]
    if len(offers) < 2:
        return Survey(parameters, [])
    first, second = (dict(offer.measurables) for offer in offers)
    constants = {each.name for each in parameters}
    constants |= {f"mean({name})" for name in constants}
    found = [
        Measurable(expression, value)
        for expression, value in first.items()
        if expression in second and math.isfinite(value) and expression not in constants
    ]
    varying = [each for each in found if each.value != second[each.expression]]
    # A count, or the wait at a quiet resource, can be the same twice by chance.
    steady = [each for each in found if each not in varying and _may_vary(each.expression)]
    return Survey(parameters, varying + steady)


def _measurables(program: Program, ending: Ending) -> Iterator[Measurable]:
    for text, number in printed.labelled_numbers(ending.output):
        yield Measurable(f"printed({text!r})", number)
    variables = list(_variables(program, ending))
    yield from _of_lists(variables)
    yield from _of_resources(ending)
    yield from (Measurable(name, float(value)) for name, value in variables if _is_number(value))


def _may_vary(expression: str) -> bool:
    own_name = expression.removeprefix("mean(").rstrip(")").rpartition(".")[2]
    return not own_name.isupper() and "seed" not in own_name.lower()


def _parameters(variables: Variables) -> Iterator[Parameter]:
    nodes = [node for tree in variables.trees.values() for node in ast.walk(tree)]
    changed = Counter(each for tree in variables.trees.values() for each in _stores_in(tree))
    capacities = {
        syntax.last_name(argument)
        for node in nodes
        if isinstance(node, ast.Call) and "Resource" in (syntax.last_name(node.func) or "")
        for argument in [*node.args[1:], *(keyword.value for keyword in node.keywords)]
    }
    for variable in variables:
        binding = variable.definition
        own_name = variable.path[-1]
        if binding and binding.value and _is_setting(variable, binding.value):
            targets = [target for target, _ in syntax.assignments(binding.statement)]
            own_changes = sum(isinstance(each, ast.Attribute) for each in targets)
            if changed[variable.path[-2:]] <= own_changes:
                where = binding.source.where(binding.line)
                is_capacity = own_name in capacities or own_name == "capacity"
                yield Parameter(variable.name, ast.unparse(binding.value), where, is_capacity)


def _stores_in(tree: ast.Module) -> Iterator[tuple[str | None, ...]]:
    """The holder and the name of each attribute or entry that is assigned."""
    for chain in syntax.scopes(tree):
        for node in syntax.own_nodes(chain[-1]):
            for target, _ in syntax.assignments(node):
                if isinstance(target, ast.Attribute | ast.Subscript):
                    holder = syntax.last_name(target.value)
                    if holder == "self" and len(chain) > 2:
                        holder = syntax.path_of(chain)[-2]
                    yield holder, syntax.last_name(target)


def _is_setting(variable: Variable, value: ast.expr) -> bool:
    """Whether it is a constant, and not a counter, a list of results or a seed."""
    constants = [node.value for node in ast.walk(value) if isinstance(node, ast.Constant)]
    starts_at_nothing = variable.kind != "module" and not any(constants)
    return (
        len(variable.bindings) == 1
        and syntax.is_constant(value)
        and not isinstance(value, ast.Dict)
        and any(each is not None for each in constants)
        and not starts_at_nothing
        and not (variable.kind == "entry" and isinstance(constants[0], str))
        and "seed" not in variable.path[-1].lower()
        and not variable.path[-1].startswith("_")
    )


def _variables(program: Program, ending: Ending) -> Iterator[tuple[str, Any]]:
    """The script's globals and its single calls' locals, with their entries and attributes."""
    found = dict(vars(ending.modules[MAIN]))
    for calls in ending.hooks.frames.values():
        # What a process had in hand when the simulation ended is no result.
        if len(calls) == 1 and not calls[0].f_code.co_flags & inspect.CO_GENERATOR:
            for name, value in calls[0].f_locals.items():
                if len(program.locals.get(name, ())) == 1:
                    found.setdefault(name, value)
    counters = {
        variable.path[-1]
        for variable in program.variables
        if any(isinstance(binding.statement, ast.For) for binding in variable.bindings)
    }
    for name, value in found.items():
        if name.startswith("_") or name in counters:
            continue
        yield name, value
        yield from _parts(name, value, ending.modules)


def _parts(name: str, value: Any, modules: Collection[str]) -> Iterator[tuple[str, Any]]:
    """A dict's entries, a frame's columns, and the attributes of the script's own objects."""
    if isinstance(value, type):
        kind = value
    else:
        kind = type(value)
    if isinstance(value, dict):
        yield from ((f"{name}[{k!r}]", v) for k, v in value.items() if isinstance(k, str))
    elif kind.__module__ in modules:
        attributes = getattr(value, "__dict__", {})
        yield from ((f"{name}.{k}", v) for k, v in attributes.items() if k[0] != "_")
    elif isinstance(value, list) and value and type(value[0]).__module__ in modules:
        for key in getattr(value[0], "__dict__", {}):
            yield f"[x.{key} for x in {name}]", [getattr(each, key, None) for each in value]
    elif kind.__name__ == "DataFrame":
        yield from ((f"{name}[{k!r}]", v.to_numpy()) for k, v in value.items())


def _of_lists(variables: list[tuple[str, Any]]) -> Iterator[Measurable]:
    for name, value in variables:
        is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
        if is_list and len(value) and all(map(_is_number, value)):
            yield Measurable(f"mean({name})", float(np.mean(value)))


def _of_resources(ending: Ending) -> Iterator[Measurable]:
    resources = ending.resources
    script = vars(ending.modules[MAIN])
    for name, made in resources.by_name.items():
        is_plain = name.isidentifier() and [script.get(name, made[0])] == made
        if is_plain:
            argument = name
        else:
            argument = repr(name)
        waits = resources.waits(made)
        if waits:
            yield Measurable(f"mean(waits({argument}))", float(np.mean(waits)))
        for measure in (resources.queue_length, resources.utilisation):
            try:
                yield Measurable(f"{measure.__name__}({argument})", measure(made))
            except (TypeError, ValueError):
                continue  # As for a store, which has no utilisation.


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and abs(value) < 1e300  # type: ignore[operator]
