"""Checking replications against the question as they arrive."""

from typing import NamedTuple

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.luck import is_luck
from simopt_rs.core.samples import statistics
from simopt_rs.core.samples.lists import ValueList
from simopt_rs.core.samples.outputs import UNNAMED, Columns
from simopt_rs.core.samples.samples import MAX_MAGNITUDE, has_lists
from simopt_rs.targets.objectives import WeightedSum
from simopt_rs.targets.question import Criterion, Question, criteria, known_means, needed, sums

MAX_OUTPUTS = 10_000
#: A sum may be added up in another order from run to run, and is still exact, or within bounds.
_ROUNDING = 1e-9
_ANY = (-MAX_MAGNITUDE, MAX_MAGNITUDE)


class Rejected(Exception):
    """A replication that the question cannot use. The message completes "the model …"."""

    def __init__(self, problem: str, offset: int = 0) -> None:
        super().__init__(problem)
        self.offset = offset


class _Layout(NamedTuple):
    outputs: tuple[str, ...]
    luck: tuple[str, ...]


class Validator:
    """Sorts a replication's columns into outputs and luck, and holds them to the question."""

    def __init__(self, question: Question) -> None:
        self._question, self._sums = question, sums(question)
        #: Provisional until the first replication has shown what the outputs are called.
        self.criteria: tuple[Criterion, ...] = criteria(question)
        self._required: tuple[str, ...] = ()
        self._layouts: dict[tuple[str, ...], _Layout] = {}
        self._names: set[str] = set()
        self._first: dict[tuple[str, int], float] = {}

    def admit(self, row: int, columns: Columns) -> tuple[Columns, tuple[str, ...]]:
        """The outputs, with any weighted sums of them, and the names of the luck."""
        names = tuple(columns)
        layout = self._layouts.get(names) or self._layout(names)
        if layout.luck:
            columns = {name: columns[name] for name in layout.outputs}
        for name in self._required:
            values = columns[name]
            if len(values) != 1 or not -MAX_MAGNITUDE <= values[0] <= MAX_MAGNITUDE:
                _check_range(
                    name, columns, *_ANY, f"it must be finite and within ±{MAX_MAGNITUDE:g}"
                )
        for total in self._sums:
            if all(name in columns and not has_lists(columns[name]) for name in total.weights):
                columns = {**columns, str(total): _added(total, columns)}
        if self._question.bounds or self._question.exact or known_means(self._question):
            self._check_declarations(row, columns)
        return columns, layout.luck

    def _check_declarations(self, row: int, columns: Columns) -> None:
        for name in (*self._question.bounds, *self._question.exact):
            if name not in columns:
                raise InputError(
                    f"{name!r} is a sum of statistics, which has no value on a single replication. "
                    "Declare its outputs bounded or exact instead."
                )
        for name, (low, high) in self._question.bounds.items():
            slack, rule = _ROUNDING * (high - low), f"its bounds are {low:g} to {high:g}"
            _check_range(name, columns, low - slack, high + slack, rule)
        for name in (*self._question.exact, *known_means(self._question)):
            if has_lists(columns[name]):
                raise InputError(
                    f"The output {name!r} is a list, and only a single number can be declared "
                    "exact or serve as a control."
                )
        for name in self._question.exact:
            if len(columns[name]):
                first = self._first.setdefault((name, row), float(columns[name][0]))
                slack = _ROUNDING * abs(first)
                rule = f"it is declared exact, and was {first:.15g} on another scenario"
                _check_range(name, columns, first - slack, first + slack, rule)

    def _layout(self, names: tuple[str, ...]) -> _Layout:
        outputs = [name for name in names if not is_luck(name)]
        if not self._required:
            self._learn(outputs)
        lacking = [name for name in self._required if name not in outputs]
        if lacking:
            raise Rejected(
                f"returned the outputs {outputs}, but the question needs {lacking[0]!r}."
            )
        self._names.update(outputs)
        if len(self._names) > MAX_OUTPUTS:
            raise Rejected(f"has returned over {MAX_OUTPUTS:,} different outputs, the limit.")
        if len(self._layouts) > 10_000:  # As when every alternative has streams of its own.
            self._layouts.clear()
        layout = self._layouts[names] = _Layout(tuple(outputs), tuple(filter(is_luck, names)))
        return layout

    def _learn(self, outputs: list[str]) -> None:
        question, derived = self._question, list(map(str, self._sums))
        if outputs == [UNNAMED]:
            offered = "a single unnamed number"
        else:
            offered = f"the outputs {outputs}"
        declarations = {
            "A control is": list(known_means(question)),
            "bounds names": [name for name in question.bounds if name not in derived],
            "exact names": [name for name in question.exact if name not in derived],
        }
        for each in question.constraints:
            statistics.checked(each.output, outputs, "A constraint is on", offered)
        for use, names in declarations.items():
            unknown = [name for name in names if name not in outputs]
            if unknown:
                raise InputError(f"{use} {unknown[0]!r}, but the replications give {offered}.")
        for name in needed(question):
            statistics.checked(name, outputs, "The objective is", offered)
        if not needed(question) and len(outputs) != 1:
            raise InputError(f"The replications give {offered}: name one as the objective.")
        self.criteria = criteria(question, outputs[0])
        self._required = statistics.sources_of(needed(question), outputs) or (outputs[0],)


def _added(total: WeightedSum, columns: Columns) -> np.ndarray:
    return np.asarray(sum(w * np.asarray(columns[name]) for name, w in total.weights.items()))


def _check_range(name: str, columns: Columns, low: float, high: float, rule: str) -> None:
    values = np.asarray(columns[name], dtype=float)
    if has_lists(columns[name]):
        values = np.array([_outermost(cell, low, high) for cell in columns[name]])
    inside = (low <= values) & (values <= high)
    if not inside.all():
        offset = int(inside.argmin())
        problem = f"returned {values.item(offset):.15g}"
        if name != UNNAMED:
            problem += f" for output {name!r}"
        raise Rejected(f"{problem}; {rule}.", offset)


def _outermost(cell: float, low: float, high: float) -> float:
    """A value of the cell that lies outside the range, if it has one."""
    if not isinstance(cell, ValueList):
        return cell
    if not len(cell.values):
        return low
    if cell.values[-1] <= high:
        return float(cell.values[0])
    return float(cell.values[-1])
